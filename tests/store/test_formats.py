import json
import signal
import sqlite3
import subprocess
import sys
import tarfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from monitor.config.load import config_from
from monitor.errors import StoreError
from monitor.store.database import Database
from monitor.store.folders import sole_lock
from monitor.store.schema import LEDGER
from monitor.store.sealing import seal_journal
from monitor.store.store import Store, sole_daemon
from tests.store.formats.make import NOW, PRESENT_NAME, START, fill
from tests.support.processes import ROOT
from tests.support.reports import journal, stored
from tests.support.samples import scripted

SAMPLES = Path(__file__).with_name("formats")
CONFIG = config_from({})


def contains(actual, expected):
    """Later versions may add keys."""
    if isinstance(expected, dict):
        return all(contains(actual[name], value) for name, value in expected.items())
    if isinstance(expected, list):
        return len(actual) == len(expected) and all(map(contains, actual, expected))
    return actual == (pytest.approx(expected) if isinstance(expected, float) else expected)


def unpack(sample, folder, to_open=True):
    """Gives what the release that wrote it reported."""
    if to_open and sample.name.startswith("ledger1") and sqlite3.sqlite_version_info < (3, 37):
        pytest.skip("format 1 has STRICT tables, which need SQLite 3.37")
    with tarfile.open(sample) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return json.loads((folder / "expected.json").read_text())


def test_the_present_format_has_a_sample_store():
    assert (SAMPLES / f"{PRESENT_NAME}.tar.xz").exists(), "run python -m tests.store.formats.make"


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.tar.xz")), ids=lambda path: path.name)
def test_a_store_of_every_format_opens_whole_and_takes_late_samples(sample, tmp_path):
    expected = unpack(sample, tmp_path)
    with Store(tmp_path) as store:
        store.verify()
        assert contains(stored(store, CONFIG, NOW), expected["streams"])
        assert contains([item.as_json() for item in store.trail.items()], expected["trail"])
        journal(store, scripted("12B", START + 20), CONFIG)
        seal_journal(store, NOW)
        before, after = expected["streams"][0]["total"], stored(store, CONFIG, NOW)[0]["total"]
        assert after["unavailable_seconds"] == before["unavailable_seconds"] + 12


KILLED_AFTER_A_STATEMENT = """
import os, signal, sys
from pathlib import Path
from monitor.store.database import Database
from monitor.store.folders import sole_lock
from monitor.store.store import Store, sole_daemon

def fatal(original):
    def method(database, sql, *values):
        # Without a cache, the unfinished transaction reaches the disk, as a large one's does.
        database._connection.execute("PRAGMA cache_size = 0")
        result = original(database, sql, *values)
        if sql.startswith(sys.argv[2]):
            os.kill(os.getpid(), signal.SIGKILL)
        return result
    return method

Database.rows, Database.each = fatal(Database.rows), fatal(Database.each)
Store(Path(sys.argv[1]))
"""


@pytest.mark.parametrize(
    ("statement", "versions"),
    [
        ("INSERT OR REPLACE INTO outlines", [1, 1]),
        ("DROP TABLE pages", [1, 1]),
        ("COMMIT", [2, 1]),
        ("DROP TABLE old_batches", [2, 1]),
    ],
)
def test_a_process_killed_while_it_migrates_leaves_a_store_that_opens_whole(
    statement, versions, tmp_path
):
    expected = unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", tmp_path)
    command = [sys.executable, "-c", KILLED_AFTER_A_STATEMENT, tmp_path, statement]
    assert subprocess.run(command, cwd=ROOT, check=False).returncode == -signal.SIGKILL
    assert (tmp_path / "ledger.sqlite-wal").stat().st_size > 0
    for name, version in zip(("ledger", "journal"), versions, strict=True):
        # Read-only, so that the store itself is what clears up after the kill.
        address = f"{(tmp_path / name).as_uri()}.sqlite?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            assert database.execute("PRAGMA user_version").fetchone() == (version,)
    with Store(tmp_path) as store:
        store.verify()
        assert contains(stored(store, CONFIG, NOW), expected["streams"])
        assert contains([item.as_json() for item in store.trail.items()], expected["trail"])


def test_a_migration_runs_once_and_a_failed_one_changes_nothing(store):
    fill(store)
    adding = ("ALTER TABLE streams ADD COLUMN note TEXT DEFAULT 'new'",)
    with pytest.raises(StoreError):
        Database(
            store.folder, replace(LEDGER, migrations=(*LEDGER.migrations, adding, ("NOT SQL",)))
        )
    assert store.ledger.version() == LEDGER.version

    def marking(database):
        database.rows("UPDATE streams SET note = note || '!'")

    for _ in range(2):
        with closing(
            Database(
                store.folder, replace(LEDGER, migrations=(*LEDGER.migrations, adding, marking))
            )
        ) as newer:
            assert newer.rows("SELECT note FROM streams") == [("new!",), ("new!",)]


def newer(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")


def foreign(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("harm", "advice"),
    [
        (newer, "from a newer satlink-monitor"),
        (foreign, "some other database"),
        (lambda path: path.write_bytes(b"rubbish" * 999), "satlink repair"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "satlink repair"),
        (
            lambda path: path.write_bytes(
                path.read_bytes()[:20_000].ljust(path.stat().st_size, b"?")
            ),
            "damaged",
        ),
        (lambda path: path.write_bytes(b""), "missing or empty"),
        (Path.unlink, "missing or empty"),
    ],
)
def test_a_newer_or_damaged_store_is_refused_and_left_alone(harm, advice, daemon):
    folder = daemon.folder / "state"
    with Store(folder, create=True) as store:
        fill(store)
    harm(folder / "ledger.sqlite")

    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    before = contents()
    assert advice in daemon.command("run", status=2).stderr
    assert contents() == before


def test_the_trail_cannot_be_rewritten(store):
    fill(store)
    for statement in (
        "DELETE FROM entries",
        "UPDATE entries SET reason = ''",
        "DELETE FROM withdrawals",
    ):
        with pytest.raises(StoreError, match="append-only"):
            store.ledger.rows(statement)


def test_pandas_and_duckdb_read_the_archive(store):
    fill(store)
    seal_journal(store, NOW)
    frame = pd.read_parquet(store.archive.folder)
    assert len(frame) == 749
    assert frame["time"].min() == pd.Timestamp("2026-02-28T23:58Z")
    query = (
        f"SELECT count(*) FROM '{store.archive.folder}/*/*.parquet' WHERE link = 'hub' AND NOT lock"
    )
    assert duckdb.sql(query).fetchall() == [(65,)]


def test_a_store_is_not_converted_under_an_older_daemon(tmp_path):
    unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", tmp_path)
    with sole_lock(tmp_path), pytest.raises(StoreError, match="a daemon is using it"):
        Store(tmp_path)
    with closing(sqlite3.connect(tmp_path / LEDGER.file_name)) as ledger:
        assert ledger.execute("PRAGMA user_version").fetchone() == (1,)
    with sole_daemon(tmp_path), Store(tmp_path, as_daemon=True) as store:
        assert store.ledger.version() == LEDGER.version
