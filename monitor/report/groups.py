"""Totals by customer and by tag."""

from collections.abc import Iterator, Mapping

from monitor.report.figures import Json
from monitor.report.scope import tag_labels

SUMMED = (
    "available_seconds",
    "unavailable_seconds",
    "no_data_seconds",
    "outage_count",
)

Group = tuple[str, str, str]
"""`customer` or `tag`, its name, and `links` or `services`: a service repeats its links' time."""


def groups_of(customer: str | None, tags: Mapping[str, str], is_service: bool) -> Iterator[Group]:
    kind = "services" if is_service else "links"
    if customer is not None:
        yield "customer", customer, kind
    yield from (("tag", label, kind) for label in tag_labels(tags))


class GroupTotals:
    """Each link counts once, with all its directions together."""

    def __init__(self) -> None:
        self._links: dict[str, tuple[list[Group], Json]] = {}

    def add(self, stream: Json) -> Json:
        """`both` must follow a link's directions."""
        if groups := list(groups_of(stream["customer"], stream["tags"], "service" in stream)):
            _, earlier = self._links.get(stream["link"], ((), {"exceeded": 0}))
            exceeded = any(each["status"] == "exceeded" for each in stream["objectives"])
            own = {"count": 1, "exceeded": int(exceeded or earlier["exceeded"])}
            own["in_doubt"] = int(bool(stream["doubts"]))
            self._links[stream["link"]] = groups, own | {n: stream["total"][n] for n in SUMMED}
        return stream

    def rows(self) -> list[Json]:
        sums: dict[Group, Json] = {}
        for groups, own in self._links.values():
            for group in groups:
                sums[group] = {n: value + sums.get(group, {}).get(n, 0) for n, value in own.items()}
        return [total_row(group, each) for group, each in sorted(sums.items())]


def total_row(group: Group, sums: Json) -> Json:
    """`sums` has at least those that are SUMMED."""
    observed = sums["available_seconds"] + sums["unavailable_seconds"]
    whole = observed + sums["no_data_seconds"]
    return {
        **dict(zip(("by", "name", "of"), group, strict=True)),
        **sums,
        "availability_percent": 100 * sums["available_seconds"] / observed if observed else None,
        "coverage_percent": 100 * observed / whole if whole else None,
    }
