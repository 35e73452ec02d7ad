import re
import time
from dataclasses import replace

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from monitor.accounting.names import StreamName
from monitor.accounting.timeline.doubts import Doubt
from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.views.health import Health
from monitor.views.metrics import exposition
from monitor.views.series import live_series
from tests.support.dashboards import DEPLOY, dashboards
from tests.support.processes import eventually, free_port, program, run
from tests.support.reports import journal
from tests.support.samples import MARCH, scripted

NAME = 'hub "a" \\ ø'
STATION = """
[defaults]
grace_s = 600
site = { latitude_deg = 60.4, longitude_deg = 5.3, satellite_longitude_deg = -0.8, dish_m = 2.4, frequency_ghz = 12 }
[objectives.few]
max_outages = 3
[links.hub]
directions = ["rx", "tx"]
"""


def parsed(text):
    return {
        (sample.name, *sorted(sample.labels.items())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if "link" in sample.labels
    }


def test_every_value_reaches_the_exposition_exactly_and_doubts_only_while_they_last(store):
    config = config_from({"links": {"spare": {}}})
    samples = scripted("100g 10r 42U 30. 18r", link=NAME, level_dbm=-50.1) + scripted("50g")
    journal(store, samples + scripted("200g", link=NAME, direction="tx"), config)
    doubt = Doubt(0, "no_signal", MARCH, MARCH + 200, "")
    doubts = {StreamName(NAME, "tx"): [doubt, doubt], StreamName("spare"): [doubt]}
    status = replace(Fleet(store).status(config, MARCH + 200), doubts=doubts)
    text = b"".join(exposition(status, Health())).decode()
    run(program("promtool", "prometheus"), "check", "metrics", input=text)

    names = [*status.names, *status.unheard]
    assert parsed(text) == {
        (series.metric, *sorted((names[place]._asdict() | series.labels).items())): value
        for series in live_series(status)
        for place, value in zip(
            range(len(names)) if series.places is None else series.places,
            series.values,
            strict=False,
        )
        if value == value
    }
    essential = b"".join(exposition(status, Health(), essential=True)).decode()
    assert parsed(essential).items() < parsed(text).items()
    assert [line for line in essential.splitlines() if line.startswith("satlink_doubt")] == [
        r'satlink_doubt{link="hub \"a\" \\ ø",direction="tx",kind="no_signal"} 1',
        'satlink_doubt{link="spare",direction="rx",kind="no_signal"} 1',
    ]


def selectors_of_the_rules_and_the_fleet_dashboard():
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    queries = [rule["expr"] for group in groups for rule in group["rules"]] + [
        target["expr"]
        for panel in dashboards()["fleet.json"]["panels"]
        for target in panel["targets"]
    ]
    found = re.findall(r"satlink_\w+(?:\{.*?\})?", " ".join(queries))
    return {each for each in found if "_info" not in each}  # those need a customer or a tag


@pytest.mark.parametrize("series", ["full", "essential"])
def test_either_set_has_all_that_the_rules_and_the_fleet_dashboard_read(daemon, prometheus, series):
    receiver = f'[[notify]]\nurl = "json://127.0.0.1:{free_port()}"'
    daemon.start(f'{STATION}\n{receiver}\n[metrics]\nseries = "{series}"')
    daemon.send(scripted("40g 10r 30U", int(time.time()) - 80))
    prometheus.start([daemon.port], [DEPLOY / "prometheus/alerts.yml"])
    eventually(lambda: prometheus.query('ALERTS{alertname="SatlinkLinkDown", link="hub"}'))
    selectors = selectors_of_the_rules_and_the_fleet_dashboard()
    assert len(selectors) > 15
    assert [each for each in selectors if not prometheus.query(each)] == []

    scrape = daemon.get("/metrics")[1]
    run(program("promtool", "prometheus"), "check", "metrics", input=scrape)
    assert (scrape.count('direction="rx"') <= 22) == (series == "essential")


def test_a_scrape_of_many_pieces_arrives_whole(daemon):
    now = int(time.time())
    daemon.start("[defaults]\ngrace_s = 600")
    daemon.send([{"time": now, "link": f"{n:0150}", "lock": True} for n in range(2000)])
    scrape = daemon.get("/metrics")[1]
    run(program("promtool", "prometheus"), "check", "metrics", input=scrape)
    assert (scrape.count("\nsatlink_available{"), "satlink_build_info" in scrape) == (2000, True)
