"""The whole report."""

from collections.abc import Iterable

from monitor import __version__
from monitor.accounting.history import History
from monitor.accounting.names import StreamName
from monitor.accounting.settings import ReportSettings
from monitor.report.analysis import analysis
from monitor.report.doubts import doubts
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.scope import Scope


def build_report(
    links: Iterable[History], reporting: ReportSettings, scope: Scope, read: Json
) -> Json:
    """From one record for each link. `read` says how many rows went in."""
    streams: list[Json] = []
    notes: list[str] = []
    for history in links:
        notes += [*history.advice(), *doubts(history, scope)]
        if len(history.runs):
            link = LinkReport(history, reporting, scope)
            numbers = {name: stream for stream, name in history.judged().items()}
            for entry in link.streams():
                stream = numbers.get(StreamName(entry["link"], entry["direction"]))
                streams.append(entry | analysis(link, stream, entry))
                if unheard := " and ".join(entry["unheard_directions"]):
                    notes.append(
                        f"{entry['link']}: the figures leave out {unheard}, which the settings "
                        "list but which has no judged second"
                    )
    return {
        "version": __version__,
        "title": reporting.title,
        "timezone": reporting.zone.key,
        "input": read,
        "notes": notes,
        "streams": streams,
    }


def any_exceeded(report: Json) -> bool:
    return any(
        objective["status"] == "exceeded"
        for stream in report["streams"]
        for objective in stream["objectives"]
    )
