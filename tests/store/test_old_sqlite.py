"""`make lowest` runs these, among others, on a real SQLite 3.26."""

import re
import sqlite3

import pytest

from monitor.errors import StoreError
from monitor.store.store import Store
from tests.store.formats.make import correct, fill
from tests.store.test_formats import SAMPLES, unpack
from tests.support.processes import ROOT


@pytest.mark.skipif(sqlite3.sqlite_version_info >= (3, 37), reason="only under `make lowest`")
def test_a_store_with_strict_tables_is_refused_for_that_and_left_alone(daemon):
    folder = daemon.folder / "state"
    unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", folder, to_open=False)
    before = (folder / "ledger.sqlite").read_bytes()
    for command in ("run", "report"):
        said = daemon.command(command, status=2).stderr
        assert f"needs SQLite 3.37 or later, and this Python has {sqlite3.sqlite_version}" in said
        assert "damaged" not in said
    assert (folder / "ledger.sqlite").read_bytes() == before


def test_a_sqlite_that_is_too_old_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(StoreError, match=r"needs SQLite 3\.26 or later"):
        Store(tmp_path, create=True)


def test_no_statement_needs_a_newer_sqlite():
    newer = re.compile(
        r"\)\s*STRICT\b|\bSTRICT,|\bRETURNING \w|DROP COLUMN \w|FROM sqlite_schema|VACUUM INTO"
        r"|NULLS (FIRST|LAST)|(RIGHT|FULL) JOIN|\b(iif|unixepoch|octet_length)\("
    )
    found = {
        path.name: match[0]
        for path in (ROOT / "monitor").rglob("*.py")
        if (match := newer.search(path.read_text()))
    }
    assert not found


def test_every_stored_value_has_its_columns_type(store):
    """Without STRICT, SQLite would keep a numpy integer as a blob and say nothing."""
    fill(store)
    correct(store)
    columns = (
        "SELECT t.name, c.name, lower(c.type) FROM sqlite_master t, pragma_table_info(t.name) c "
        "WHERE t.type = 'table' AND c.type != ''"
    )
    for database in (store.ledger, store.journal.database):
        for table, column, declared in database.rows(columns):
            held = database.rows(f'SELECT DISTINCT typeof("{column}") FROM {table}')
            assert {kind for (kind,) in held} <= {declared, "null"}, (table, column)


def test_a_quick_check_finds_a_bad_page_in_a_small_table(store):
    fill(store)
    page = store.ledger.value("SELECT rootpage FROM sqlite_master WHERE name = 'streams'")
    size = store.ledger.value("PRAGMA page_size")
    store.ledger.verify(but=["quarters"])
    store.ledger.rows("PRAGMA wal_checkpoint(TRUNCATE)")
    with store.ledger.path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"?" * size)
    with pytest.raises(StoreError, match="damaged"), Store(store.folder) as again:
        again.ledger.verify(but=["quarters"])
