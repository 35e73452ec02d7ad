import json
import random

import pytest

from monitor.config.load import config_from
from monitor.errors import InputError
from monitor.live.fleet import Fleet
from monitor.live.incidents import incident_at, incidents_between
from monitor.report import incidents as module
from monitor.report.build import build_report
from monitor.report.scope import Scope
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from monitor.views.rendering import as_json, render
from tests.support.reports import WHOLE, attribution, exclusion, history_of, journal
from tests.support.samples import MARCH, at, scripted


def station(scripts, tags=None, **document):
    tags = tags or (lambda link: {"hub": "bergen"})
    config = config_from({"links": {link: {"tags": tags(link)} for link in scripts}} | document)
    samples = [
        {"attenuation_db": 0.2} | sample
        for link, script in scripts.items()
        for sample in scripted(script, link=link)
    ]
    return sorted(samples, key=lambda sample: sample["time"]), config


def report(samples, config, entries=(), scope=WHOLE):
    return build_report([history_of([samples], config)], config.reporting(entries), scope, {})


def incidents(scripts, tags=None, **document):
    return report(*station(scripts, tags, **document))["incidents"]


def outline(found):
    return [(at(i["start"]) - MARCH, len(i["links"]), i["outage_count"]) for i in found]


def remotes(count, script, first=0):
    return {f"r{n:03}": script(n) if callable(script) else script for n in range(first, count)}


def test_a_storm_is_one_incident_and_a_later_outage_another():
    storm, later = found = incidents({"a": "20g " + "15U 40g " * 17 + "1761g 12U 20g"})
    assert outline(found) == [(20, 1, 17), (20 + 55 * 17 + 1761, 1, 1)]
    assert (storm["seconds"], at(storm["end"]) - MARCH) == (255, 20 + 55 * 16 + 15)
    assert storm["evidence"] == "17 outages close together"
    assert later["evidence"] == "one outage; no fade at its start"
    assert storm["common"] is None


@pytest.mark.parametrize(("gap_s", "count"), [(39, 2), (40, 1)])
def test_the_gap_is_a_setting(gap_s, count):
    assert len(incidents({"a": "20g 15U 40g 15U 20g"}, incidents={"gap_s": gap_s})) == count


def test_five_hundred_remotes_lost_with_their_hub_are_one_incident():
    (hub,) = incidents(remotes(500, lambda n: f"{15 + n % 5}g 20U 12g") | {"spared": "50g"})
    assert (len(hub["links"]), hub["seconds"], hub["cause"]) == (500, 10_000, "equipment")
    assert hub["evidence"] == (
        "500 of the 501 links of hub=bergen went down within 4 s; "
        "all showed no fade first, as when a hub or a satellite fails"
    )
    assert (hub["common"]["faded"], hub["common"]["not_faded"]) == (0, 500)


def test_the_evidence_says_who_faded_first():
    (rain,) = incidents(remotes(4, "20g 20r 20U 12g") | {"x": "41g 20U 12g"})
    assert rain["evidence"] == (
        "all 5 links of hub=bergen went down within 1 s; 4 had faded first; 1 showed no fade first"
    )


@pytest.mark.parametrize(
    ("scripts", "tags", "rules", "count"),
    [
        (remotes(4, "20g 20U 12g"), lambda link: {}, {}, 4),
        (remotes(4, "20g 20U 12g"), lambda link: {"site": link}, {}, 4),
        (remotes(4, "20g 20U 12g"), None, {"min_links": 5}, 4),
        (remotes(4, "20g 20U 12g"), lambda link: {"a": "1", "b": link}, {"tags": ["b"]}, 4),
        (remotes(4, lambda n: f"{20 + 31 * n}g 20U 12g"), None, {}, 4),
        (remotes(4, lambda n: f"{20 + 30 * n}g 20U 12g"), None, {}, 1),
        (remotes(2, "20g " + "10U 10g " * 4) | {"x": "99g"}, None, {}, 2),
        (remotes(3, "20g 20U 12g") | remotes(31, "50g", 3), None, {}, 3),
        (remotes(3, "20g 20U 12g") | remotes(30, "50g", 3), None, {}, 1),
    ],
)
def test_a_common_cause_needs_enough_links_of_a_tag_at_once(scripts, tags, rules, count):
    assert len(incidents(scripts, tags, incidents=rules)) == count


