"""A report's incidents for a reader, each with its outages and the evidence for their causes."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from heapq import nlargest
from operator import itemgetter

from monitor.report.figures import Json


class IncidentList:
    """Takes the links one at a time, and keeps the longest outages of each."""

    def __init__(self, most_of_a_link: int) -> None:
        self._most = most_of_a_link
        self._kept: dict[tuple[str, str], Json] = {}
        self.outage_count = 0

    def add(self, streams: Sequence[Json]) -> None:
        *directions, whole = streams
        self.outage_count += len(whole["outages"])
        for each in nlargest(self._most, whole["outages"], key=itemgetter("seconds")):
            parts = [(own["direction"], o) for own in directions for o in _within(own, each)]
            peaks = [o["peak_attenuation_db"] for o in (each, *(o for _, o in parts))]
            evidence = dict.fromkeys(f"{direction}: {o['evidence']}" for direction, o in parts)
            self._kept[whole["link"], each["start"]] = {
                "link": whole["link"],
                **{name: each[name] for name in ("start", "seconds", "open", "cause")},
                "seconds_by_cause": {c: s for c, s in each["seconds_by_cause"].items() if s},
                "in_range_s": sum(each["seconds_in_range_by_cause"].values()),
                "peak_db": max((peak for peak in peaks if peak is not None), default=None),
                "evidence": "; ".join(evidence) or each["evidence"],
                "in_doubt": any(
                    doubt["start"] <= each["end"] and doubt["end"] >= each["start"]
                    for doubt in whole["doubts"]
                ),
            }

    @property
    def listed_count(self) -> int:
        return len(self._kept)

    def listed(self, incidents: Iterable[Json]) -> Iterator[Json]:
        """Those of which an outage was kept. `outages` has only those, and `unlisted` counts the rest."""
        for incident in incidents:
            places = [(each["link"], each["start"]) for each in incident["outages"]]
            if kept := [self._kept[place] for place in places if place in self._kept]:
                yield incident | {
                    "outages": kept,
                    "unlisted": len(places) - len(kept),
                    "is_cut": any(each["in_range_s"] != each["seconds"] for each in kept),
                    "in_doubt": any(each["in_doubt"] for each in kept),
                }


def _within(direction: Json, whole: Json) -> list[Json]:
    """A direction's outages that are part of one of the whole link."""
    outages: list[Json] = direction["outages"]
    first = bisect_right(outages, whole["start"], key=itemgetter("end"))
    return outages[first : bisect_left(outages, whole["end"], key=itemgetter("start"))]
