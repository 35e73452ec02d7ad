"""A report must say so where it rests on less than it seems to."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import monitor
from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.report.build import build_report
from monitor.report.scope import Scope
from monitor.store.journal import Uptime
from monitor.views.plots.accumulation import accumulation_plot
from monitor.views.rendering import render
from tests.support.reports import WHOLE, history_of, journal
from tests.support.samples import MARCH, at, scripted

DAY, MIDNIGHT = 86_400, at("2026-03-01T00:00Z")


def report(samples, scope=WHOLE, **link):
    config = config_from({"links": {"hub": link}})
    read = {"rows": len(samples), "rejected": 0}
    return build_report([history_of([samples], config)], config.reporting(), scope, read)


def modem_and_beacon():
    """Each every 10 s, out of step. The modem is unlocked for 100 s, and later falls silent."""
    modem = [{"time": t, "lock": not 100 <= t < 200} for t in range(0, 400, 10)]
    beacon = [{"time": t, "attenuation_db": 9 if t >= 550 else 0.2} for t in range(5, 600, 10)]
    return [each | {"time": MARCH + each["time"], "link": "hub"} for each in modem + beacon]


def test_a_beacon_that_alone_vouches_for_seconds_is_pointed_out():
    (stream,) = report(modem_and_beacon(), interval_s=10, fade_margin_db=6)["streams"]
    (doubt,) = stream["doubts"]
    assert (doubt["kind"], doubt["start"]) == ("attenuation_alone", "2026-03-01T12:00:05Z")
    beacon = [each for each in modem_and_beacon() if "lock" not in each]
    assert report(beacon, fade_margin_db=6)["streams"][0]["doubts"] == []


def test_with_a_required_field_a_beacon_can_only_condemn():
    made = report(modem_and_beacon(), interval_s=10, fade_margin_db=6, required_field="lock")
    (stream,) = made["streams"]
    assert [outage["seconds"] for outage in stream["outages"]] == [100, 50]
    assert (stream["total"]["no_data_seconds"], made["notes"]) == (155, [])


def test_a_required_field_that_never_comes_is_named():
    (note,) = report(scripted("20g"), required_field="esn0_db")["notes"]
    assert "give esn0_db, which is the link's required_field" in note


@pytest.mark.parametrize(("directions", "verdict"), [(["rx"], "met"), (["rx", "tx"], "undecided")])
def test_an_unheard_direction_keeps_the_links_objectives_undecided(directions, verdict, store):
    link = {
        "directions": directions,
        "interval_s": DAY,
        "objectives": {"contract": {"period": "day", "limit_percent": 1}},
    }
    samples = scripted("1g", start=MIDNIGHT)
    made = report(samples, **link)
    (contract,) = [o for o in made["streams"][0]["objectives"] if o["name"] == "contract"]
    assert contract["status"] == verdict
    assert ("leave out tx" in str(made["streams"][0]["doubts"])) == ("tx" in directions)
    assert ("leave out tx" in render(made, "html")) == ("tx" in directions)

    config = config_from({"links": {"hub": link}})
    last_second = [*samples, *scripted("1g", start=MIDNIGHT + DAY - 1)]
    journal(store, last_second, config, Uptime(1, MIDNIGHT, MIDNIGHT + DAY))
    statuses = Fleet(store).status(config, MIDNIGHT + DAY - 1).figures.objectives
    assert [each.status[0] for each in statuses if each.group.name == "contract"] == [verdict]


@pytest.mark.parametrize("missing", ["available", "unavailable"])
def test_the_customer_is_told_how_gaps_were_filled(missing):
    page = render(report(scripted("20g 50. 20g"), missing=missing), "html")
    assert f"counts as observed and <b>{missing}</b>" in page
    assert "No second lacks data" not in page


def test_an_outage_that_the_range_cuts_adds_only_its_part():
    scope = Scope(MARCH + 600, MARCH + 720)
    made = report(scripted("20g 900B 20g"), scope)
    (outage,) = made["streams"][0]["outages"]
    assert (outage["seconds"], outage["seconds_in_range_by_cause"]["unattributed"]) == (900, 120)
    assert "2 min 00 s in this range" in render(made, "html")
    assert "began before this range" in render(made, "html")

    just_that_part = report(scripted("120B", start=scope.start))
    assert "began before this range" not in render(just_that_part, "html")
    plots = [accumulation_plot(r["streams"][0], ZoneInfo("UTC")) for r in (made, just_that_part)]
    assert outlines(plots[0]) == outlines(plots[1]) != []


def outlines(svg):
    return re.findall(r' d="([^"]+)"', svg)


SECOND = np.arange(10_800)
FADE = (SECOND >= 1800) & (SECOND < 9000)
SOUND = {"lock": ~FADE, "attenuation_db": 9.0 * FADE}


@pytest.mark.parametrize(
    ("warning", "settings", "fields"),
    [
        (
            "known for only 50 %",
            {},
            SOUND | {"attenuation_db": np.where(SECOND % 2, np.nan, 9.0 * FADE)},
        ),
        ("read without lock", {"clear_sky_esn0_db": 12}, {"lock": ~FADE, "esn0_db": 12 - 6 * FADE}),
        (
            "threshold_above_margin",
            {"fade_margin_db": 2, "fade_threshold_db": 3},
            {"attenuation_db": 2.5 * FADE},
        ),
        (
            "low_clear_sky",
            {"clear_sky_level_dbm": "auto"},
            {"level_dbm": -40 - 10 * FADE},
        ),
        (
            "not counting 2 h 00 min 00 s of unknown cause",
            {"equipment": [{"mtbf_h": 990, "restore_h": 10}]},
            {"lock": ~FADE},
        ),
    ],
)
def test_a_figure_on_weak_ground_comes_with_a_warning(warning, settings, fields):
    def text(settings, fields):
        return render(monitor.availability(MARCH + SECOND, settings=settings, **fields), "text")

    assert warning in text({"fade_margin_db": 6} | settings, fields)
    assert warning not in text({"fade_margin_db": 6} | settings, SOUND)
