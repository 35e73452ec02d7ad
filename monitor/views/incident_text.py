"""A report's incidents as plain text, each above its outages."""

from datetime import tzinfo

from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.incident_list import IncidentList
from monitor.views.incidents import title


def incident_rows(
    report: Json, kept: IncidentList, zone: tzinfo, with_names: bool
) -> list[list[str]]:
    def row(each: Json, whose: str, indent: str = "") -> list[str]:
        seconds = w.count(each["seconds"]) + "+" * each["open"]
        words = f"{whose}: " * (with_names and not each.get("common")) + each["evidence"]
        return [indent + w.local_time(each["start"], zone), seconds, w.causes(each), indent + words]

    rows = []
    for incident in kept.listed(report["incidents"]):
        if has_several := len(incident["outages"]) + incident["unlisted"] > 1:
            rows.append(row(incident, title(incident)))
        rows += (row(each, each["link"], "  " * has_several) for each in incident["outages"])
    return rows
