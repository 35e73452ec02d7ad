"""The report as plain text: the verdict, each stream's figures, the incidents, and the annex."""

import textwrap
from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from monitor.accounting.names import BOTH
from monitor.report.figures import Json, by_link
from monitor.report.objectives import TERMS
from monitor.views import services
from monitor.views import wording as w
from monitor.views.analysis_text import findings_by_topic
from monitor.views.doubts import by_kind
from monitor.views.incident_list import IncidentList
from monitor.views.incident_text import incident_rows
from monitor.views.verdicts import summary_of, verdicts_of

_OUTAGES_SHOWN = 50
_WIDTH = 100


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> Iterator[str]:
    """`align` has a < or > for each column."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        cells = (
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        )
        yield "  ".join(cells).rstrip()


def as_text(report: Json, annex: bool = True) -> Iterator[str]:
    """The incidents of one link follow its figures. Those of several come before them all."""
    zone, incidents = ZoneInfo(report["timezone"]), IncidentList(_OUTAGES_SHOWN)
    judged, is_thin = [], False
    for streams in by_link(report["streams"]):
        incidents.add(streams)
        judged.append(verdicts_of(streams, zone))
        is_thin |= bool(w.low_coverage(streams[-1]["total"], streams[-1]))
    summary = summary_of(judged, is_thin)
    verdict = [" ".join(map(w.sentence, filter(None, (summary.headline, summary.credit_in_words))))]
    verdict *= bool(summary.status)
    listed = list(_incidents(incident_rows(report, incidents, zone, len(judged) > 1), incidents))
    if len(judged) > 1:
        if opening := "\n\n".join("\n".join(lines) for lines in (verdict, listed) if lines):
            yield opening + "\n\n\n"
        verdict = listed = []
    explained: set[tuple[str, str]] = set()
    for number, stream in enumerate(report["streams"]):
        heading, *lines = _stream(stream, zone, explained)
        yield "\n\n\n" * bool(number) + "\n".join([heading, *verdict * (not number), *lines])
    if listed:
        yield "\n\n" + "\n".join(listed)
    if not report["streams"]:
        yield "No link has figures in this range."
    if totals := services.telling_totals(report["totals"]):
        yield "\n\n\n" + "\n".join(_totals(totals))
    if annex:
        yield from _annex(report)
    read = report["input"]
    closing = [*report["notes"], f"{read['rows']:,} rows, {read['rejected']:,} rejected."]
    yield "\n\n" + "\n".join(closing) + "\n"


def _stream(stream: Json, zone: ZoneInfo, explained: set[tuple[str, str]]) -> Iterator[str]:
    span = " to ".join(w.local_time(stream[bound], zone) for bound in ("start", "end"))
    yield f"{stream['link']} ({stream['direction']}), {span} {zone.key}"
    if whose := services.whose(stream):
        yield whose
    if stream["estimate"]:
        yield f"An estimate: {w.why_an_estimate(stream)}."
    if warning := w.coverage_warning(stream["total"], stream):
        yield warning
    if retired := w.retirement(stream, zone):
        yield retired
    for section in (
        _doubts(stream, zone, explained),
        _discards(stream, zone),
        _periods(stream),
        _members(stream),
        _objectives(stream, zone),
        _credits(stream),
        _summary(stream),
    ):
        if lines := list(section):
            yield ""
            yield from lines


def _doubts(stream: Json, zone: ZoneInfo, explained: set[tuple[str, str]]) -> Iterator[str]:
    """`both` repeats its directions' doubts, and need not explain them again."""
    summaries = by_kind(stream["doubts"])
    for each in summaries:
        yield f"DOUBT: {each.title} ({each.kind}), {each.when(zone)}"
        if stream["direction"] != BOTH or (stream["link"], each.kind) not in explained:
            yield from (
                f"  {line}"
                for line in textwrap.wrap(w.sentence(each.detail), _WIDTH, break_on_hyphens=False)
            )
        explained.add((stream["link"], each.kind))
    if any(each.stretches > 1 for each in summaries):
        yield "For each of them: --format csv --table doubts"


def _discards(stream: Json, zone: ZoneInfo) -> Iterator[str]:
    for each in stream["discards"]:
        span = " to ".join(w.local_time(each[bound], zone) for bound in ("start", "end"))
        whose = f" of {each['discarded_direction']}" if each["discarded_direction"] else ""
        yield f"DISCARDED: samples{whose} from {span}: {each['reason']} ({each['author']})"


def _periods(stream: Json) -> Iterator[str]:
    listed = w.shortest_periods(stream)
    labelled = [(each["period"] + ("" if each["complete"] else "*"), each) for each in listed]
    if len(listed) > 1:
        labelled.append(("total", stream["total"]))
    columns = {
        "Available s": "available_seconds",
        "Unavailable s": "unavailable_seconds",
        "No data s": "no_data_seconds",
    }
    if stream["total"]["excluded_seconds"]:
        columns["Excluded s"] = "excluded_seconds"
    if "saved_seconds" in listed[0]:
        columns["Saved s"] = "saved_seconds"
    columns |= {"SES": "severely_errored_seconds", "Outages": "outage_count"}
    rows = [
        [
            label,
            w.percent(each["availability_percent"]),
            *(w.count(each[name]) for name in columns.values()),
            w.percent(each["coverage_percent"], 2),
            "low" if w.low_coverage(each, stream) else "",
        ]
        for label, each in labelled
    ]
    title = "Month" if listed is stream["months"] else "Period"
    yield from table(
        [title, "Availability", *columns, "Coverage", ""], rows, "<" + ">" * (len(columns) + 3)
    )
    if not all(each["complete"] for each in listed):
        yield "* in part"


