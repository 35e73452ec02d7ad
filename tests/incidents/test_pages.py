import json
import time

import pytest

from monitor.accounting.periods import iso
from tests.support.daemon import Daemon
from tests.support.samples import at, scripted

pytestmark = pytest.mark.xdist_group("incident pages")
REMOTES = ["<b>r</b>", "r1", "r2", "r3"]
SETTINGS = """
[defaults]
grace_s = 900
bridge_s = 7200
tags = { hub = "bergen" }
[links.wet]
customer = "acme"
tags = { hub = "oslo" }
[links.r1]
customer = "acme"
[links.unheard]
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("fleet")) as daemon:
        now = daemon.now = int(time.time())
        daemon.start(SETTINGS)
        daemon.storm, daemon.hub = now - 4000, now - 600
        samples = scripted("20g " + "15U 15g " * 17, daemon.storm - 20, "wet")
        samples += scripted("20g 20U", now - 40, "wet") + scripted("1g", now - 30_000, "wet")
        for turn, link in enumerate(REMOTES):
            samples += scripted(f"{20 + turn}g 60U {540 - turn}g", daemon.hub - 20, link)
        daemon.send(samples)
        for link in ("r3", "unheard"):
            works = {"link": link, "start": now - 300, "end": now + 3600, "reason": "works"}
            assert daemon.post(works, "/api/v1/exclusions")[0] == 201
        yield daemon


def listed(fleet, query=""):
    status, body = fleet.get(f"/api/v1/incidents?{query}")
    assert status == 200, body
    return json.loads(body)["incidents"]


def test_the_route_gives_what_the_report_does(fleet):
    storm, hub, lasting = listed(fleet)
    assert (storm["outage_count"], hub["links"], lasting["open"]) == (17, REMOTES, True)
    assert fleet.report()["incidents"][:2] == [storm, hub]


def test_a_range_gives_the_incidents_that_touch_it_whole(fleet):
    (storm,) = listed(fleet, f"from={fleet.storm + 100}&to={iso(fleet.hub)}")
    assert (at(storm["start"]), storm["outage_count"]) == (fleet.storm, 17)
    assert listed(fleet, f"to={fleet.storm}") == []


def test_a_link_picks_incidents_and_a_customer_narrows_them(fleet):
    assert [each["links"] for each in listed(fleet, "link=r1")] == [REMOTES]
    _, shared, _ = listed(fleet, "customer=acme")
    assert (shared["links"], shared["seconds"]) == (["r1"], 60)
    assert shared["evidence"].startswith("it went down together with other links of hub=bergen")


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("form=2026-01", "unknown parameter"),
        ("from=soon", "is not a time"),
        ("from=2026-02&to=2026-01", "is empty"),
        ("link=wett", "there is no link"),
        ("tag=hub=rome", "no tag is called"),
    ],
)
def test_a_bad_question_is_refused(fleet, query, said):
    status, body = fleet.get(f"/api/v1/incidents?{query}")
    assert (status, said in body) == (400, True)


def test_the_fleet_page_leads_with_incidents_that_open_to_their_outages(fleet, page):
    page.goto(fleet.url)
    assert page.locator("#incidents tbody b").all_inner_texts() == [
        "wet",
        "4 links of hub=bergen",
        "wet",
    ]
    page.click("summary:has-text('17 outages')")
    assert page.locator("details[open] li").count() == 17
    page.click("#incidents tr:has-text('hub=bergen') a")
    assert "within 3 s" in page.inner_text("p:has-text('Evidence:')")
    assert page.locator("#outages tbody td:nth-child(2)").all_inner_texts() == REMOTES
    page.click("header >> text=Incidents")
    page.select_option("[name=tag]", "hub=oslo")
    page.click("text=Show")
    page.wait_for_selector("h1:has-text('2 incidents')")


def test_a_strip_shows_the_worst_of_each_quarter_hour(fleet, page):
    page.goto(fleet.url)
    strip = page.locator("#links tr:has-text('wet') .strip")
    looks = strip.locator("i").evaluate_all("all => all.map(each => each.className)")
    assert [look for look in looks if look != "look-good"][:4] == [
        "look-none",
        "look-gap",
        "look-down",
        "look-down",
    ]
    assert looks[looks.index("look-down") + 1] == "look-good"
    assert "unavailable 4 min 35 s, with gaps" in strip.get_attribute("aria-label")


def test_the_fleet_is_filtered_by_state_and_says_when_an_exclusion_began(fleet, page):
    page.goto(fleet.url)
    page.click("h1 >> text=2 excluded")
    assert page.locator("#links tbody th").all_inner_texts() == ["r3", "unheard"]
    assert page.inner_text("#links").count(f"since {iso(fleet.now - 300)[:10]} ") == 2
    assert page.inner_text("#links").count(iso(fleet.now - 300)[11:19]) == 2
    assert page.locator("#incidents tbody tr").count() == 1
    page.select_option("[name=state]", "down")
    page.select_option("[name=customer]", "acme")
    page.click("button:text('Find')")
    page.wait_for_url("**/*state=down*")
    assert page.locator("#links tbody th a").all_inner_texts() == ["wet"]


def test_an_incident_that_is_gone_says_so(fleet):
    status, body = fleet.get(f"/incident?link=r1&at={fleet.storm}")
    assert (status, "r1 has no outage at" in body) == (404, True)
