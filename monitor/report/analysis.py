"""The report's measured-against-predicted sections. Each is there only if the stream has its data."""

from monitor.report.fades import fade_sections, rain_section
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.margins import margin_sections
from monitor.report.predictions import (
    equipment_section,
    hf_section,
    interference_section,
    sun_section,
)


def with_analysis(link: LinkReport, entries: dict[int, Json]) -> dict[int, Json]:
    if not entries:
        return {}
    fades, margins, found = fade_sections(link), margin_sections(link, entries), {}
    for stream, entry in entries.items():
        settings = link.link_set.settings[stream]
        is_whole_link = link.link_set.is_whole_link(stream) and "service" not in entry
        sections = {"equipment": equipment_section(settings, entry) if is_whole_link else None}
        if link.link_set.is_direction(stream):
            sections |= {
                "fades": fades.get(stream),
                "rain": rain_section(link, stream, settings, entry),
                **margins[stream],
                "sun": sun_section(link, stream, settings),
                "interference": interference_section(link, stream, settings),
                "hf": hf_section(link, stream, settings),
            }
        found[stream] = entry | {name: section for name, section in sections.items() if section}
    return found
