"""Words for services, and for totals by customer and tag."""

from monitor.report.figures import Json
from monitor.report.scope import tag_labels
from monitor.views import wording as w


def whose(stream: Json) -> str:
    """Its customer and tags."""
    parts = {"Customer": stream["customer"], "Tags": ", ".join(tag_labels(stream["tags"]))}
    return " ".join(f"{title}: {text}." for title, text in parts.items() if text)


def made_of(service: Json) -> str:
    names = [each["name"] for each in service["members"]]
    if service["joining"] == "any_of":
        return f"A service that is up while {' or '.join(names)} is."
    return f"A service that needs {' and '.join(names)}."


def saved(stream: Json) -> str:
    """Empty unless it has a backup path."""
    first, *others = stream["service"]["members"]
    if "saved_seconds" not in stream["total"] or not others:
        return ""
    return (
        f"The {'second path' if len(others) == 1 else 'other paths'} saved "
        f"{w.duration(stream['total']['saved_seconds'])}: time in which {first['name']} was "
        "unavailable and the service was available."
    )


def telling_totals(totals: list[Json]) -> list[Json]:
    """None if every row would only repeat one link's figures."""
    return totals if any(each["count"] > 1 for each in totals) else []


def counted(total: Json) -> str:
    return w.counted(total["count"], total["of"].removesuffix("s"))