def _members(stream: Json) -> Iterator[str]:
    if service := stream.get("service"):
        yield from textwrap.wrap(
            f"{services.made_of(service)} {services.saved(stream)}", _WIDTH, break_on_hyphens=False
        )
        rows = [[each["name"], w.count(each["unavailable_seconds"])] for each in service["members"]]
        yield from table(["Member", "Unavailable s"], rows, "<>")


def _totals(totals: list[Json]) -> Iterator[str]:
    counts = {
        "Unavailable s": "unavailable_seconds",
        "Outages": "outage_count",
        "Exceeded": "exceeded",
        "In doubt": "in_doubt",
    }
    rows = [
        [
            f"{each['by']} {each['name']}",
            services.counted(each),
            w.percent(each["availability_percent"]),
            *(w.count(each[name]) for name in counts.values()),
            w.percent(each["coverage_percent"], 2),
        ]
        for each in totals
    ]
    yield from table(["Total", "Of", "Availability", *counts, "Coverage"], rows, "<<>>>>>>")


def _objectives(stream: Json, zone: ZoneInfo) -> Iterator[str]:
    listed, rows = stream["objectives"], []
    for each in listed:
        used, allowed, unit = w.budget(each)
        verdict = each["status"].upper() if each["status"] == "exceeded" else each["status"]
        amounts = (f"{w.count(amount)} {unit}" for amount in (used, allowed))
        rows.append([each["name"], each["period"], w.limit(each), *amounts, verdict])
    header, align = ["Objective", "Period", "Limit", "Used", "Allowed", "Status"], "<<>>><"
    further = {
        ("Achieved", ">"): [w.achieved(each) for each in listed],
        ("Credit", ">"): [w.credit(each) for each in listed],
        ("Judged on", "<"): [w.own_period(each, zone) for each in listed],
    }
    for (title, side), cells in further.items():
        if any(cells):
            header, align = [*header, title], align + side
            rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    if rows:
        yield from table(header, rows, align)
    for name, each in {each["name"]: each for each in listed if each.keys() & TERMS}.items():
        yield from textwrap.wrap(f"{name}: {w.scope(each)}.", _WIDTH, subsequent_indent="  ")


def _credits(stream: Json) -> Iterator[str]:
    for each in stream["objectives"]:
        if each.get("credit"):
            yield f"Credit under {each['name']} for {each['period']}: {w.credit(each)}"
            for step in each["credit_working"]:
                yield from textwrap.wrap(
                    step, _WIDTH, initial_indent="  ", subsequent_indent="    "
                )


def _incidents(rows: list[list[str]], kept: IncidentList) -> Iterator[str]:
    if rows:
        yield from table(["Incident from", "Seconds", "Cause", "Evidence"], rows, "<><<")
    if any(seconds.endswith("+") for _, seconds, *_ in rows):
        yield "+ not seen to end"
    if kept.listed_count < kept.outage_count:
        yield (
            f"The {kept.listed_count:,} longest of {kept.outage_count:,} outages; "
            "for all: --format csv --table incidents, or --table outages"
        )


def _annex(report: Json) -> Iterator[str]:
    heading = "\n\nAnnex: engineering analysis"
    for stream in report["streams"]:
        if topics := findings_by_topic(stream):
            lines = (line for each in topics.values() for line in each)
            whose = f"\n\n{stream['link']} ({stream['direction']})"
            yield heading + "\n  ".join([whose, *lines])
            heading = ""


def _summary(stream: Json) -> Iterator[str]:
    total, worst = stream["total"], stream["worst_month"]
    if not stream["outages"]:
        yield w.no_outages(stream)
    if worst and len(stream["months"]) > 1:
        share = w.percent(worst["of_period_percent"])
        low = w.low_coverage(worst, stream)
        yield f"Worst month: {worst['period']}, unavailable for {share} of it{low and f' ({low})'}."
    if (mean := stream["mean_worst_month_percent"]) is not None:
        yield f"Mean of each year's worst month (ITU-R P.581): {w.percent(mean)}."
    if total["outage_count"]:
        between = round(total["mean_time_between_outages_seconds"])
        yield (
            f"Mean outage {w.duration(round(total['mean_outage_seconds']))}, "
            f"longest {w.duration(total['longest_outage_seconds'])}, "
            f"mean time between them {w.duration(between)}."
        )
    if w.began_earlier(stream):
        yield w.BEGAN_EARLIER
    if total["errored_seconds"] is not None:
        background = total["background_block_errors"]
        blocks = "" if background is None else f", {w.count(background)} background block errors"
        yield f"{w.count(total['errored_seconds'])} errored seconds{blocks}."
