"""Words for incidents."""

from collections.abc import Collection, Iterable

from monitor.accounting.periods import from_iso
from monitor.report.figures import Json
from monitor.views.wording import counted

_MOST_NAMES = 3


def title(incident: Json) -> str:
    """Whom it hit: "500 links of hub=bergen", or their names."""
    links = [name for name in incident["links"] if name not in incident["services"]]
    if incident["common"] and len(links) > 1:
        return f"{len(links):,} links of {incident['common']['tag']}"
    names = [*links, *incident["services"]]
    more = f" and {len(names) - _MOST_NAMES:,} more" * (len(names) > _MOST_NAMES)
    return ", ".join(names[:_MOST_NAMES]) + more


def whom(names: Iterable[str | None], services: Collection[str]) -> str:
    """Whose some outages or entries are: a name, or "3 links and 1 service"."""
    distinct = set(names)
    if len(distinct) == 1:
        return distinct.pop() or "every link"
    service_count = len(distinct.intersection(services))
    counts = (len(distinct) - service_count, "link"), (service_count, "service")
    return " and ".join(counted(*each) for each in counts if each[0])


def length_s(incident: Json) -> int:
    """From its first unavailable second to its last, with any good time between."""
    return from_iso(incident["end"]) - from_iso(incident["start"])


def causes(incident: Json) -> str:
    """The largest first."""
    seconds = incident["seconds_by_cause"]
    return ", ".join(sorted(filter(seconds.get, seconds), key=seconds.get, reverse=True))
