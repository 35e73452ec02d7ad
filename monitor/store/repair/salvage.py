"""Takes the whole rows from a copy of a damaged database, and from its spare."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from monitor.accounting.steps import END_OF_TIME
from monitor.errors import StoreError
from monitor.store.connection import Connection
from monitor.store.pages import Pages
from monitor.store.repair.inspection import UNPACKERS, is_unpackable
from monitor.store.repair.sqlite_leaves import leaf_rows
from monitor.store.schema import Format
from monitor.store.spare import Row, Spare
from monitor.store.store import is_blank
from monitor.store.sums import Part, digest, read_commits, read_sums, total

_TYPES: dict[str, Any] = {"INTEGER": int, "REAL": float, "TEXT": str, "BLOB": bytes}
_LARGEST = dict.fromkeys(("start", "end", "first", "last", "made", "sealed_until"), END_OF_TIME)
_LARGEST |= {"stream": 2**24, "merged_into": 2**24, "day": 2**17}
_ADDED_IN_VERSION_2 = {"blocks": -1}


@dataclass
class Salvage:
    rows: dict[str, list[Row]] = field(default_factory=dict)  # of pages, only their places
    unconfirmed: set[str] = field(default_factory=set)
    """The tables that may lack rows, or have wrong ones."""
    may_be_behind: bool = False  # only the spare could say how far the database had come

    def unreadable(self, table: str) -> list[Row]:
        """The heads or batches of which no copy is whole."""
        return [row for row in self.rows[table] if row[-1] is None]


def salvage(folder: Path, kind: Format, model: Connection) -> Salvage:
    """`model` is an empty database of the present format."""
    path = folder / kind.file_name
    with closing(Spare(folder, kind)) as spare, closing(forgiving(path)) as original:
        commits, totals, spare_totals = None, None, None
        with suppress(StoreError):
            commits = read_commits(original)
        with suppress(StoreError):
            totals = _by_table(read_sums(original))
        if (spare_commits := spare.commits()) is not None:
            with suppress(StoreError):
                spare_totals = _by_table(spare.sums())
        newest = max((n for n in (commits, spare_commits) if n is not None), default=None)
        stated = [
            each
            for each, n in ((totals, commits), (spare_totals, spare_commits))
            if each is not None and n is not None and n == newest
        ]
        found = Salvage(may_be_behind=commits is None)
        is_version_1 = newest is None and has_version_1(original)
        for table, guard in kind.guards.items():
            names = model.columns(table)[: None if guard.spared else guard.summed]
            own, is_all = readable_rows(original, table, names)
            spared = spare.rows(table)
            confirmed = [
                rows
                for rows in (own, spared)
                if total(digest(row[: guard.summed]) for row in rows) in [s[table] for s in stated]
            ]
            if is_version_1 and is_all:
                confirmed = [own]
            rows = confirmed[0] if confirmed else [*spared, *plausible(own, model, table)]
            if table in UNPACKERS:
                rows = _with_whole_blobs(table, rows, own + spared)
            found.rows[table] = rows
            if not confirmed:
                found.unconfirmed.add(table)
        return found


def whole_pages(
    path: Path, log: Path, pages: Pages, listed: set[Row] | None
) -> Iterator[list[Any]]:
    """Without their revisions. Where they are not listed, a later one replaces an earlier."""
    newest: dict[tuple[object, ...], int] = {}
    for revision, values in leaf_rows(path, log):
        if len(values) == len(pages.columns) and pages.is_whole(row := values[1:], pages.names):
            place = tuple(row[:2])
            if revision > newest.get(place, 0) and (listed is None or (revision, *place) in listed):
                newest[place] = revision
                yield row


def forgiving(path: Path) -> Connection:
    """It reads on where the file is cut short, or a part of its schema is wrong."""
    database = Connection(Path(":memory:") if is_blank(path) else path)
    with suppress(StoreError):
        database.rows("PRAGMA writable_schema = ON")
    return database


def has_version_1(database: Connection) -> bool:
    with suppress(StoreError):
        return bool(database.columns("uptime")) and not database.columns("feeds")
    return False


def readable_rows(database: Connection, table: str, names: list[str]) -> tuple[list[Row], bool]:
    """From both ends up to any damage; and whether there was none."""
    rows: dict[Row, None] = {}
    for order in ("", "ORDER BY rowid DESC"):
        with suppress(StoreError, MemoryError):
            if not (present := database.columns(table)):
                return [], True
            columns = (
                n if n in present else str(_ADDED_IN_VERSION_2.get(n, "NULL")) for n in names
            )
            for row in database.scan(
                f"SELECT {', '.join(columns)} FROM {table} NOT INDEXED {order}"
            ):
                rows[row] = None
            if not order:
                database.check_structure(f"quick_check({table})")
                return list(rows), True
    return list(rows), False


def plausible(rows: list[Row], model: Connection, table: str) -> list[Row]:
    """Nothing vouches for these, but none may be such as to stop a report."""
    columns = model.rows(f"PRAGMA table_info({table})")

    def fits(value: Any, name: str, declared: str, is_required: int) -> bool:
        if type(value) is not _TYPES[declared]:
            return value is None and not is_required
        name = "stream" if (table, name) == ("streams", "id") else name
        return name not in _LARGEST or value in range(_LARGEST[name] + 1)

    return [
        row
        for row in rows
        if all(fits(value, *column[1:4]) for value, column in zip(row, columns, strict=False))
    ]


def _by_table(sums: Mapping[Part, int]) -> Counter[str]:
    totals = Counter[str]()
    for (table, _), value in sums.items():
        totals[table] = total([totals[table], value])
    return totals


def _with_whole_blobs(table: str, rows: list[Row], copies: list[Row]) -> list[Row]:
    """Each row from whichever copy is whole, and else with None for its blob."""
    whole = {row[0]: row[-1] for row in copies if is_unpackable(table, row[-1])}
    return [(*row[:-1], whole.get(row[0])) for row in rows]
