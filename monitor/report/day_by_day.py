"""The seconds of each of a link's days, for the picture in the customer's report."""

from itertools import pairwise

from monitor.accounting.periods import Period, periods
from monitor.accounting.steps import DAY_S, second_of
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.listing import Listing

LONGEST_IN_STEPS_S = 3 * DAY_S + 3600
"""So few days make no picture, and are also given in finer steps."""
MOST_DAYS = 5 * 366  # one stray time must not cost a calendar of decades
_STEPS = 480


def day_by_day(link: LinkReport, stream: int) -> Json:
    """Of a whole link. Each part has columns, in which times are Unix seconds."""
    start, end = link.span(stream)
    days = periods("day", max(start, end - MOST_DAYS * DAY_S), end, link.reporting.zone)
    found = {"days": _columns(link, stream, days)}
    if end - start <= LONGEST_IN_STEPS_S:
        edges = [*range(start, end, -((start - end) // _STEPS)), end]
        found["steps"] = _columns(link, stream, [Period("", *each) for each in pairwise(edges)])
    return found


def _columns(link: LinkReport, stream: int, listed: list[Period]) -> Json:
    listing = Listing.of({stream: listed})
    totals = link.index.totals(*link.bounds(listing))
    return {
        "start": second_of(listing.start).tolist(),
        "end": second_of(listing.end).tolist(),
        "available_seconds": totals.available.tolist(),
        "unavailable_seconds": totals.unavailable.tolist(),
        "no_data_seconds": totals.no_data.tolist(),
        "excluded_seconds": totals.excluded.tolist(),
    }
