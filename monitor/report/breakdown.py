"""A report's days or quarter hours, which are most of it, and so are made a few streams at a time."""

from collections.abc import Iterable, Iterator

from monitor.accounting.history import History
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import DAY_S, QUARTER_S
from monitor.report.day_by_day import day_by_day
from monitor.report.fades import fade_tables
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.report.services import add_saved_time
from monitor.report.streams import period_figures

_PERIODS_AT_ONCE = 10_000


def with_breakdown(link: LinkReport, entries: dict[int, Json]) -> Iterator[Json]:
    if link.scope.is_drawn:
        for stream in filter(link.link_set.is_whole_link, entries):
            entries[stream]["day_by_day"] = day_by_day(link, stream)
    if link.scope.by == "month":
        yield from entries.values()
    else:
        for streams in _few_at_a_time(link, entries):
            yield from _broken_down(link, {stream: entries[stream] for stream in streams})


def _broken_down(link: LinkReport, entries: dict[int, Json]) -> Iterator[Json]:
    unit = link.scope.by
    figures = period_figures(link, link.listing(unit, entries))
    add_saved_time(link, unit, figures)
    faded = [n for n, entry in entries.items() if unit == "day" and "fades" in entry]
    fades = fade_tables(link, link.listing(unit, faded)) if faded else {}
    for stream, entry in entries.items():
        more: Json = {"days" if unit == "day" else "quarter_hours": figures[stream]}
        if stream in fades:
            more["fades"] = entry["fades"] | {"days": fades[stream]}
        yield entry | more


def lists_more_than(
    most: int, histories: Iterable[History], reporting: ReportSettings, scope: Scope
) -> bool:
    """Of days or quarter hours. It costs far less than the report would."""
    count = 0
    for history in histories if scope.by != "month" else ():
        if history.judged:
            link = LinkReport(history, reporting, scope)
            if (count := count + sum(_periods(link, n) for n in link.streams)) > most:
                return True
    return False


def _few_at_a_time(link: LinkReport, streams: Iterable[int]) -> Iterator[list[int]]:
    some, count = list[int](), 0
    for stream in streams:
        some.append(stream)
        if (count := count + _periods(link, stream)) >= _PERIODS_AT_ONCE:
            yield some
            some, count = [], 0
    if some:
        yield some


def _periods(link: LinkReport, stream: int) -> int:
    start, end = link.span(stream)
    return -((start - end) // (DAY_S if link.scope.by == "day" else QUARTER_S))
