"""Tells a table whose rows count seconds (ES, SES, UAS) from one of samples."""

import re
from collections.abc import Collection

from monitor.accounting.fields import BIN_COUNTS, FIELDS, LOG_FIELDS
from monitor.logs.columns.chosen import Candidates, column_name, spec_of
from monitor.logs.columns.headers import looks_like_time, plain, role_of
from monitor.logs.columns.times import is_by_the_minute
from monitor.logs.questions import QuestionError
from monitor.logs.tables.table import CellTable

_SEVERE_SECONDS, _UNAVAILABLE = "severely_errored_seconds", "unavailable_seconds"
_OF_EACH_SAMPLE = {"lock", "ber", "defect", "blocks", "blocks_total", "bits", "bits_total"}
_OF_OUTAGES = re.compile(r"(?<![a-z])ua[st]|availab|unavail|outage|down ?time")
_FAR_END = re.compile(r"(?<![a-z])(fe|far|remote)(?![a-z])")
_LENGTH = re.compile(r"(monitor(ing)? |pm )?(granularity|period|interval|resolution)( type)?")
_SUSPECT = frozenset({"invalid", "suspect", "suspicious", "incomplete", "partial", "not valid"})
_SUSPECT_WORDS = {
    re.compile(r"(suspect|invalid|incomplete|idf).*"): _SUSPECT | {"1", "true", "yes"},
    re.compile(r"(data )?valid( data)?|validity|complete"): _SUSPECT | {"0", "false", "no"},
    re.compile(r"integrity|status|quality"): _SUSPECT,
}


def _among(roles: Collection[str]) -> set[str]:
    return {role.removesuffix("_total") for role in roles} & {*BIN_COUNTS}


def settle_bins(
    table: CellTable, time: list[int], candidates: Candidates, stated: Collection[str]
) -> bool:
    """Whether rows count seconds. Keeps the candidates for such rows, or those for samples."""
    ses, counts = candidates.get("ses", []), _among(candidates)
    cells = {row[ses[0][0]].strip().lstrip("0") for row in table.head} if ses else set()
    is_slow = bool(ses) and is_by_the_minute(table, time)
    # Under our own name and alone, it is our flag.
    may_count = is_slow and (bool(counts) or table.header[ses[0][0]] != "ses")
    surely_counts = any(cell.isdecimal() and cell != "1" for cell in cells)
    if _among(stated) or FIELDS.keys() & {*stated} or _OF_EACH_SAMPLE & candidates.keys():
        is_binned = bool(_among(stated))
    elif ses or _SEVERE_SECONDS in counts:
        is_binned = may_count or surely_counts or bool(counts)
    else:
        is_binned = _UNAVAILABLE in counts and candidates.keys().isdisjoint(FIELDS)
    # A radio's export may give each bin's mean BER or level, which says little of an outage within it.
    beside_means = {"ber", "level_dbm"} & {*candidates} and "lock" not in candidates
    beside_means = beside_means and not FIELDS.keys() & {*stated}
    if (
        beside_means
        and not is_binned
        and _UNAVAILABLE in candidates
        and is_by_the_minute(table, time)
    ):
        raise _read_the_outages(table, candidates[_UNAVAILABLE][0][0], "beside a BER or a level")
    if is_binned and ses and _SEVERE_SECONDS not in _among([*stated, *candidates]):
        candidates[_SEVERE_SECONDS] = ses
    elif ses and not is_binned:
        counts_ses = surely_counts or (may_count and "1" in cells)
        if counts_ses or _UNAVAILABLE in counts:
            raise _flag_or_count(spec_of(table.header, ses[0][0]), is_slow)
    for role in [each for each in candidates if each in LOG_FIELDS]:
        if bool(_among([role])) != is_binned or _among([role]) & _among(stated):
            del candidates[role]
    return is_binned


def _flag_or_count(name: str, counts: bool) -> QuestionError:
    return QuestionError(
        f"{name!r} may count severely errored seconds, where ses flags a single one. If it counts "
        f"them, give --column {_SEVERE_SECONDS}={name!r}, and the counts alone are read. If it is a "
        f"flag, give --column ses={name!r}. Or leave it out with --column ses=",
        [("--column", f"{_SEVERE_SECONDS}={name}" if counts else "ses=")],
    )


def check_no_unread_outages(table: CellTable, used: Collection[int]) -> None:
    """For bins without unavailable seconds, which would be taken to have none."""
    for position, title in enumerate(map(plain, table.header)):
        if position not in used and _OF_OUTAGES.search(title) and not _FAR_END.search(title):
            raise _read_the_outages(table, position, "though not plainly in seconds")


def _read_the_outages(table: CellTable, position: int, how: str) -> QuestionError:
    name = spec_of(table.header, position)
    return QuestionError(
        f"{column_name(table.header, position)} may count each bin's unavailable time, {how}. To "
        f"read the counts alone, give --column {_UNAVAILABLE}={name!r}; a unit other than seconds "
        f"needs a scale in a mapping. Or leave it out with --column {_UNAVAILABLE}=",
        [("--column", f"{_UNAVAILABLE}={name}")] if role_of(name) == _UNAVAILABLE else [],
    )


def suspect_column(table: CellTable, used: Collection[int]) -> dict[int, frozenset[str]]:
    """The one that marks bins which the device did not count whole. Asks about bins of two lengths."""
    titles = {
        n: plain(title.replace("_", " ")) for n, title in enumerate(table.header) if n not in used
    }
    for position in (n for n, title in titles.items() if _LENGTH.fullmatch(title)):
        cells = list(dict.fromkeys(row[position].strip() for row in table.head))
        if len(cells) > 1 and not any(cell.isdigit() or looks_like_time(cell) for cell in cells):
            name = spec_of(table.header, position)
            raise QuestionError(
                f"{name!r} tells of bins of several lengths, which would count the same seconds "
                f"twice. Choose one with --where {name!r}=VALUE",
                [("--where", f"{name}={cells[0]}")],
            )
    return {
        n: words
        for n, title in titles.items()
        for form, words in _SUSPECT_WORDS.items()
        if form.fullmatch(title)
    }