def test_of_several_tags_the_one_that_fits_names_the_incident():
    def tags(link):
        n = int(link[1:])
        return {"band": "ku", "beam": f"b{n % 2}", "hub": "north" if n < 8 else "south"}

    (hub,) = incidents(remotes(8, "20g 20U 12g") | remotes(20, "52g", 8), tags)
    assert (hub["common"]["tag"], len(hub["links"])) == ("hub=north", 8)


def test_a_remotes_own_storm_neither_starts_nor_joins_two_failures_of_its_hub():
    scripts = remotes(5, "300g 20U 400g 20U 300g") | {"wet": "20g " + "20U 20g " * 25}
    found = incidents(scripts, incidents={"gap_s": 100, "together_s": 5})
    assert outline(found) == [(20, 1, 7), (300, 6, 9), (460, 1, 14), (720, 5, 5)]


def test_a_hub_that_keeps_failing_is_one_incident_with_its_remotes_shaky_return():
    scripts = remotes(5, "20g " + "20U 100g " * 3) | {"x": "20g 20U 330g 15U 20g"}
    assert outline(incidents(scripts)) == [(20, 6, 17)]


def test_rain_on_one_remote_soon_after_is_no_part_of_its_hubs_failure():
    hub, rain = incidents(remotes(5, "20g 20U 400g") | {"x": "20g 22U 200g 20r 90U 20g"})
    assert outline([hub, rain]) == [(20, 6, 6), (262, 1, 1)]
    assert hub["common"]["median_outage_s"] == 20


def test_a_remote_that_never_returns_does_not_swallow_the_next_failure():
    found = incidents(remotes(5, "20g 20U 1900g 20U 20g") | {"dead": "20g 2000U"})
    assert outline(found) == [(20, 6, 6), (1940, 5, 5)]
    assert [each["open"] for each in found] == [True, False]


def test_two_directions_count_as_one_link():
    samples = scripted("20g 20U 30g") + scripted("30g 20U 20g", direction="tx")
    (only,) = report(sorted(samples, key=lambda each: each["time"]), config_from({}))["incidents"]
    assert [(o["direction"], o["seconds"]) for o in only["outages"]] == [("both", 30)]


def test_a_services_outage_goes_with_the_link_that_took_it_down():
    scripts = {"main": "20g 2000U 20g", "spare": "1500g 30U 510g"}
    main, spare = incidents(scripts, services={"pair": {"any_of": ["main", "spare"]}})
    assert (main["links"], spare["links"], spare["services"]) == (
        ["main"],
        ["pair", "spare"],
        ["pair"],
    )
    assert (spare["seconds"], spare["outage_count"], len(spare["outages"])) == (30, 1, 2)


def test_entries_change_incidents_and_grouping_changes_no_figure():
    scripts = remotes(4, "20g 20U 12g")
    samples, config = station(scripts)
    entries = [exclusion(MARCH, MARCH + 60, link="r000"), attribution(MARCH, MARCH + 60, "sun")]
    (hub,) = report(samples, config, entries)["incidents"]
    assert (hub["links"], hub["cause"]) == (["r001", "r002", "r003"], "sun")
    apart = report(*station(scripts, incidents={"min_links": 9}))
    assert apart["streams"] == report(samples, config)["streams"]


def test_a_report_of_a_range_has_the_incidents_of_its_outages():
    samples, config = station({"a": "20g 20U 1900g 20U 20g"})
    found = report(samples, config, scope=Scope(MARCH + 1950, MARCH + 3000))["incidents"]
    assert outline(found) == [(1940, 1, 1)]


def test_a_misspelt_tag_is_refused():
    with pytest.raises(InputError, match=r"incidents\.tags: no tag is called 'hubb'.*hub"):
        station({"a": "1g"}, incidents={"tags": ["hubb"]})


