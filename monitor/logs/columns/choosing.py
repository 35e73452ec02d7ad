"""Chooses the column for each field. Where several could serve it asks, and never guesses."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import LogFormat, field_maps
from monitor.errors import InputError, quoted
from monitor.logs.columns.chosen import Columns, Counts, column_names, which_of
from monitor.logs.columns.content import (
    check_no_rival_lock,
    check_one_device,
    check_ses_is_a_flag,
    lock_by_content,
    second_choice_link,
    speaks_of_lock,
)
from monitor.logs.columns.headers import (
    is_date_alone,
    looks_like_time,
    meaning,
    plain,
    starts_with_clock,
)
from monitor.logs.diagnostics import NotALogError
from monitor.logs.tables.table import CellTable


def choose_columns(
    table: CellTable, given: LogFormat, needs_time: bool = True, running: Collection[Counts] = ()
) -> Columns:
    """`running`: the counts that are known to be running counters."""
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
            if found[0] == "link" and speaks_of_lock(table, position):
                continue
            candidates.setdefault(found[0], []).append((position, found[1]))

    time = stated.pop("time", None)
    if time is None or (not time and needs_time):  # a live log may be told to ignore its times
        time = _time_columns(table, candidates, needs_time)
    others = {role: positions[0] for role, positions in stated.items() if positions}
    doubts = []
    for role, options in candidates.items():
        if role not in ("time", "date"):
            best = [n for n, exact in options if exact] or [n for n, _ in options]
            others[role] = best[0]
            if len(best) > 1:
                doubts.append(which_of(header, role, best))
    if doubts:
        raise InputError("\n".join(doubts))
    if "ses" in candidates:
        check_ses_is_a_flag(table, others["ses"])
    if "lock" in candidates:
        check_no_rival_lock(table, {*time, *others.values()}, others["lock"])
    elif "lock" not in stated:
        others |= lock_by_content(table, {*time, *others.values()}, "ber" in others)
    if "link" not in others and "link" not in stated and not where:
        others |= second_choice_link(table, {*time, *others.values()})
    counts = _unsure_counts(header, {n: at for n, at in others.items() if n not in stated}, others)
    counters = {name for each in counts if each in running for name, _ in each.titles}
    others = {f"{role}_total" if role in counters else role: at for role, at in others.items()}
    columns = Columns(time, others, where, header, [each for each in counts if each not in running])
    if not others.keys() & FIELDS.keys():
        raise InputError(
            f"no column is known as a sample field. The columns are {column_names(header, None)}. "
            "Name one with --column FIELD=HEADER (or its number), where FIELD is one of "
            + ", ".join(FIELDS)
        )
    if "link" not in stated and not where:
        check_one_device(table, columns)
    return columns


def _unsure_counts(
    header: list[str], guessed: dict[str, int], others: Collection[str]
) -> list[Counts]:
    groups = (
        tuple(
            (name, header[guessed[name]])
            for name in pair
            if name in guessed and f"{name}_total" not in others
        )
        for pair in (("errored_blocks", "blocks"), ("errored_bits", "bits"))
    )
    return [Counts(titles) for titles in groups if titles]


def _positions(header: list[str], spec: str, role: str) -> list[int]:
    option = "--where" if role == "where" else f"--column {role}"
    for form in (str.strip, plain, lambda name: re.sub(r" ?[(\[].*", "", plain(name))):
        found = [n for n, name in enumerate(header) if form(name) in (spec.strip(), plain(spec))]
        if len(found) > 1:
            raise InputError(
                f"{option}: {column_names(header, found)} are all called {spec!r}; give a number"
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
    advice = (
        f"did you mean {quoted(near[0])}?" if near else f"there are {column_names(header, None)}"
    )
    raise InputError(f"{option}: no column is called {quoted(spec)}; {advice}")


def _time_columns(
    table: CellTable, candidates: dict[str, list[tuple[int, bool]]], needed: bool
) -> list[int]:
    named = [*candidates.get("time", ()), *candidates.get("date", ())]
    options = [n for n, _ in named] or [
        n
        for n in range(len(table.header))
        if meaning(table.header[n]) is None
        and table.mostly(n, lambda cell: looks_like_time(cell) and not cell.strip().isdigit())
    ]

    def is_day(cell: str) -> bool:
        alone = is_date_alone(cell) and not starts_with_clock(cell)
        return alone or cell.strip().endswith(("T00:00:00", " 00:00:00"))

    days = [n for n, _ in candidates.get("date", ()) if not table.mostly(n, lambda c: ":" in c)]
    days += [n for n in options if n not in days and table.mostly(n, is_day)]
    clocks = [n for n in options if n not in days and table.mostly(n, starts_with_clock)]
    # Such as 120000, or a spreadsheet's 0.5.
    clocks += [
        n
        for n in options
        if days
        and n not in days + clocks
        and table.mostly(n, lambda cell: re.fullmatch(r"[0-9]{1,6}|0?[.,][0-9]+", cell.strip()))
    ]
    halves = [
        n
        for n in range(len(table.header))
        if table.mostly(n, lambda cell: plain(cell) in ("am", "pm"))
    ]
    if len(days) == len(clocks) == 1 and len(options) == 2:
        return [days[0], clocks[0], *halves[:1]]
    whole = [n for n in options if n not in days and n not in clocks] or clocks or days
    exact = [n for n in whole if plain(table.header[n]) == "time"]
    in_utc = [n for n in whole if "utc" in plain(table.header[n])]
    best = next((each for each in (exact, in_utc) if len(each) == 1), whole)
    if len(best) > 1:
        raise InputError(which_of(table.header, "time", best))
    if not best and needed:
        raise NotALogError(
            f"no time column is among {column_names(table.header, None)}; "
            "name it with --column time=HEADER (or its number)"
        )
    return best + halves[: len(best)]
