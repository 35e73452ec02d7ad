"""A statement groups outages as the store's report does, and stands for that too."""

from tests.support.commands import figures, refusal
from tests.support.report_kinds import SEVERAL_LINKS, several_links
from tests.support.statements import Station, edited, parts_of, signed_anew


def test_its_incidents_follow_the_stations_settings_and_are_checked(tmp_path):
    station = Station(tmp_path).set(SEVERAL_LINKS + "[incidents]\ngap_s = 150\n")
    issued = station.take(several_links()).close().file
    chosen = "--config", station.settings, "--period", "2026-03", "--customer", "acme"
    incidents = figures("verify", issued)["report"]["incidents"]
    assert incidents == figures("report", *chosen)["incidents"]
    assert [each["outage_count"] for each in incidents if each["start"][:10] == "2026-03-12"] == [
        *(1, 1, 1, 1, 2)
    ]

    for part, change in (
        ("basis.json", lambda basis: basis["incidents"].update(gap_s=900)),
        ("figures.json", lambda report: report["incidents"].pop()),
        ("figures.json", lambda report: report["incidents"][1]["links"].pop()),
    ):
        changed = signed_anew(tmp_path / "changed.zip", edited(parts_of(issued), part, change))
        assert "incident at 2026-03-" in refusal("verify", changed)
