import io
from random import Random

import pyarrow.parquet as pq
import pytest

from monitor.config.load import config_from
from monitor.parquet_stamp import has_stamp, mended
from monitor.store.packing import DamageError
from monitor.store.parquet import read_samples
from monitor.store.sealing import seal_journal
from tests.store.test_formats import SAMPLES, unpack
from tests.support.commands import only, refusal
from tests.support.reports import journal
from tests.support.samples import MARCH, scripted


@pytest.fixture
def archived(store):
    journal(store, scripted("100g 60U 30r 100g"), config_from({}))
    seal_journal(store, MARCH)
    (path,) = store.archive.folder.glob("*/*.parquet")
    return path


def with_bad_byte(content, place, bits):
    return content[:place] + bytes([content[place] ^ bits]) + content[place + 1 :]


def test_one_bad_byte_anywhere_in_a_file_is_found_and_can_be_mended(archived):
    content, random = archived.read_bytes(), Random(1)
    stamp = content.index(b"<satlink stamp")
    edges = [*range(4), *range(stamp - 2, stamp + 44), *range(len(content) - 9, len(content))]
    for place in edges + random.sample(range(len(content)), 200):
        bad = with_bad_byte(content, place, random.choice([1, 8, 128, 255]))
        with pytest.raises(DamageError):
            read_samples(io.BytesIO(bad))
        assert mended(bad) == content, place


def test_two_bad_bytes_are_not_mended_into_something_else(archived):
    content, random = archived.read_bytes(), Random(2)
    for _ in range(30):
        one, other = random.sample(range(len(content)), 2)
        assert mended(with_bad_byte(with_bad_byte(content, one, 4), other, 32)) in (None, content)


def test_a_replay_refuses_a_file_with_a_flipped_bit(archived):
    content, random = archived.read_bytes(), Random(3)
    for place in random.sample(range(4, len(content)), 30):
        archived.write_bytes(with_bad_byte(content, place, 1 << random.randrange(8)))
        assert archived.name in refusal("replay", archived.parents[1])


def test_a_copy_that_another_program_wrote_has_no_stamp_but_its_pages_are_checked(
    archived, tmp_path
):
    copy = tmp_path / "copy.parquet"
    pq.write_table(pq.read_table(archived)[:200], copy, write_page_checksum=True, compression=None)
    content = copy.read_bytes()
    assert not has_stamp(io.BytesIO(content))
    assert only(copy)["total"]["unavailable_seconds"] == 60
    ber = pq.read_metadata(copy).row_group(0).column(pq.read_schema(copy).names.index("ber"))
    copy.write_bytes(with_bad_byte(content, ber.data_page_offset - 1, 1))
    assert "checksum" in refusal("replay", copy)


def test_a_file_of_the_first_release_is_refused_if_a_column_has_lost_its_name(tmp_path):
    unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", tmp_path)
    path = max(tmp_path.glob("archive/*/*"))
    content = path.read_bytes()
    path.write_bytes(bad := with_bad_byte(content, content.index(b"\x04lock") + 1, 1))
    assert "damaged" in refusal("replay", tmp_path / "archive")
    with pytest.raises(DamageError):
        read_samples(io.BytesIO(bad))
