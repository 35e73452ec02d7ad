"""What a report says of discards and retirements, so that neither betters a link without a word."""

from collections.abc import Iterable, Sequence
from datetime import tzinfo

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso, moment
from monitor.accounting.timeline.entries import Entry
from monitor.report.figures import Json
from monitor.report.scope import Scope


class Corrections:
    def __init__(self, entries: Sequence[Entry], scope: Scope) -> None:
        """Each discard among the entries names its link."""
        self._discards: dict[str | None, list[Entry]] = {}
        # By the scope and not by a stream's span, which the discard itself may have shortened.
        for entry in sorted((e for e in entries if e.kind == "discard"), key=lambda e: e.start):
            if entry.start < scope.end and entry.end > scope.start:
                self._discards.setdefault(entry.link, []).append(entry)
        self._retirements = {e.link: e for e in entries if e.kind == "retirement"}

    def of(self, name: StreamName, whole_link: bool) -> Json:
        """The stream that stands for a link has all its discards, as a direction may be gone."""
        retirement = self._retirements.get(name.link)
        return {
            "discards": [
                {"id": each.id, "start": iso(each.start), "end": iso(each.end)}
                | _signed(each)
                | {"discarded_direction": each.direction}
                for each in self._discards.get(name.link, ())
                if whole_link or each.concerns(name)
            ],
            "retired": retirement and {"at": iso(retirement.start)} | _signed(retirement),
        }

    def notes(self, links_without_figures: Iterable[str], zone: tzinfo) -> list[str]:
        def local(second: int) -> str:
            return f"{moment(second).astimezone(zone):%Y-%m-%d %H:%M:%S}"

        return [
            f"{link} has no figures here. Samples{f' of {each.direction}' if each.direction else ''} "
            f"from {local(each.start)} to {local(each.end)} were discarded: {each.reason} ({each.author})"
            for link in sorted(links_without_figures)
            for each in self._discards.get(link, ())
        ]


def _signed(entry: Entry) -> Json:
    return {"reason": entry.reason, "author": entry.author}
