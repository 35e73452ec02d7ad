"""Chooses the column for each field. Where several could serve it asks, and never guesses."""

import re
from collections.abc import Collection

from monitor.accounting.fields import BIN_COUNTS, FIELDS, LOG_FIELDS
from monitor.config.mappings import ROLES, LogFormat
from monitor.errors import InputError
from monitor.logs.columns.binned import check_no_unread_outages, settle_bins, suspect_column
from monitor.logs.columns.chosen import Candidates, Columns, Counts, which_of
from monitor.logs.columns.content import (
    check_no_rival_lock,
    level_by_unit,
    lock_by_absence,
    lock_by_content,
    second_choice_link,
    speaks_of_lock,
)
from monitor.logs.columns.devices import check_one_device, check_one_series
from monitor.logs.columns.guessing import first_rows, likeliest_field
from monitor.logs.columns.headers import is_last_resort, meaning
from monitor.logs.columns.positions import NoSuchColumnError, positions
from monitor.logs.columns.remarks import remark_columns
from monitor.logs.columns.times import time_columns
from monitor.logs.questions import QuestionError
from monitor.logs.tables.table import CellTable
from monitor.values import OF_THE_DEMODULATOR

_UNAVAILABLE = frozenset({"unavailable_seconds", "unavailable_seconds_total"})


def choose_columns(
    table: CellTable, given: LogFormat, needs_time: bool = True, running: Collection[Counts] = ()
) -> Columns:
    """`running`: the counts that are known to be running counters."""
    try:
        return _chosen(table, given, needs_time, running)
    except QuestionError as question:
        raise _with_rows(question, table) from None


def _with_rows(question: QuestionError, table: CellTable) -> QuestionError:
    return question.reworded(f"{question}\nIts rows were split like this:\n{first_rows(table)}")


def _chosen(
    table: CellTable, given: LogFormat, needs_time: bool, running: Collection[Counts]
) -> Columns:
    header = table.header
    stated, where, awaited = _stated(table, given)
    taken = {n for each in stated.values() for n in each}
    candidates: Candidates = {}
    for position, name in enumerate(header):
        if position not in taken and (found := meaning(name)) and found[0] not in stated:
            if found[0] == "link" and speaks_of_lock(table, position):
                continue
            candidates.setdefault(found[0], []).append((position, found[1]))

    for options in candidates.values():
        options[:] = [each for each in options if not is_last_resort(header[each[0]])] or options

    time = stated.pop("time", None)
    if time is None or (not time and needs_time):  # a live log may be told to ignore its times
        time = time_columns(table, candidates, needs_time)
    others = {role: each[0] for role, each in stated.items() if each}
    is_binned = settle_bins(table, time, candidates, others)
    _settle_rivals(table, candidates, others)
    others |= _best(header, candidates)
    if "lock" in candidates:
        check_no_rival_lock(table, {*time, *others.values()}, others["lock"])
    elif "lock" not in stated and not is_binned:
        others |= lock_by_content(table, {*time, *others.values()}, others.keys() - {*ROLES})
    if "level_dbm" not in others | stated and not is_binned:
        others |= level_by_unit(table, {*time, *others.values()})
    if others.keys() <= {*ROLES} and "lock" not in stated:
        others |= lock_by_absence(table, {*time, *others.values()})
    if "link" not in others and "link" not in stated and not where:
        others |= second_choice_link(table, {*time, *others.values()})
    counts = _unsure_counts(header, {n: at for n, at in others.items() if n not in stated}, others)
    counters = {name for each in counts if each in running for name, _ in each.titles}
    others = {f"{role}_total" if role in counters else role: at for role, at in others.items()}
    unsure = [each for each in counts if each not in running]
    suspect = suspect_column(table, {*time, *others.values(), *where}) if is_binned else {}
    has_remarks = "lock" not in others | stated and table.shape != "long" and not is_binned
    has_remarks &= not others.keys().isdisjoint(OF_THE_DEMODULATOR)
    remarks = remark_columns(table, {*time, *others.values(), *where}) if has_remarks else []
    if is_binned and _UNAVAILABLE.isdisjoint(others | stated):
        check_no_unread_outages(table, {*time, *others.values(), *where})
    columns = Columns(time, others, where, header, unsure, awaited, suspect, remarks)
    _check(table, columns, "link" in stated)
    return columns


