"""Operators' entries, and the effect of a recomputation, as text."""

from collections.abc import Callable, Iterable
from zoneinfo import ZoneInfo

from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.text import table

_EFFECTS = {"exclusion": "excluded", "discard": "discarded", "retirement": "retired"}


def trail_text(items: list[Json], zone: ZoneInfo) -> str:
    if not items:
        return "No entries.\n"

    def signed(part: Json) -> str:
        return f"{part['reason']} ({part['author']}, {w.local_time(part['made'], zone)})"

    rows = [
        [
            str(item["id"]),
            " ".join(filter(None, (item["link"] or "every link", item["direction"]))),
            *(
                w.local_time(item[bound], zone) if item[bound] else w.NOTHING
                for bound in ("start", "end")
            ),
            effect_in_words(item),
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


def effect_in_words(item: Json) -> str:
    if item["kind"] == "rename":
        return " ".join(filter(None, ("renamed to", item["new_link"], item["new_direction"])))
    return str(item["cause"] or _EFFECTS[item["kind"]])


def links_text(listing: Json, zone: ZoneInfo) -> str:
    def remarks(link: Json) -> str:
        found = [
            link["retired"] and f"retired since {w.local_time(link['retired'], zone)}",
            link["former_names"] and f"formerly {', '.join(link['former_names'])}",
            not link["listed"] and "not in the settings",
        ]
        return "; ".join(each for each in found if each)

    rows = [
        [
            link["link"],
            " ".join(link["directions"]) or w.NOTHING,
            w.count(link["samples"]),
            w.local_time(link["last_sample"], zone) if link["last_sample"] else w.NOTHING,
            remarks(link),
        ]
        for link in listing["links"]
    ]
    header = ["Link", "Directions", "Samples", f"Last sample ({zone.key})", ""]
    text = "\n".join(table(header, rows, "<<><<")) + "\n" if rows else "No links.\n"
    return text + (f"\n{trail_text(listing['trail'], zone)}" if listing["trail"] else "")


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
