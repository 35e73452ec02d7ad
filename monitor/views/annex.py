"""The engineering annex of the customer's report."""

from collections.abc import Iterator, Sequence
from datetime import tzinfo

from monitor.accounting.periods import from_iso
from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.analysis_text import findings_by_topic
from monitor.views.link_detail import telling_months_plot
from monitor.views.plots.accumulation import accumulation_plot
from monitor.views.plots.analysis import analysis_plots

_FEWEST_TO_ADD_UP = 3


def annex_of(streams: Sequence[Json], zone: tzinfo) -> Iterator[Json]:
    """A part for each of a link's streams of which there is something to say."""
    for stream in streams:
        is_whole, plots = stream is streams[-1], {}
        if not is_whole and (months := telling_months_plot(stream)):
            plots["Each month against its limit"] = months
        plots |= analysis_plots(stream)
        part = {
            "findings": findings_by_topic(stream),
            "plots": plots,
            "fade_month": _most_faded_month(stream),
            # The whole link's are in the report itself.
            "has_periods": not is_whole and len(w.shortest_periods(stream)) > 1,
        }
        if any(part.values()):
            # By itself this would only say again what the days say.
            if _is_spread_out(stream):
                plots["Unavailable time as it added up"] = accumulation_plot(stream, zone)
            yield part | {"stream": stream, "is_one_of_several": len(streams) > 1}


def _is_spread_out(stream: Json) -> bool:
    """Outages that came all at once add up to a plain block."""
    start, end = from_iso(stream["start"]), from_iso(stream["end"])
    tenths = {10 * (from_iso(each["start"]) - start) // (end - start) for each in stream["outages"]}
    return len(tenths) >= _FEWEST_TO_ADD_UP


def _most_faded_month(stream: Json) -> Json | None:
    faded = [
        (row["short_percent"] + row["long_percent"], month)
        for month in stream.get("fades", {}).get("months", ())
        if (row := month["thresholds"][0])["availability_factor"] is not None
    ]
    return max(faded, key=lambda pair: pair[0])[1] if faded else None
