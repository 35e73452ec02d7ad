from monitor.accounting.names import StreamName
from monitor.notifications.conditions import Condition, Conditions, Timing
from tests.support.reports import attribution, exclusion
from tests.support.samples import MARCH, at, scripted

BROKER = {"type": "mqtt", "name": "broker"}


def test_five_hundred_links_falling_silent_over_a_minute_are_one_message(station):
    samples = [
        {"time": MARCH + turn * 60 + n * 60 // 500, "link": f"r{n:03}", "lock": True}
        for n in range(500)
        for turn in (-1, 0, 7, 8, 9, 10)
    ]
    site = station(samples, defaults={"interval_s": 60})
    (silent,) = site.run(400, 10)
    assert silent.title == "Silent: 500 links"
    assert silent.lines[0] == "r000 rx: no usable sample since 2026-03-01 12:00:00."
    assert site.titles(640, 10) == ["Heard again: 500 links"]


def test_a_short_silence_is_not_told_nor_a_short_return(station):
    site = station(scripted("10g 40. 10g 150. 20g 100. 100g"))
    assert site.run(120, 10) == []
    assert site.titles(380, 10) == ["Silent: hub"]
    assert site.titles(430, 10) == ["Heard again: hub"]


def test_silence_is_told_only_once_its_exclusion_is_over(station, store):
    site = station(scripted("20g"))
    store.trail.add(exclusion(MARCH + 10, MARCH + 5000))
    assert site.run(5000, 250) == []
    assert site.titles(5100, 20) == ["Silent: hub"]


def test_a_restart_is_no_silence_but_a_link_lost_meanwhile_is(station):
    site = station(scripted("30g 8990. 200g") + scripted("30g", link="lost"))
    site.run(30, 10)
    site.stop(until=9000)
    assert site.titles(9200, 10) == ["Silent: lost"]


def test_a_dead_source_speaks_for_its_links(station):
    names = [f"r{n}" for n in range(50)]
    samples = [s for n in names for s in scripted("10g" + " 290. 200g" * (n != "r7"), link=n)]
    links = {"r1": {"customer": "acme"}}
    site = station(samples, [{}, {"customer": "acme"}], sources=[BROKER], links=links)
    site.feeds = {StreamName(name): ["broker"] for name in names}
    site.sources_down = {"broker": (MARCH + 10, "connection refused")}
    (down,) = site.run(300, 20)
    assert (down.title, down.links) == ("Source down: broker", [])
    assert down.lines == [
        "broker: down since 2026-03-01 12:00:10: connection refused. "
        "It serves 50 links: r0, r1, r10 and 47 more."
    ]
    site.sources_down = {}
    assert site.titles(480, 20) == ["Source up again: broker", "Silent: r7"]
    assert [each.title for each in site.told[1]] == ["Silent: r1", "Heard again: r1"]


def test_a_source_that_is_down_from_the_start_speaks_for_the_links_it_may_have(station):
    site = station(scripted("10g"), sources=[BROKER])
    site.sources_down = {"broker": (MARCH, "connecting")}
    assert site.titles(300, 30) == ["Source down: broker"]


def test_a_budget_is_told_when_nearly_spent_when_exceeded_and_when_it_has_room(station, store):
    samples = scripted("10g 79U 60g 11U 60g 20U 300g")
    site = station(samples, [{"events": ["budget"]}], objectives={"sla": {"limit_s": 100}})
    assert site.run(145, 10) == []
    (nearly,) = site.run(210, 10)
    assert (nearly.title, nearly.lines) == (
        "Budget nearly spent: hub",
        ["hub rx: sla (this month) has used 90 of 100 s; 10 s left."],
    )
    assert site.titles(300, 10) == ["Budget exceeded: hub"]
    store.trail.add(attribution(MARCH, MARCH + 100, "customer"))
    (clear,) = site.run(500, 20)
    assert (clear.event, clear.lines) == (
        "budget_clear",
        ["hub rx: sla (this month) has used 31 of 100 s; 1 min 09 s left."],
    )


def test_an_interference_budget_is_told_though_no_outage_spends_it(station):
    objective = {"i_over_n_above_db": 0, "limit_percent": 0.001, "applies_to": "direction"}
    samples = scripted("100g", i_over_n_db=3)
    site = station(samples, [{"events": ["budget"]}], objectives={"noise": objective})
    assert site.titles(100, 20) == ["Budget exceeded: hub"]


def test_five_hundred_budgets_are_one_message(station):
    samples = [s for n in range(500) for s in scripted(f"{2 + n % 5}g 20U 11g", link=f"r{n}")]
    receiver = {"events": ["budget"], "budget_percent": 20}
    site = station(samples, [receiver], objectives={"sla": {"limit_s": 100}})
    assert site.titles(200, 20) == ["Budget nearly spent: 500 links"]


def test_a_season_of_transits_on_many_links_is_one_message(station):
    def site_of(n):
        place = {"latitude_deg": 42.2, "longitude_deg": -71 - n / 4, "satellite_longitude_deg": -91}
        return {"site": place | {"frequency_ghz": 4, "dish_m": 2.4}}

    start, links = at("2026-02-18T00:00:00Z"), {f"r{n}": site_of(n) for n in range(12)}
    samples = [s for link in links for s in scripted("3g", start, link)]
    site = station(samples, [{"events": ["sun_transit"]}], start, links=links)
    (soon,) = site.run(25 * 86_400, 6 * 3600)
    assert soon.title == "Sun transit soon: 12 links"
    first = at(soon.lines[0].split(" at ")[1][:19] + "Z")
    assert 2 * 86_400 < first - soon.made <= 4 * 86_400


def test_a_steady_trickle_makes_few_messages_and_loses_nothing():
    conditions, told = Conditions(), []
    for now in range(MARCH, MARCH + 8400, 5):
        present = {str(n): Condition() for n in range(min((now - MARCH) // 14, 500))}
        begun, _ = conditions.advance(present, Timing(now, MARCH, 60, 60, 5))
        told += [begun] * bool(begun)
    assert sorted(int(key) for keys in told for key in keys) == list(range(500))
    assert len(told) <= 15
