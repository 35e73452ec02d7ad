"""`satlink check --store`, `repair` and `backup`, on stores with known damage."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S
from monitor.config.load import load_config
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from monitor.store.store import Store, sole_daemon
from monitor.store.upkeep import upkeep
from tests.faults.figures import Figures
from tests.faults.station import NOW, TODAY, Station
from tests.store.formats.make import NOW as VERSION_1_NOW
from tests.store.test_formats import SAMPLES, contains, unpack
from tests.support.commands import figures, refusal, satlink
from tests.support.reports import journal
from tests.support.samples import scripted, write_json_lines

pytestmark = pytest.mark.xdist_group("repair")
EXPIRED = TODAY - 29 * DAY_S
HUB = 1  # the stream hub rx


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """Its silence counts as good time, so a loss that was not named would better the link."""
    return Station(tmp_path_factory.mktemp("station"), variant=1)


class Site:
    def __init__(self, config, truth, now=NOW):
        self.config, self.store, self.truth, self._now = config, config.store_path, truth, now

    def __call__(self, *arguments, how=satlink, **options):
        return how(*arguments, "--config", self.config.folder / "satlink.toml", **options)

    def sql(self, statement, *values, file="ledger.sqlite"):
        with closing(sqlite3.connect(self.store / file)) as database, database:
            return database.execute(statement, values).fetchall()

    def spoil(self, table, column, where="1", file="ledger.sqlite"):
        """One bad byte in a blob."""
        sql = f"SELECT rowid, {column} FROM {table} WHERE {where}"
        ((number, blob),) = self.sql(f"{sql} LIMIT 1", file=file)
        bad = blob[:-6] + bytes([blob[-6] ^ 16]) + blob[-5:]
        self.sql(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", bad, number, file=file)

    def spoil_day(self, start, table="quarters"):
        day = start // DAY_S // 16 * 16 if table == "outlines" else start // DAY_S
        self.spoil(table, "runs", f"stream = {HUB} AND day = {day}")

    def file(self, start):
        (path,) = self.store.glob(
            f"archive/{iso(start)[:10]}/{iso(start)[11:19].replace(':', '')}*"
        )
        return path

    def files(self):
        return {path: path.read_bytes() for path in self.store.rglob("*") if path.is_file()}

    def figures(self):
        return Figures.of(self.config, self._now)

    def check(self):
        return self("check", "--store", status=2).out

    def repair(self):
        account = self("repair", "--yes").out
        assert "The store is whole" in self("check", "--store").out
        return account

    def assert_all_comes_back(self):
        assert "Lost: nothing." in self.repair()
        self.figures().assert_exactly(self.truth)

    def doubts(self, name=("hub", "rx")):
        return [(each["start"], each["end"]) for each in self.figures().damage_doubts(name)]


@pytest.fixture
def site(station, tmp_path):
    return Site(station.copy("stopped", tmp_path / "site"), station.truth[0])


@pytest.fixture
def first_release(tmp_path):
    (tmp_path / "satlink.toml").write_text("")
    expected = unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", tmp_path / "state")
    return Site(load_config(tmp_path / "satlink.toml"), None, VERSION_1_NOW), expected


def assert_as_released(site, expected):
    found = site.figures()
    for stream, right in zip(found.streams.values(), expected["streams"], strict=True):
        assert contains(stream, {name: right[name] for name in ("total", "outages")})
    assert contains(found.trail, expected["trail"])


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def test_a_whole_store_is_left_alone(site):
    before = site.files()
    assert "The store is whole" in site("check", "--store").out
    assert "Nothing to do" in site("repair", "--yes").err
    assert site.files() == before


def test_a_repair_changes_nothing_until_told_to_and_keeps_the_damaged_files(site):
    site.spoil_day(TODAY)
    assert "ledger.sqlite: the page of hub rx for 2026-03-10 fails its checksum" in site.check()
    before = site.files()
    asked = site("repair")
    assert "Lost: nothing." in asked.out
    assert "Add --yes" in asked.err
    assert site.files() == before

    site.assert_all_comes_back()
    (kept,) = site.store.glob("damaged/*")
    assert (kept / "ledger.sqlite").read_bytes() == before[site.store / "ledger.sqlite"]
    assert "the page of hub rx" in (kept / "repair.txt").read_text()


def test_check_names_each_damaged_part(site):
    site.spoil_day(TODAY - DAY_S)
    site.spoil_day(TODAY, "outlines")
    site.spoil("heads", "content")
    site.spoil("batches", "samples", file="journal.sqlite")
    halve(cut := site.file(TODAY + 1700))
    (gone := site.file(TODAY + 2000)).unlink()
    said = site.check()
    for part in ("for 2026-03-09", "the outline", "its heads", "its batches", cut.name, gone.name):
        assert part in said


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE epochs SET rules = replace(rules, '6.5', '7.5')",
        "UPDATE streams SET sealed_until = sealed_until + 4096",
        "UPDATE uptime SET end = end + 512",
        "DELETE FROM notices",
        "DELETE FROM discards",
        "DELETE FROM quarters WHERE stream = 1 AND day > 20500",
        "UPDATE outlines SET stream = 17 WHERE stream = 1",
        "DELETE FROM heads",
        "UPDATE files SET era = 8",
        "DROP TRIGGER entries_no_update",
    ],
)
def test_a_row_that_changes_or_goes_is_never_read_and_comes_back(site, statement):
    site.sql(statement)
    # Only the history of readings is sure to need the samples, and so the list of files.
    form = ["--format", "openmetrics"] if "files" in statement else ["--by", "15min"]
    assert "satlink repair" in site("report", *form, "--period", "2026-03-10", how=refusal)
    site.assert_all_comes_back()


@pytest.mark.parametrize(
    "harm", [halve, lambda path: path.write_bytes(b""), lambda path: path.unlink()]
)
def test_a_lost_journal_loses_no_sample(site, harm):
    harm(site.store / "journal.sqlite")
    assert "journal.sqlite" in site("report", how=refusal)
    site.assert_all_comes_back()


def test_commits_that_sqlite_drops_with_a_bad_log_are_missed_and_come_back(station, tmp_path):
    site = Site(station.copy("killed", tmp_path / "site"), station.truth[0])
    for name in ("journal", "ledger"):
        halve(site.store / f"{name}.sqlite-wal")
    assert site.check().count(".sqlite: it has lost its last") == 2
    site.assert_all_comes_back()


def test_a_bad_head_or_batch_is_read_from_its_spare(site):
    site.spoil("heads", "content")
    site.spoil("batches", "samples", file="journal.sqlite")
    site.figures().assert_exactly(site.truth)
    site.assert_all_comes_back()


def test_figures_without_samples_outlive_a_ledger_that_sqlite_cannot_open(site):
    with (site.store / "ledger.sqlite").open("r+b") as file:
        file.write(bytes(4096))
    site.assert_all_comes_back()


def test_a_lost_ledger_loses_only_the_days_whose_samples_had_expired(site):
    (site.store / "ledger.sqlite").unlink()
    first, account = TODAY - 30 * DAY_S + 1700, site.repair()
    lost = iso(first), iso(TODAY - 2 * DAY_S + 1700)
    assert f"hub rx from {lost[0]} to {lost[1]}" in account
    assert site.doubts() == [lost]
    found = site.figures()
    assert found.trail == site.truth.trail
    february, march = found.streams["hub", "rx"]["months"]
    assert (february["available_seconds"], february["unavailable_seconds"]) == (0, 0)
    assert february["no_data_seconds"] == TODAY - 9 * DAY_S - first
    assert (
        march["unavailable_seconds"]
        == site.truth.streams["hub", "rx"]["months"][1]["unavailable_seconds"]
    )


def test_an_expired_day_keeps_its_availability_by_its_outline(site):
    site.spoil_day(EXPIRED)
    assert "quarter hours were lost" in site.repair()
    assert site.doubts() == [(iso(EXPIRED), iso(EXPIRED + DAY_S))]
    found, right = (each.streams["hub", "rx"] for each in (site.figures(), site.truth))
    assert (found["total"], found["outages"]) == (right["total"], right["outages"])


def test_time_without_page_or_samples_is_no_data_to_the_second_until_it_is_imported(site):
    start = TODAY - 2 * DAY_S + 2000
    site.spoil_day(start)
    site.spoil_day(start, "outlines")
    site.file(start).unlink()
    assert f"hub rx from {iso(start)} to {iso(start + 300)} (300 s)" in site.repair()
    assert site.doubts() == [(iso(start), iso(start + 300))]
    asked = "report", "--link", "hub", "--from", iso(start + 2), "--to", iso(start + 300)
    assert site(*asked, how=figures)["streams"][0]["total"]["no_data_seconds"] == 298
    site(
        "replay", "--store", write_json_lines(site.store.with_name("log"), scripted("300U", start))
    )
    assert site(*asked, how=figures)["streams"][0]["total"]["unavailable_seconds"] == 298


def test_a_lost_archive_file_is_named_and_its_figures_are_never_recomputed_away(site):
    halve(site.file(start := TODAY - DAY_S + 150))
    assert f"samples, from {iso(start)} to {iso(start + 300)}" in site.repair()
    site("recompute", "--force", "--yes", "--period", "2026-03-09")
    site.figures().assert_exactly(site.truth)


def test_a_batch_with_no_spare_is_named_to_the_second(site):
    shutil.rmtree(site.store / "spare")
    site.spoil("batches", "samples", "id = (SELECT max(id) FROM batches)", file="journal.sqlite")
    assert "batches of samples in the journal: 1" in site.repair()
    assert site.doubts()[-1] == (iso(TODAY + 7800), iso(TODAY + 8101))
    site.figures().assert_exact_or_named(site.truth)


def test_with_only_samples_left_all_is_rebuilt_under_a_doubt(site):
    shutil.rmtree(site.store / "spare")
    (site.store / "ledger.sqlite").unlink()
    assert "operators' entries" in site.repair()
    found = site.figures().streams
    assert found["hub", "rx"]["outages"][-1] == site.truth.streams["hub", "rx"]["outages"][-1]
    assert all(site.doubts(name) for name in found)


def test_late_samples_that_met_damage_are_judged_by_the_repair(site, station):
    path = site.file(TODAY - 2 * DAY_S + 1700)
    path.write_bytes(b"Q" + path.read_bytes()[1:])
    with Store(site.store) as store:
        for step in station.work[:5]:
            step(store, site.config)
    assert site.doubts(("remote", "rx"))
    site.truth = station.truth[5]
    site.assert_all_comes_back()


@pytest.mark.parametrize("harm", ["page", "counters", "batch", "cut"])
def test_a_damaged_store_of_the_first_release_is_repaired(first_release, harm):
    site, expected = first_release
    if harm == "page":
        site.spoil("pages", "runs")
    elif harm == "counters":
        site.spoil("store", "counter_readings")
    elif harm == "batch":
        site.spoil(
            "batches", "samples", "id = (SELECT max(id) FROM batches)", file="journal.sqlite"
        )
    else:
        with (site.store / "ledger.sqlite").open("r+b") as file:
            file.truncate(file.seek(0, 2) - 4096)
    account, found = site.repair(), site.figures()
    assert ("Lost: nothing" in account) == (harm in ("page", "counters")) == (not site.doubts())
    if harm in ("page", "counters"):
        assert_as_released(site, expected)
    elif harm == "batch":
        kept, right = found.streams["hub", "rx"]["outages"], expected["streams"][0]["outages"]
        assert contains(kept[0], right[0])
        for gone in right[len(kept) :]:
            assert any(start < gone["end"] <= end for start, end in site.doubts())
        assert "batches of samples in the journal: 1" in account
    else:  # its last page has the withdrawals
        assert [each["withdrawn"] for each in found.trail] == [None] * len(expected["trail"])
        assert "operators' entries" in account


@pytest.mark.parametrize(
    ("file", "length"), [("ledger.sqlite", 1), ("ledger.sqlite", 4096), ("journal.sqlite", 512)]
)
def test_a_bad_header_costs_a_store_of_the_first_release_nothing(first_release, file, length):
    site, expected = first_release
    with (site.store / file).open("r+b") as damaged:
        damaged.write(bytes(length))
    assert "Lost: nothing" in site.repair()
    assert_as_released(site, expected)


def test_the_first_releases_journal_is_missed(first_release):
    site, _ = first_release
    for path in site.store.glob("journal.sqlite*"):
        path.unlink()
    assert "journal.sqlite: it is missing" in site.check()
    assert "any samples of this time were lost" in site.repair()


def test_a_bad_page_does_not_stop_an_upgrade_and_is_repaired_after_it(first_release):
    site, expected = first_release
    site.spoil("pages", "runs", f"stream = {HUB} AND (stream, day) NOT IN expired")
    found = site.figures()
    assert (len(found.damage_doubts(("hub", "rx"))), found.damage_doubts(("hub", "tx"))) == (1, [])
    assert "may not agree with its samples" in site.check()
    assert "Lost: nothing" in site.repair()
    assert_as_released(site, expected)


def test_a_store_in_use_or_of_a_newer_release_is_not_repaired(site):
    site.spoil_day(TODAY)
    with sole_daemon(site.store):
        assert "stop it first" in site("repair", "--yes", how=refusal)
    with Store(site.store):
        assert "open in another command" in site("repair", "--yes", how=refusal)
    site.sql("PRAGMA user_version = 3")
    before = site.files()
    assert "newer" in site("repair", "--yes", how=refusal)
    assert site.files() == before


@pytest.mark.parametrize("part", ["archive", "page", "journal"])
def test_a_backup_of_a_damaged_store_fails_and_leaves_nothing(site, part):
    if part == "archive":
        halve(site.file(TODAY + 1700))
    elif part == "page":
        site.spoil_day(EXPIRED)
    else:
        site.sql("UPDATE uptime SET end = 0", file="journal.sqlite")
    assert "no backup was made" in site("backup", site.config.folder / "backups/new", how=refusal)
    assert not list((site.config.folder / "backups").iterdir())


def test_a_backup_clears_away_what_killed_ones_left_and_nothing_else(site):
    backups = site.config.folder / "backups"
    for left in (
        "monday.satlink-unfinished/store",
        ".satlink-k2l_9x0a/store",
        ".satlink-settings/mine",
    ):
        (backups / left).mkdir(parents=True)
    site("backup", backups / "tuesday")
    assert sorted(path.name for path in backups.iterdir()) == [".satlink-settings", "tuesday"]


def test_a_count_that_rested_on_an_expired_day_is_named(tmp_path):
    (tmp_path / "satlink.toml").write_text('[defaults]\nmissing = "available"')
    site = Site(load_config(tmp_path / "satlink.toml"), None)
    samples = [
        {
            "time": EXPIRED + n,
            "link": "hub",
            "blocks_total": 10**5 + 100 * n,
            "errored_blocks_total": 90 * (n >= 0),
        }
        for n in range(-60, 60)
    ]
    with Store(site.store, create=True) as store:
        journal(store, samples, site.config, Uptime(1, EXPIRED - 60, NOW))
        seal_journal(store, EXPIRED)
        upkeep(store, EXPIRED + DAY_S + 60, retention_days=1)
    site.spoil_day(EXPIRED)
    assert f"from {iso(EXPIRED)} to {iso(EXPIRED + 1)} (1 s)" in site.repair()
    assert site.figures().streams["hub", "rx"]["total"]["no_data_seconds"] == 1
