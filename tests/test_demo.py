"""Tests that look at the running demo. They share one, so they stay on one worker."""

import json
import re
import shlex
import signal
import time

import pytest

from tests.support.commands import satlink
from tests.support.daemon import Daemon
from tests.support.dashboards import DEPLOY, queries
from tests.support.processes import SATLINK_SIM, accepts, eventually

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo")) as demo:
        command = [*SATLINK_SIM, "demo", "--listen", f"127.0.0.1:{demo.port}"]
        yield demo.launch(command, lambda: accepts(demo.port) and demo.get("/-/ready")[0] == 200)
        assert demo.stop(signal.SIGINT) == 0


def test_the_demo_has_marked_links_and_a_year_of_history(demo):
    streams = demo.report()["streams"]
    assert len(streams) > 3
    for stream in streams:
        assert stream["link"].startswith("sim-")
        assert stream["doubts"] == []
        assert len(stream["months"]) > 12 or stream["link"] in (
            "sim-ferry",
            "sim-ekofisk",
            "sim-troll",
        )
        assert (stream["total"]["coverage_percent"] > 95, stream["estimate"]) == (True, False)


def test_the_demo_has_two_customers_and_a_backup_pair(demo):
    report = demo.report("customer=sim-meridian&customer=sim-northsea")
    (pair,) = (each for each in report["streams"] if "service" in each)
    assert pair["total"]["saved_seconds"] > 10 * pair["total"]["unavailable_seconds"]
    assert len({each["name"] for each in report["totals"] if each["by"] == "customer"}) == 2


def test_the_demo_shows_a_hub_failure_as_one_incident(demo):
    found = json.loads(demo.get(f"/api/v1/incidents?from={int(time.time()) - 10_000}")[1])
    (hub,) = (each for each in found["incidents"] if each["common"])
    assert hub["links"] == ["sim-bergen", "sim-ekofisk", "sim-ferry", "sim-troll"]
    assert hub["evidence"].startswith("all 4 links of hub=north went down within")
    assert hub["cause"] == "equipment"


def test_the_demo_tells_how_to_close_a_month_and_that_works(demo):
    told = eventually(lambda: re.findall(r"^  \S.* ((?:close|verify) .*)$", demo.output(), re.M))
    closing, verifying = (satlink(*shlex.split(command)).out for command in told)
    assert "Wrote issue 1" in closing
    assert re.search(r"sim-iberia: .*\n(    .*\n)*    contract .*; credit", verifying)
    assert re.search(r"sim-madrid.*\n(    .*\n)*    contract .*; credit [1-9]", verifying)


def test_no_web_page_can_read_the_demo(demo):
    assert demo.get("/metrics", Host="rebound.example")[0] == 403


def test_the_demo_has_a_rough_link(demo):
    (ferry,) = demo.report("link=sim-ferry")["streams"]
    assert ferry["total"]["errored_second_ratio"] > 0.01


def test_every_query_of_the_dashboards_gets_data_from_a_prometheus_that_scrapes_the_demo(
    demo, prometheus
):
    prometheus.start([demo.port], [DEPLOY / "prometheus/alerts.yml"])
    eventually(lambda: prometheus.query('satlink_available{link="sim-bergen"} == 0'), 100)
    eventually(lambda: prometheus.query("rate(satlink_samples_total[1m])"))
    assert len(queries("sim-bergen")) > 25
    for title, expression in queries("sim-bergen"):
        assert [each for each in prometheus.query(expression) if each["value"][1] != "NaN"], title
    eventually(lambda: prometheus.query('ALERTS{alertname="SatlinkLinkDown", link="sim-bergen"}'))


def test_the_demos_pages_and_report(demo, page):
    page.goto(demo.url)
    assert "all links are simulated" in page.inner_text("header")
    page.click("text=sim-madrid")
    assert page.locator(".calendar tr").count() == 13
    assert page.locator(".calendar .look-good").count() > 200
    page.click("#outages tbody td > a >> nth=-1")
    page.wait_for_selector(".signal-plot :text('Attenuation')")
