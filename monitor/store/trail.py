"""The append-only trail of operators' entries."""

from dataclasses import dataclass
from typing import Any

import msgspec

from monitor.accounting.periods import iso
from monitor.accounting.timeline.entries import Entry, EntryKind
from monitor.errors import InputError
from monitor.store.database import Database

_COLUMNS = ("id", "kind", "link", "direction", "start", "end", "cause", "reason", "author", "made")


class NoSuchEntryError(InputError):
    pass


@dataclass(frozen=True)
class TrailItem:
    entry: Entry
    withdrawal: tuple[str, str, int] | None  # reason, author, time

    def as_json(self) -> dict[str, Any]:
        fields = msgspec.structs.asdict(self.entry)
        shown = {name: fields[name] for name in _COLUMNS} | {"withdrawn": None}
        shown |= {name: iso(fields[name]) for name in ("start", "end", "made")}
        if self.withdrawal:
            reason, author, made = self.withdrawal
            shown["withdrawn"] = {"reason": reason, "author": author, "made": iso(made)}
        return shown


class Trail:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def items(self, kind: EntryKind | None = None) -> list[TrailItem]:
        rows = self._ledger.rows(
            f"SELECT {', '.join(f'e.{name}' for name in _COLUMNS)}, w.reason, w.author, w.made "
            "FROM entries e LEFT JOIN withdrawals w ON w.entry = e.id "
            "WHERE e.kind = coalesce(?, e.kind) ORDER BY e.id",
            kind,
        )
        return [
            TrailItem(
                Entry(**dict(zip(_COLUMNS, row, strict=False))),
                None if row[-1] is None else row[-3:],
            )
            for row in rows
        ]

    def in_force(self) -> list[Entry]:
        return [item.entry for item in self.items() if item.withdrawal is None]

    def length(self) -> int:
        sql = "SELECT (SELECT count(*) FROM entries) + (SELECT count(*) FROM withdrawals)"
        return int(self._ledger.value(sql))

    def add(self, entry: Entry) -> TrailItem:
        with self._ledger.writing():
            number = self._ledger.value(
                f"INSERT INTO entries VALUES ({', '.join('?' * len(_COLUMNS))}) RETURNING id",
                *(getattr(entry, name) for name in _COLUMNS),
            )
        return TrailItem(msgspec.structs.replace(entry, id=number), None)

    def withdraw(
        self, kind: EntryKind, number: int, reason: str, author: str, now: int
    ) -> TrailItem:
        with self._ledger.writing():
            item = next((each for each in self.items(kind) if each.entry.id == number), None)
            if item is None:
                raise NoSuchEntryError(f"there is no {kind} {number}")
            if item.withdrawal is not None:
                raise InputError(f"{kind} {number} was withdrawn at {iso(item.withdrawal[2])}")
            sql = "INSERT INTO withdrawals VALUES (?, ?, ?, ?)"
            self._ledger.rows(sql, number, reason, author, now)
        return TrailItem(item.entry, (reason, author, now))
