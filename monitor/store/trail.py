"""The append-only trail of operators' entries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from monitor.accounting.names import Renames, StreamName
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
    action: str | None = None  # shared by the entries that one form made

    def as_json(self) -> dict[str, Any]:
        fields = msgspec.structs.asdict(self.entry)
        shown = {name: fields[name] for name in _COLUMNS} | {"withdrawn": None}
        shown |= {name: iso(fields[name]) for name in ("start", "end", "made")}
        if self.entry.kind in ("rename", "retirement"):
            shown["end"] = None
        if (to := self.entry.renamed_to) is not None:
            shown |= {"start": None, "new_link": to.link, "new_direction": to.direction or None}
        if self.action:
            shown["action"] = self.action
        if self.withdrawal:
            reason, author, made = self.withdrawal
            shown["withdrawn"] = {"reason": reason, "author": author, "made": iso(made)}
        return shown


class Trail:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def items(self, *kinds: EntryKind) -> list[TrailItem]:
        """Of every kind, if none is named."""
        self._ledger.confirm("entries")
        self._ledger.confirm("withdrawals")
        rows = self._ledger.rows(
            f"SELECT {', '.join(f'e.{name}' for name in _COLUMNS)}, action, "
            "new_link, new_direction, w.reason, w.author, w.made "
            "FROM entries e LEFT JOIN withdrawals w ON w.entry = e.id "
            f"WHERE {not kinds} OR e.kind IN ({', '.join('?' * len(kinds))}) ORDER BY e.id",
            *kinds,
        )
        return [
            TrailItem(
                Entry(
                    **dict(zip(_COLUMNS, row, strict=False)),
                    renamed_to=row[-5] and StreamName(*row[-5:-3]),
                ),
                None if row[-1] is None else row[-3:],
                row[-6],
            )
            for row in rows
        ]

    def in_force(self, kinds: Sequence[EntryKind] = ("exclusion", "attribution")) -> list[Entry]:
        """With the present names of their links."""
        renames = self.renames()
        return [
            msgspec.structs.replace(
                item.entry, link=item.entry.link and renames.link(item.entry.link)
            )
            for item in self.items(*kinds)
            if item.withdrawal is None
        ]

    def renames(self) -> Renames:
        entries = (item.entry for item in self.items("rename"))
        return Renames(
            (StreamName(e.link or "", e.direction or ""), e.renamed_to)
            for e in entries
            if e.renamed_to
        )

    def retired(self) -> dict[str, int]:
        """The links that are, and since when."""
        return {entry.link or "": entry.start for entry in self.in_force(["retirement"])}

    def length(self) -> int:
        sql = "SELECT (SELECT count(*) FROM entries) + (SELECT count(*) FROM withdrawals)"
        return int(self._ledger.value(sql))

    def add(self, entry: Entry, action: str | None = None) -> TrailItem:
        with self._ledger.writing():
            number = self._ledger.insert(
                f"INSERT INTO entries VALUES ({', '.join('?' * len(_COLUMNS))}, ?, ?, ?)",
                *(getattr(entry, name) for name in _COLUMNS),
                *(entry.renamed_to or (None, None)),
                action,
            )
        return TrailItem(msgspec.structs.replace(entry, id=number), None, action)

    def made_with(self, kind: EntryKind, number: int) -> list[TrailItem]:
        """An entry, and the others of its action."""
        items = self.items(kind)
        item = _numbered({each.entry.id: each for each in items}, kind, number)
        return [each for each in items if each.action == item.action] if item.action else [item]

    def withdraw(
        self, kind: EntryKind, number: int, reason: str, author: str, now: int
    ) -> TrailItem:
        return self.withdraw_all(kind, [number], reason, author, now)[0]

    def withdraw_all(
        self, kind: EntryKind, numbers: Sequence[int], reason: str, author: str, now: int
    ) -> list[TrailItem]:
        """All or none."""
        with self._ledger.writing():
            by_number = {each.entry.id: each for each in self.items(kind)}
            items = [_numbered(by_number, kind, number) for number in numbers]
            for number, item in zip(numbers, items, strict=True):
                if item.withdrawal is not None:
                    raise InputError(f"{kind} {number} was withdrawn at {iso(item.withdrawal[2])}")
            sql = "INSERT INTO withdrawals VALUES (?, ?, ?, ?)"
            self._ledger.each(sql, ((number, reason, author, now) for number in numbers))
        return [replace(item, withdrawal=(reason, author, now)) for item in items]


def _numbered(items: Mapping[int | None, TrailItem], kind: EntryKind, number: int) -> TrailItem:
    if number not in items:
        raise NoSuchEntryError(f"there is no {kind} {number}")
    return items[number]
