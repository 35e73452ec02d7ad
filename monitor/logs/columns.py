"""Chooses the column for each field. Where several could serve it asks, and never guesses."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import LogFormat, field_maps
from monitor.errors import InputError, quoted
from monitor.logs.findings import NotALogError
from monitor.logs.headers import is_date_alone, looks_like_time, meaning, plain, starts_with_clock
from monitor.logs.table import CellTable
from monitor.values import LOCKED_WORDS, MISSING_WORDS, UNLOCKED_WORDS, word

_MOST_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Columns:
    time: list[int]  # several are joined, such as a date and a time of day
    others: dict[str, int]  # fields, link and direction
    where: dict[int, str]
    header: list[str]

    @property
    def used(self) -> set[int]:
        return {*self.time, *self.others.values(), *self.where}

    def name(self, position: int) -> str:
        return _name(self.header, position)

    def describe(self) -> str:
        chosen = [f"time = {' + '.join(map(self.name, self.time)) or 'that of arrival'}"]
        chosen += [f"{role} = {self.name(n)}" for role, n in self.others.items()]
        unused = [n for n, name in enumerate(self.header) if name and n not in self.used]
        return ", ".join(chosen) + (f"; not used: {_names(self.header, unused)}" if unused else "")


def choose_columns(table: CellTable, given: LogFormat, needs_time: bool = True) -> Columns:
    header = table.header
    stated = {
        role: [] if not each.source else _positions(header, each.source, role)
        for role, each in field_maps(given.columns).items()
        if each.source is not None or each.value is not None
    }
    where = {_positions(header, name, "where")[0]: value for name, value in given.where.items()}
    taken = {n for positions in stated.values() for n in positions}
    candidates: dict[str, list[tuple[int, bool]]] = {}
    for position, name in enumerate(header):
        if position not in taken and (found := meaning(name)) and found[0] not in stated:
            candidates.setdefault(found[0], []).append((position, found[1]))

    time = stated.pop("time", None) or _time_columns(table, candidates, needs_time)
    others = {role: positions[0] for role, positions in stated.items() if positions}
    doubts = []
    for role, options in candidates.items():
        if role not in ("time", "date"):
            best = [n for n, exact in options if exact] or [n for n, _ in options]
            others[role] = best[0]
            if len(best) > 1:
                doubts.append(_which(header, role, best))
    if doubts:
        raise InputError("\n".join(doubts))
    if "lock" not in others and "lock" not in stated:
        others |= _lock_by_its_words(table, {*time, *others.values()})
    columns = Columns(time, others, where, header)
    if not others.keys() & FIELDS.keys():
        raise InputError(
            f"no column is known as a sample field. The columns are {_names(header, None)}. "
            "Name one with --column FIELD=HEADER (or its number), where FIELD is one of "
            + ", ".join(FIELDS)
        )
    if "link" not in stated and not where:
        _check_one_device(table, columns)
    return columns


def _name(header: list[str], position: int) -> str:
    unique = header[position] and header.count(header[position]) == 1
    return quoted(header[position]) if unique else f"column {position + 1}"


def _names(header: list[str], positions: list[int] | None) -> str:
    chosen = range(len(header)) if positions is None else positions
    more = len(chosen) - _MOST_NAMES_SHOWN
    shown = ", ".join(_name(header, n) for n in chosen[:_MOST_NAMES_SHOWN])
    return shown + (f" and {more} more" if more > 0 else "")


def _which(header: list[str], role: str, positions: list[int]) -> str:
    return (
        f"{role} could be any of {_names(header, positions)}; choose with "
        f"--column {role}=HEADER (or its number)"
        + ("" if role == "time" else f", or leave it out with --column {role}=")
    )


def _positions(header: list[str], spec: str, role: str) -> list[int]:
    option = "--where" if role == "where" else f"--column {role}"
    for form in (str.strip, plain, lambda name: re.sub(r" ?[(\[].*", "", plain(name))):
        found = [n for n, name in enumerate(header) if form(name) in (spec.strip(), plain(spec))]
        if len(found) > 1:
            raise InputError(
                f"{option}: {_names(header, found)} are all called {spec!r}; give a number"
            )
        if found:
            return found
    if re.fullmatch(r"[0-9]{1,6}", spec.strip()):
        if not 1 <= int(spec) <= len(header):
            raise InputError(f"{option}: there is no column {spec}; rows have {len(header)} cells")
        return [int(spec) - 1]
    if role == "time" and "+" in spec:
        return [n for part in spec.split("+") for n in _positions(header, part, role)]
    near = get_close_matches(spec, header, n=1)
    advice = f"did you mean {quoted(near[0])}?" if near else f"there are {_names(header, None)}"
    raise InputError(f"{option}: no column is called {quoted(spec)}; {advice}")


def _mostly(table: CellTable, position: int, test: Callable[[str], object]) -> bool:
    return sum(bool(test(row[position])) for row in table.head) * 2 > len(table.head)


def _time_columns(
    table: CellTable, candidates: dict[str, list[tuple[int, bool]]], needed: bool
) -> list[int]:
    named = [*candidates.get("time", ()), *candidates.get("date", ())]
    options = [n for n, _ in named] or [
        n
        for n in range(len(table.header))
        if meaning(table.header[n]) is None
        and _mostly(table, n, lambda cell: looks_like_time(cell) and not cell.strip().isdigit())
    ]

    def is_day(cell: str) -> bool:
        alone = is_date_alone(cell) and not starts_with_clock(cell)
        return alone or cell.strip().endswith(("T00:00:00", " 00:00:00"))

    days = [n for n, _ in candidates.get("date", ()) if not _mostly(table, n, lambda c: ":" in c)]
    days += [n for n in options if n not in days and _mostly(table, n, is_day)]
    clocks = [n for n in options if n not in days and _mostly(table, n, starts_with_clock)]
    if len(days) == len(clocks) == 1 and len(options) == 2:
        return [days[0], clocks[0]]
    whole = [n for n in options if n not in days and n not in clocks] or clocks or days
    exact = [n for n in whole if plain(table.header[n]) == "time"]
    in_utc = [n for n in whole if "utc" in plain(table.header[n])]
    best = next((each for each in (exact, in_utc) if len(each) == 1), whole)
    if len(best) > 1:
        raise InputError(_which(table.header, "time", best))
    if not best and needed:
        raise NotALogError(
            f"no time column is among {_names(table.header, None)}; "
            "name it with --column time=HEADER (or its number)"
        )
    return best


def _lock_by_its_words(table: CellTable, used: set[int]) -> dict[str, int]:
    """A column such as "Status" that says "Locked". Left out, BER 0 would pass for good."""

    def speaks_of_lock(cell: str) -> bool:
        return word(cell) in LOCKED_WORDS | UNLOCKED_WORDS

    free = [n for n in range(len(table.header)) if n not in used]
    found = [n for n in free if _mostly(table, n, speaks_of_lock)]
    found = [
        n
        for n in found
        if not re.search(r"\b(pll|lo|buc|lnb|gps|ref|tx)\b", plain(table.header[n]))
    ]
    if len(found) > 1:
        raise InputError(_which(table.header, "lock", found))
    return {"lock": found[0]} if found else {}


def _check_one_device(table: CellTable, columns: Columns) -> None:
    """Rows of several devices, read as one link, would merge into the worst of them."""
    identity = [*columns.time, *(columns.others.get(role) for role in ("link", "direction"))]
    moments = [tuple(row[n] for n in identity if n is not None) for row in table.head]
    if not columns.time or len(set(moments)) > 0.7 * len(set(map(tuple, table.head))):
        return
    for position in set(range(len(table.header))) - columns.used:
        cells = [row[position].strip() for row in table.head]
        values = set(cells) - MISSING_WORDS
        is_name = all(re.search(r"[^-+.,0-9eE]", cell) or cell.isdigit() for cell in values)
        tells_apart = len(set(zip(moments, cells, strict=True))) == len(set(map(tuple, table.head)))
        if is_name and tells_apart and 1 < len(values) <= len(cells) / 2:
            name = table.header[position] or position + 1
            raise InputError(
                f"rows with the same time differ in {columns.name(position)}, as if from several "
                f"devices. Use --column link={name!r} for a link each, --where {name!r}=VALUE "
                "for one of them, or --column link= to merge them"
            )
