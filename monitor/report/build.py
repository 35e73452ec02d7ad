"""The whole report."""

from collections.abc import Iterable

from monitor import __version__
from monitor.accounting.names import StreamName
from monitor.accounting.record import Record
from monitor.accounting.terms import Terms
from monitor.report.analysis import analysis
from monitor.report.doubts import doubts
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.scope import Scope


def build_report(links: Iterable[Record], terms: Terms, scope: Scope, read: Json) -> Json:
    """From one record for each link. `read` says how many rows went in."""
    streams: list[Json] = []
    notes: list[str] = []
    for record in links:
        notes += [*record.advice(), *doubts(record, scope)]
        if len(record.runs):
            link = LinkReport(record, terms, scope)
            numbers = {name: stream for stream, name in record.judged().items()}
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
        "title": terms.title,
        "timezone": terms.zone.key,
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
