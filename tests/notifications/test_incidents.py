import random

import pytest

from monitor.live.fleet import Fleet
from monitor.live.incidents import incidents_between
from monitor.store.operations import RenameRequest, rename_link
from monitor.store.sealing import seal_journal
from tests.support.reports import exclusion
from tests.support.samples import MARCH, at, scripted

ONLY = [{"events": ["incident"]}]
HUB = {"tags": {"hub": "bergen"}}


def fleet(count, script, first=0, **more):
    return [s for n in range(first, count) for s in scripted(script(n), link=f"r{n:03}", **more)]


def test_a_message_says_what_where_since_when_and_why(station):
    samples = scripted("20g 5r 42U 100g", link="north & co", attenuation_db=4)
    server = {"public_url": "https://example.org/satlink/"}
    site = station(samples, timezone="Europe/Oslo", server=server)
    (begun,) = site.run(45)
    assert (begun.event, begun.title) == ("incident_begun", "Incident: north & co")
    assert begun.lines == [
        "north & co: down since 2026-03-01 13:00:25.",
        "Cause: propagation.",
        "Evidence: loss of lock (S.579 rec. 4.3); a fade in the 60 s before it.",
    ]
    assert begun.page == (
        "https://example.org/satlink/incident?link=north+%26+co&at=2026-03-01T12%3A00%3A25Z"
    )
    assert site.run(155, step=55) == []
    (ended,) = site.run(160)
    assert ended.title == "Incident ended: north & co"
    assert ended.lines[:2] == [
        "north & co: down from 2026-03-01 13:00:25 to 2026-03-01 13:01:07.",
        "Unavailable for 42 s in 1 outage.",
    ]


def test_a_storm_of_seventeen_outages_has_one_beginning_and_one_ending(station):
    site = station(scripted("20g " + "15U 60g " * 17 + "100g"))
    assert site.titles(45) == ["Incident: hub"]
    (ended,) = site.run(1390, step=50)
    assert "Unavailable for 4 min 15 s in 17 outages." in ended.lines


def test_a_storm_with_lulls_costs_one_more_pair_though_it_lasts_for_days(station):
    changes = [
        {"time": MARCH + 20 + turn * 1500 + after, "link": "hub", "lock": after > 0}
        for turn in range(80)
        for after in (0, 30)
    ]
    site = station(changes, ONLY, defaults={"sampling": "on-change"})
    assert site.titles(200, 20) == ["Incident: hub", "Incident ended: hub"]
    (again,) = site.run(1540, 1320) + site.run(1560)
    assert "This resumes the incident of 2026-03-01 12:00:20." in again.lines[1]
    (ended,) = site.run(125_000, 1700)
    assert "The whole incident, from 2026-03-01 12:00:20: 40 min 00 s in 80 outages." in ended.lines


def test_a_rename_neither_ends_nor_repeats_what_was_told(station, store):
    samples = scripted("20g 80U") + scripted("120U 150g", MARCH + 100, "north")
    site = station(samples, objectives={"sla": {"limit_s": 30}})
    assert site.titles(100, 10) == ["Incident: hub", "Budget exceeded: hub"]
    seal_journal(store, site.now)
    rename_link(
        store,
        "hub",
        RenameRequest(new_link="north", reason="moved", author="kari"),
        site.config,
        site.now,
    )
    assert site.titles(360, 10) == ["Incident ended: north"]


def test_five_hundred_remotes_lost_with_their_hub_are_one_message(station):
    site = station(fleet(500, lambda n: f"{3 + n % 8}g 30U 12g"), ONLY, defaults=HUB)
    (begun,) = site.run(40)
    assert (begun.title, len(begun.links)) == ("Incident: 500 links of hub=bergen", 500)
    assert "all 500 links of hub=bergen went down within 7 s" in " ".join(begun.lines)
    assert len(" ".join(begun.lines)) < 400
    assert site.titles(60, 20) + site.titles(1300, 250) == [
        "Incident ended: 500 links of hub=bergen"
    ]


