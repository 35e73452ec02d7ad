"""A daemon on a copy of a store must leave the original's session alone."""

import os
import shutil
import sqlite3
import time
import zlib
from contextlib import closing

import msgspec
import pytest

from monitor.config.load import config_from
from monitor.sources.mqtt_roster import Roster
from monitor.store.provenance import PROVENANCE_FILE, settle, write_record
from monitor.store.repair.inspection import check_store
from monitor.store.store import Store
from tests.store.test_formats import SAMPLES, unpack
from tests.support.daemon import Daemon
from tests.support.samples import scripted


@pytest.fixture
def drill(tmp_path, cleanup):
    return cleanup.enter_context(Daemon(tmp_path / "drill"))


def test_a_restore_drill_takes_nothing_and_a_promoted_backup_takes_over(daemon, drill, broker):
    began = int(time.time()) - 1000
    settings = broker.start().source(
        'client_id = "station"\ntopic = "$share/all/satlink/{link}/{direction}"'
    )
    daemon.start(settings).until_source_is(1)
    broker.publish(scripted("100g", began))
    daemon.until_stored(100)
    daemon.command("backup", drill.folder / "state")

    drill.start(settings).until_source_is(1)
    assert drill.metric("satlink_source_at_risk", reason="copy") == 1
    assert "satlink promote" in drill.output()
    broker.publish(scripted("200g", began + 100))
    daemon.until_stored(300)
    drill.until_stored(300)
    assert "another daemon" in drill.command("promote", status=2).stderr
    drill.stop()
    assert daemon.events("source down") == []

    broker.publish(scripted("50U", began + 300))
    daemon.until_stored(350)
    daemon.stop()
    broker.publish(scripted("30g", began + 350))
    assert "'station'" in drill.command("promote", "--standby", status=2).stderr
    drill.command("promote")
    drill.start().until_stored(330)
    assert drill.metric("satlink_source_at_risk") == 0
    drill.command("adopt", daemon.folder / "state")
    total = drill.report()["streams"][0]["total"]
    assert (total["available_seconds"], total["unavailable_seconds"]) == (330, 50)


def test_a_plain_copy_ends_no_session_and_can_become_a_standby(daemon, drill, broker):
    began, settings = int(time.time()) - 1000, broker.start().source()
    daemon.start(settings).until_source_is(1)
    daemon.stop()
    shutil.copytree(daemon.folder / "state", drill.folder / "state")
    broker.publish(scripted("10g", began))
    drill.start(settings).until_source_is(1)
    drill.reload("")
    drill.stop()
    assert "no copy" in daemon.command("promote", "--standby", status=2).stderr

    drill.command("promote", "--standby")
    drill.start(settings).until_source_is(1)
    drill.stop()
    broker.publish(scripted("20g", began + 10))
    drill.start().until_stored(20)
    daemon.start().until_stored(30)


@pytest.fixture
def original(tmp_path):
    (folder := tmp_path / "state").mkdir()
    assert settle(folder, "id").copy_of is None
    return folder


def test_a_renamed_store_is_no_copy(original, tmp_path):
    original.rename(tmp_path / "new")
    original.mkdir()
    settle(original, "another")
    assert settle(tmp_path / "new", "id").copy_of is None


def test_a_copy_stays_one_when_its_original_goes(original, tmp_path):
    copy = shutil.copytree(original, tmp_path / "copy")
    assert settle(copy, "id").copy_of == str(original)
    shutil.rmtree(original)
    assert settle(copy, "id").copy_of == str(original)


def test_a_store_that_was_put_aside_gives_way_to_the_one_in_its_place(original, tmp_path):
    aside = original.rename(tmp_path / "aside")
    shutil.copytree(aside, original)
    assert settle(original, "id").copy_of is None
    assert settle(aside, "id").copy_of == str(original)


@pytest.mark.parametrize(("other_inode", "is_copy"), [(1, True), (0, False)])
def test_on_another_machine_only_the_same_volume_is_no_copy(original, other_inode, is_copy):
    known, replace = settle(original, "id"), msgspec.structs.replace
    home = replace(known.home, machine="another", inode=known.home.inode + other_inode)
    write_record(original / PROVENANCE_FILE, replace(known, home=home))
    assert bool(settle(original, "id").copy_of) == is_copy


@pytest.mark.parametrize("convert", [check_store, lambda folder: Store(folder).__exit__()])
@pytest.mark.parametrize("kind", ["original", "backup", "restored and run"])
def test_a_backup_by_the_first_release_is_a_copy_unless_it_has_run_since(tmp_path, kind, convert):
    unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", folder := tmp_path / "state")
    if kind != "original":
        with (
            closing(sqlite3.connect(folder / "ledger.sqlite")) as ledger,
            closing(sqlite3.connect(tmp_path / "copy")) as copy,
        ):
            ledger.backup(copy)
        (tmp_path / "copy").replace(folder / "ledger.sqlite")
    written = 0 if kind == "restored and run" else 2**32
    for path in folder.glob("archive/**/*"):
        os.utime(path, (written, written))
    os.utime(folder / "archive", (written, written))
    convert(folder)
    assert bool(settle(folder, "id").copy_of) == (kind == "backup")


def test_an_upgraded_store_has_the_client_id_that_it_had(original):
    roster = Roster.of_store(original, "id")
    roster.assign(config_from({"sources": [{"type": "mqtt", "name": "broker"}]}).sources)
    assert roster.of("broker").client_id == f"satlinkid{zlib.crc32(b'broker') & 0xFFFF:04x}"