def test_many_incidents_are_made_as_they_are_written(monkeypatch):
    samples, config = station(remotes(3, lambda n: f"{20 + 70 * n}g 20U 1900g 20U 20g"))
    plain = report(samples, config)
    monkeypatch.setattr(module, "_MOST_PLAIN_OUTAGES", 0)
    monkeypatch.setattr(module, "_INCIDENTS_AT_ONCE", 4)
    assert render(report(samples, config), "json") == as_json(plain)
    assert len(json.loads(as_json(plain))["incidents"]) == 6


def test_the_main_incidents_are_the_largest_and_those_that_go_on(tmp_path):
    scripts = {"large": "20g 90U 20g", "small": "30g 40U 60g", "open": "115g 15U"}
    samples, config = station(scripts, lambda link: {})
    with Store(tmp_path / "state", create=True) as store:
        journal(store, samples, config)
        found = incidents_between(Fleet(store).status(config, MARCH + 130), MARCH, MARCH + 130)
    assert [each["links"] for each in found.main(1, 1)] == [["open"], ["large"]]


def random_fleet(rng):
    common = sorted(rng.sample(range(20, 1400, 30), 4))

    def script(_):
        starts = [s + rng.randint(0, 6) for s in common if rng.random() < 0.7]
        seconds = ["g"] * 1500
        for start in starts + rng.sample(range(1400), rng.randint(0, 4)):
            length = rng.choice([10, 15, 40, 300])
            seconds[start : start + length] = "U" * length
        return " ".join(f"1{letter}" for letter in seconds[:1500])

    return station(
        remotes(8, script),
        lambda link: {"hub": str(int(link[1:]) % 2), "band": "ku"},
        incidents={"gap_s": rng.choice([0, 20, 60]), "together_s": 5},
        services={"pair": {"any_of": ["r000", "r001"]}, "chain": {"all_of": ["r002", "r003"]}},
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_outage_is_in_one_incident_and_any_range_of_the_live_fleet_agrees(seed, tmp_path):
    samples, config = random_fleet(rng := random.Random(seed))
    whole = report(samples, config)
    assert sorted((o["link"], o["start"]) for i in whole["incidents"] for o in i["outages"]) == [
        (each["link"], outage["start"]) for each in whole["streams"] for outage in each["outages"]
    ]
    with Store(tmp_path / "state", create=True) as store:
        journal(store, samples, config)
        seal_journal(store, MARCH + 1500)
        status = Fleet(store).status(config, MARCH + rng.choice([1500, 5 * 86_400]))
    for start in range(MARCH, MARCH + 1500, 70):
        assert list(incidents_between(status, start, start + 10)) == [
            each
            for each in whole["incidents"]
            if at(each["start"]) < start + 10 and at(each["end"]) > start
        ]
    for each in whole["incidents"]:
        last = each["outages"][-1]
        assert incident_at(status, last["link"], at(last["end"]) - 1) == each
    assert incident_at(status, "r000", MARCH - 1) is None


@pytest.mark.parametrize(("count", "every_s"), [(3, 300), (5, 300), (8, 900)])
def test_a_small_hub_that_is_polled_slowly_fails_as_one(count, every_s):
    samples = [
        {"time": MARCH + turn * every_s + n * every_s // count, "link": f"r{n}", "lock": turn != 0}
        for turn in range(-20, 3)
        for n in range(count)
    ]
    config = config_from({"defaults": {"tags": {"hub": "bergen"}}})
    assert outline(report(samples, config)["incidents"]) == [(0, count, count)]


def test_links_that_came_later_do_not_break_up_a_hubs_failure():
    scripts = remotes(4, "20g 30U 20g") | remotes(60, "100. 20g", first=4)
    (found,) = incidents(scripts)
    assert (found["common"]["links"], found["common"]["of_links"]) == (4, 4)


def test_a_window_takes_its_time_out_of_the_fleets_incidents_years_later(store):
    window = {"start": "12:00", "end": "12:01", "reason": "works"}
    samples, config = station({"north": "20g 30U 40g 15U 20g"}, windows=[window])
    journal(store, samples, config)
    seal_journal(store, MARCH + 200)
    later = MARCH + 4 * 365 * 86_400
    found = list(incidents_between(Fleet(store).status(config, later), 0, later))
    assert (outline(found), found) == ([(90, 1, 1)], report(samples, config)["incidents"])
