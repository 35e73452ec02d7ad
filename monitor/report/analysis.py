"""The report's measured-against-predicted sections. Each is there only if the stream has its data."""

from monitor.accounting.names import StreamName
from monitor.report.fades import fade_section, rain_section
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.margins import margin_sections
from monitor.report.predictions import (
    equipment_section,
    hf_section,
    interference_section,
    sun_section,
)


def analysis(link: LinkReport, stream: int | None, entry: Json) -> Json:
    """`stream` is None for `both`."""
    settings = link.reporting.settings(StreamName(entry["link"], entry["direction"]))
    is_whole_link = stream is None or not link.link_set.two_way
    sections = {"equipment": equipment_section(settings, entry) if is_whole_link else None}
    if stream is not None:
        sections |= {
            "fades": fade_section(link, stream, settings),
            "rain": rain_section(link, stream, settings, entry),
            **margin_sections(link, stream, settings),
            "sun": sun_section(link, stream, settings),
            "interference": interference_section(link, stream, settings),
            "hf": hf_section(link, stream, settings),
        }
    return {name: section for name, section in sections.items() if section}
