"""Operators' entries, and the effect of a recomputation, as text."""

from collections.abc import Callable, Iterable
from zoneinfo import ZoneInfo

from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.text import table


def trail_text(items: list[Json], zone: ZoneInfo) -> str:
    if not items:
        return "No entries.\n"

    def signed(part: Json) -> str:
        return f"{part['reason']} ({part['author']}, {w.local_time(part['made'], zone)})"

    rows = [
        [
            str(item["id"]),
            " ".join(filter(None, (item["link"] or "every link", item["direction"]))),
            w.local_time(item["start"], zone),
            w.local_time(item["end"], zone),
            item["cause"] or "excluded",
            signed(item)
            + (f"; WITHDRAWN: {signed(item['withdrawn'])}" if item["withdrawn"] else ""),
        ]
        for item in items
    ]
    return (
        "\n".join(
            table(["ID", "Link", f"From ({zone.key})", "To", "Effect", "Reason"], rows, "><<<<<")
        )
        + "\n"
    )


def comparison_text(before: Iterable[Json], after: Iterable[Json]) -> str:
    """The months of two reports' streams, side by side where they differ."""
    old, new = (
        {
            (each["link"], each["direction"], month["period"]): month
            for each in streams
            for month in each["months"]
        }
        for streams in (before, after)
    )
    columns: dict[str, Callable[[Json], int | None]] = {
        "Unavailable s": lambda month: month["unavailable_seconds"],
        "of it propagation": lambda month: month["unavailable_seconds_by_cause"]["propagation"],
        "No data s": lambda month: month["no_data_seconds"],
        "SES": lambda month: month["severely_errored_seconds"],
        "ES": lambda month: month["errored_seconds"],
        "Outages": lambda month: month["outage_count"],
    }
    rows = []
    for place in sorted(old.keys() | new.keys()):
        pairs = [
            [w.count(pick(side[place]) if place in side else None) for side in (old, new)]
            for pick in columns.values()
        ]
        if any(was != now for was, now in pairs):
            cells = [was if was == now else f"{was} -> {now}" for was, now in pairs]
            rows.append([" ".join(place[:2]), place[2], *cells])
    if not rows:
        return "No month's figures would change.\n"
    return "\n".join(table(["Stream", "Month", *columns], rows, "<<" + ">" * len(columns))) + "\n"