def _stated(
    table: CellTable, given: LogFormat
) -> tuple[dict[str, list[int]], dict[int, str], dict[str, InputError]]:
    """The columns that the user has named, those of --where, and those that may yet come."""
    awaited: dict[str, InputError] = {}

    def found(spec: str, role: str, option: str) -> list[int]:
        try:
            return positions(table.header, spec, option)
        except NoSuchColumnError as error:
            if not table.is_scattered:
                raise
            if role != "time" or table.shape != "text":  # a line's time is found wherever it is
                awaited[role] = error
            return []

    stated = {
        role: found(each.source, role, f"--column {role}") if each.source else []
        for role, each in given.field_maps.items()
        if (each.source is not None or each.value is not None)
        and not (role in BIN_COUNTS and f"{role}_total" in given.field_maps)
    }
    if table.shape == "text" and stated.get("time") == [] and given.field_maps["time"].source:
        del stated["time"]
    where = {
        position: value
        for name, value in given.where.items()
        for position in found(name, "where", "--where")
    }
    return stated, where, awaited


def _settle_rivals(table: CellTable, candidates: Candidates, stated: Collection[str]) -> None:
    """Good counts serve where there is no total, and a loss ratio where there is nothing else."""
    filled = {
        role
        for role, options in candidates.items()
        if role in FIELDS and any(row[n].strip() for n, _ in options for row in table.head)
    }
    if filled or set(stated) - {*ROLES}:
        candidates.pop("loss_ratio", None)
    roles = {role.removesuffix("_total") for role in (*candidates, *stated)}
    dropped = {"good_blocks"} if "blocks" in roles or "errored_blocks" not in roles else set()
    if "loss_ratio" in roles or any(role.startswith("good_blocks") for role in stated):
        dropped = {"blocks", "errored_blocks"} if "loss_ratio" in roles else {"blocks"}
    for role in [each for each in candidates if each.removesuffix("_total") in dropped]:
        del candidates[role]


def _best(header: list[str], candidates: Candidates) -> dict[str, int]:
    def is_numbered(position: int, role: str) -> bool:
        """As a second demodulator's "Lock 2" is, over which "Lock" must not win."""
        return meaning(re.sub(r"[0-9]+\W*$", "", header[position])) == (role, True)

    best = {
        role: [n for n, exact in options if exact or is_numbered(n, role)]
        if any(exact for _, exact in options)
        else [n for n, _ in options]
        for role, options in candidates.items()
        if role not in ("time", "date")
    }
    if asked := [which_of(header, role, each) for role, each in best.items() if len(each) > 1]:
        answer = [option for question in asked for option in question.likeliest]
        raise QuestionError("\n".join(map(str, asked)), answer)
    return {role: each[0] for role, each in best.items()}


def _check(table: CellTable, columns: Columns, link_is_stated: bool) -> None:
    if not columns.others.keys() & LOG_FIELDS.keys():
        question = QuestionError(
            "no column is known as a sample field. Name one with --column FIELD=HEADER (or its "
            "number), where FIELD is such as lock, ber, esn0_db or level_dbm",
            likeliest_field(table, columns.used),
        )
        if not table.is_scattered:
            raise question
        columns.awaited[""] = _with_rows(question, table)
        return
    for role in columns.awaited.keys() & {*ROLES, "where"}:
        raise columns.awaited[role]
    if table.shape == "long" and (not link_is_stated or "link" in columns.others):
        check_one_series(table, columns)
    elif table.shape != "long" and not link_is_stated and not columns.where:
        check_one_device(table, columns)


def _unsure_counts(
    header: list[str], guessed: dict[str, int], others: Collection[str]
) -> list[Counts]:
    groups = (
        tuple(
            (name, header[guessed[name]])
            for name in pair
            if name in guessed and f"{name}_total" not in others
        )
        for pair in (("errored_blocks", "good_blocks", "blocks"), ("errored_bits", "bits"))
    )
    return [Counts(titles) for titles in groups if titles]
