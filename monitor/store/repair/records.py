"""Fills a new store with salvaged rows, and makes up for those that it cannot do without."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import get_args

import msgspec

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.entries import EntryKind
from monitor.config.model import Config
from monitor.store.connection import Connection
from monitor.store.pages import OUTLINES, QUARTERS
from monitor.store.repair.inspection import UNPACKERS
from monitor.store.repair.salvage import Salvage
from monitor.store.settings import as_stored
from monitor.store.spare import Row
from monitor.store.store import Store


def insert_rows(database: Connection, table: str, rows: list[Row]) -> None:
    """Of two that clash, the first stays."""
    if rows:
        if table == "store":  # whose one row has no key, and was made with the table
            database.rows("DELETE FROM store")
            rows = rows[:1]
        database.each(
            f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows
        )


def usable_epochs(rows: list[Row]) -> list[Row]:
    usable = []
    for row in rows:
        with suppress(ValueError):
            msgspec.json.decode(row[-1], type=Rules)
            usable.append(row)
    return usable


def restore_records(database: Connection, salvaged: Salvage) -> None:
    """All but the pages."""
    with database.writing():
        for table, rows in salvaged.rows.items():
            if table in UNPACKERS:
                rows = [row for row in rows if row[-1] is not None]
            elif table == "epochs":
                rows = usable_epochs(rows)
            elif table == "entries":
                rows = [r for r in rows if r[1] in get_args(EntryKind) and r[6] in (None, *CAUSES)]
            elif table == "discards":
                entries = {row[0] for row in salvaged.rows["entries"] if row[1] == "discard"}
                rows = [row for row in rows if row[0] in entries]
            if table not in (QUARTERS.table, OUTLINES.table):
                insert_rows(database, table, rows)


def name_streams(
    store: Store, numbers: Iterable[int], archived: Mapping[int, StreamName], config: Config
) -> list[StreamName]:
    """Gives each of these a name, and every stream rules. Returns those whose own names are lost."""
    catalog, renames, unnamed = store.catalog, store.trail.renames(), []
    with store.ledger.writing():
        named = catalog.numbers()
        known = {*named.values(), *catalog.merges()}
        for stream in sorted({*numbers, *archived, *catalog.merges().values()} - known):
            name = renames.present(archived.get(stream, StreamName(f"unnamed-{stream}")))
            unnamed += [name] * (stream not in archived)
            sql = "INSERT INTO streams (id, link, direction) VALUES (?, '', ?)"
            store.ledger.rows(sql, stream, str(stream))
            if name in named:
                catalog.merge(stream, named[name])
            else:
                catalog.rename(stream, name)
                named[name] = stream
        epochs, config = catalog.epochs(), as_stored(store, config)
        for name, stream in named.items():
            if not (own := epochs.get(stream, [])) or own[0][0]:
                catalog.write_epochs(stream, [(0, config.rules_for(name)), *own])
    return unnamed