@pytest.mark.parametrize(("count", "every_s"), [(500, 60), (500, 300), (3, 60), (8, 900)])
def test_remotes_polled_at_different_moments_are_one_message(station, count, every_s):
    samples = [
        {"time": MARCH + turn * every_s + n * every_s // count, "link": f"r{n}", "lock": turn != 0}
        for n in range(count)
        for turn in range(-1, 3)
    ]
    site = station(samples, ONLY, defaults=HUB | {"interval_s": every_s})
    assert len(site.run(every_s + 30, step=every_s // 12)) == 1
    assert site.titles(1400 + every_s, step=200) == [f"Incident ended: {count} links of hub=bergen"]


def test_an_incident_that_grows_and_merges_after_its_message_gets_no_other(station):
    def script(n):
        return f"{20 + n % 30}g 100U 15g"

    late = fleet(60, script, 4, arrives=MARCH + 170)
    site = station(
        fleet(2, script) + fleet(4, script, 2, arrives=MARCH + 60) + late, ONLY, defaults=HUB
    )
    assert site.titles(55) == ["2 incidents: r000, r001"]
    assert site.run(200, 10) == []
    assert site.titles(1300, 200) == ["Incident ended: 60 links of hub=bergen"]


def test_links_with_nothing_in_common_still_share_a_message(station):
    site = station(fleet(200, lambda n: f"{3 + n % 8}g {20 + n % 15}U 12g"), ONLY)
    (begun,) = site.run(60)
    assert begun.title == "200 incidents: r000, r001, r002 and 197 more"
    assert begun.lines[-1] == "And 190 more."
    assert site.titles(170) == ["200 incidents ended: r000, r001, r002 and 197 more"]


def test_a_hub_failure_is_told_though_one_remote_was_in_a_storm(station):
    samples = scripted("20g " + "20U 20g " * 12, link="wet") + fleet(8, lambda n: "300g 60U 100g")
    samples = [
        s | {"arrives": MARCH + 330} if s["link"] != "wet" and s["time"] > MARCH + 290 else s
        for s in samples
    ]
    site = station(samples, ONLY, defaults=HUB)
    assert site.titles(400, 10) == ["Incident: wet", "Incident: 9 links of hub=bergen"]


def test_a_remote_that_stays_down_hides_neither_the_hubs_return_nor_its_next_failure(station):
    samples = fleet(5, lambda n: "20g 20U 1200g 20U 20g") + scripted("20g 1260U", link="dead")
    site = station(samples, ONLY, defaults=HUB)
    assert site.titles(50) == ["Incident: 6 links of hub=bergen"]
    (mostly,) = site.run(1230, 100)
    assert mostly.title == "Incident mostly over: 6 links of hub=bergen"
    assert "5 of 6 are back, but not dead." in mostly.lines
    (again,) = site.run(1260)
    assert again.event == "incident_begun"
    assert "5 links down again since 2026-03-01 12:20:40." in again.lines


def test_a_link_that_falls_silent_while_down_is_not_called_back(station):
    site = station(scripted("20g 30U"))
    assert site.titles(200, 10) + site.titles(5000, 800) == ["Incident: hub", "Silent: hub"]


def test_a_failure_that_returns_cleanly_ends_soon_and_is_told_again_only_once(station):
    site = station(scripted("20g " + "20F 400g " * 4 + "1500g"), ONLY)
    assert site.titles(350, 25) == ["Incident: hub", "Incident ended: hub"]
    assert site.titles(3200, 100) == ["Incident: hub", "Incident ended: hub"]


def test_an_outage_after_an_early_ending_is_told_anew(station):
    site = station(scripted("20g 20U 100g 15U 60g"), [{"ended_after_s": 30}])
    told = site.run(210)
    assert [each.event for each in told] == ["incident_begun", "incident_ended"] * 2
    assert told[3].lines[1] == "Unavailable for 15 s in 1 outage."


def test_a_receiver_may_want_only_beginnings_or_only_endings(station):
    kinds = ["incident_begun", "incident_ended"]
    site = station(scripted("20g 20U 60g"), [{"events": [k], "ended_after_s": 30} for k in kinds])
    site.run(100, 10)
    assert [each.event for own in site.told for each in own] == kinds


def test_excluded_time_is_not_told_but_an_outage_that_outlasts_it_is(station, store):
    site = station(scripted("20g 30U 30g 100U"))
    store.trail.add(exclusion(MARCH + 10, MARCH + 120))
    assert site.run(120, 10) == []
    (begun,) = site.run(140)
    assert begun.lines[0] == "hub: down since 2026-03-01 12:02:00."


@pytest.mark.parametrize(
    ("start", "said"), [(0, "have been excluded"), (50, "perhaps still down: hub")]
)
def test_an_exclusion_ends_an_incident_without_calling_the_link_up(station, store, start, said):
    site = station(scripted("20g 200U"), [{"ended_after_s": 30}])
    assert len(site.run(45)) == 1
    store.trail.add(exclusion(MARCH + start, MARCH + 1000))
    (ended,) = site.run(200, 10)
    assert said in " ".join(ended.lines)


def test_history_and_old_backlog_are_not_told(station):
    objectives = {"tight": {"limit_s": 100}}
    past = [s for day in range(1, 360, 40) for s in scripted("5g 200U 15g", MARCH - day * 86_400)]
    just_before = scripted("5g 20U 1100g", MARCH - 100)
    backlog = scripted("5g 200U 15g", MARCH + 10, link="late", arrives=MARCH + 900)
    left_open = scripted("5g 200U", MARCH - 7200, link="imported", arrives=MARCH + 300)
    site = station(past + just_before + backlog + left_open, objectives=objectives)
    assert site.run(1020, 60) == []


def test_what_is_down_when_it_is_enabled_is_one_message(station):
    samples = [s for n in range(30) for s in scripted("5g 200U", MARCH - 100 - n, link=f"r{n}")]
    (only,) = station(samples).run(60, 10)
    assert len(only.links) == 30


def test_an_incident_that_ended_while_the_daemon_was_stopped_gets_its_ending(station):
    site = station(scripted("20g 100U 20g"), ONLY)
    assert len(site.run(50)) == 1
    site.stop(until=20_000)
    (ended,) = site.run(20_060)
    assert ended.lines[1] == "Unavailable for 1 min 40 s in 1 outage."


def test_one_that_was_seen_but_not_yet_told_is_not_lost(station):
    site = station(scripted("20g 100U 20g"), ONLY)
    assert site.run(32, 4) == []
    site.stop(until=20_000)
    assert [each.event for each in site.run(20_060)][-1] == "incident_ended"


def test_a_narrowed_receiver_learns_nothing_of_others(station):
    links = {f"r{n:03}": {"customer": "other-co"} for n in range(6)}
    links["r000"] = links["r001"] = {"customer": "acme", "tags": {"hub": "bergen", "band": "c"}}
    links["r002"] = {"customer": "solo"}
    links["apart"] = {"customer": "quiet"}
    receivers = [{"customer": name} for name in ("acme", "solo", "quiet")] + [
        {"tags": {"band": "c"}}
    ]
    samples = fleet(6, lambda n: f"{25 - n}g 20U 12g") + scripted("2000g", link="apart")
    site = station(samples, receivers, links=links, defaults=HUB)
    site.run(200, 10)
    site.run(2000, 600)
    acme, solo, quiet, by_tag = site.told
    assert [each.event for each in acme] == ["incident_begun", "incident_ended", "silent"]
    assert {tuple(each.links) for each in acme + by_tag} == {("r000", "r001")}
    assert "since 2026-03-01 12:00:24" in acme[0].lines[0]
    assert "all 2 links of hub=bergen" in " ".join(acme[0].lines)
    assert (solo[0].title, quiet) == ("Incident: r002", [])
    for word in ("other", "r003", "solo", " 6 ", " 7 "):
        assert word not in " ".join(
            line for each in acme + solo for line in [each.title, *each.lines]
        )


def test_a_customer_is_told_of_its_service_and_not_of_the_links_under_it(station):
    services = {"pair": {"any_of": ["r000", "r001"], "customer": "acme"}}
    site = station(fleet(2, lambda n: "20g 20U 12g"), [{"customer": "acme"}], services=services)
    told = site.run(200, 10)
    assert [each.title for each in told] == [
        "Incident: pair",
        "Incident ended: pair",
        "Silent: pair",
    ]
    assert "r00" not in repr(told)


def test_the_evidence_names_the_direction(station):
    samples = scripted("60g") + scripted("20g 40F", direction="tx")
    (begun,) = station(samples).run(50)
    assert "Evidence: tx: loss of lock (S.579 rec. 4.3); an equipment alarm" in begun.lines[-1]


@pytest.mark.parametrize("seed", [0, 25])
def test_random_fleets_with_restarts_tell_every_incident_and_few_twice(station, store, seed):
    rng = random.Random(seed)
    failures = rng.sample(range(20, 900, 40), 2)

    def script(_):
        seconds = ["g"] * 1100
        starts = [each + rng.randint(0, 8) for each in failures if rng.random() < 0.8]
        for start in starts + rng.sample(range(900), rng.randint(0, 2)):
            seconds[start : start + 30] = "U" * 30
        return " ".join(f"1{letter}" for letter in seconds)

    rules = {"gap_s": 100, "together_s": 10}
    site = station(fleet(6, script), ONLY, defaults=HUB, incidents=rules)
    site.run(stopped := rng.randrange(900), 20)
    site.stop(until=stopped + rng.randrange(30))
    site.run(1400, 20)
    incidents = list(incidents_between(Fleet(store).status(site.config, site.now), 0, site.now))
    (told,) = site.told
    for each in incidents:
        start = at(each["start"])
        assert any(
            it.event == "incident_begun" and start < it.made <= start + 150
            for it in told
            if set(it.links) & set(each["links"])
        )
        for outage in each["outages"]:
            later = (it for it in told if it.made > at(outage["end"]))
            assert any(it.event == "incident_ended" and outage["link"] in it.links for it in later)
    assert len(told) <= 4 * len(incidents)
