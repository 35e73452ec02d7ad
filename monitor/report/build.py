"""The whole report."""

from collections.abc import Iterable, Iterator

from monitor import __version__
from monitor.accounting.audience import disguised
from monitor.accounting.history import History
from monitor.accounting.settings import ReportSettings
from monitor.report.analysis import with_analysis
from monitor.report.breakdown import with_breakdown
from monitor.report.corrections import Corrections
from monitor.report.figures import Json
from monitor.report.groups import GroupTotals
from monitor.report.incidents import IncidentGatherer
from monitor.report.link import LinkReport
from monitor.report.packed import gathered
from monitor.report.scope import Scope
from monitor.report.services import whole_entries


def build_report(
    histories: Iterable[History], reporting: ReportSettings, scope: Scope, read: Json
) -> Json:
    """From histories of whole links, in the order of their names. `read` says how many rows went in.

    The streams of a large report are `PackedStreams` and its incidents `Incidents`, in place of lists.
    """
    notes: list[str] = []
    absent: set[str] = set()
    outages = IncidentGatherer(reporting.incidents)

    def entries() -> Iterator[Json]:
        for given in histories:
            history, as_shown = disguised(given, reporting)
            links = {name.link for name in history.names.values()}
            absent.update(links if history.shown is None else links.intersection(history.shown))
            notes.extend(history.advice())
            if history.judged:
                link = LinkReport(history, as_shown, scope)
                absent.difference_update(link.link_set.names[n].link for n in link.streams)
                outages.add(link)
                yield from with_breakdown(link, with_analysis(link, whole_entries(link)))

    totals = GroupTotals()
    streams = gathered(map(totals.add, entries()))
    notes += Corrections(reporting.entries, scope).notes(absent, reporting.zone)
    return {
        "version": __version__,
        "title": reporting.title,
        "timezone": reporting.zone.key,
        "input": read,
        "notes": list(dict.fromkeys(notes)),
        "incidents": outages.incidents(),
        "streams": streams,
        "totals": totals.rows(),
    }


def any_exceeded(report: Json) -> bool:
    return any(
        objective["status"] == "exceeded"
        for stream in report["streams"]
        for objective in stream["objectives"]
    )
