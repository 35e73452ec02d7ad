import re
import signal
import time
from collections import Counter

import pytest
import yaml

from monitor.config.load import config_from
from monitor.config.shard import shard_of
from monitor.store.journal import Uptime
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.support.commands import figures, satlink
from tests.support.daemon import Daemon
from tests.support.dashboards import DEPLOY, queries
from tests.support.processes import ROOT, eventually
from tests.support.reports import exclusion, journal, replayed, settled
from tests.support.samples import scripted
from tests.support.servers import Prometheus

LINKS = [f"remote-{n}" for n in range(8)]
PATIENT = "[defaults]\ngrace_s = 600\n"
DAY = 86_400


def test_the_hash_is_stable_even_and_moves_few_links():
    assert [shard_of(link, 3) for link in LINKS] == [1, 2, 1, 3, 1, 3, 3, 2]
    many = [f"link-{n}" for n in range(3000)]
    assert all(900 < size < 1100 for size in Counter(shard_of(link, 3) for link in many).values())
    assert all(shard_of(link, 4) in (4, shard_of(link, 3)) for link in many)


@pytest.fixture
def two(tmp_path, cleanup):
    return [cleanup.enter_context(Daemon(tmp_path / name)) for name in "ab"]


def panel(prometheus, title):
    (expression,) = (query for name, query in queries("") if name == title)
    return prometheus.value(expression)


def feed(script, seconds_ago):
    start = int(time.time()) - seconds_ago
    return [
        s
        for link in LINKS
        for direction in ("rx", "tx")
        for s in scripted(script, start, link, direction=direction)
    ]


def test_shards_divide_the_links_and_the_dashboards_see_them_all(two, broker, prometheus):
    broker.start()
    for number, daemon in enumerate(two, 1):
        daemon.start(f'shard = "{number}/2"\n{PATIENT}{broker.source()}').until_source_is(1)
    prometheus.start([daemon.port for daemon in two])
    samples = feed("20g 12B 20g 12U", 200)
    broker.publish([s for s in samples if s["time"] < samples[52]["time"]])
    eventually(lambda: (panel(prometheus, "Links"), panel(prometheus, "Down")) == (8, 0))

    two[0].stop(signal.SIGKILL)
    broker.publish(samples)
    own = sum(shard_of(link, 2) == 2 for link in LINKS)
    eventually(lambda: (panel(prometheus, "Links"), panel(prometheus, "Down")) == (own, own))
    two[0].start()
    eventually(lambda: panel(prometheus, "Down") == 8)

    first, second = (settled(daemon.report()["streams"]) for daemon in two)
    assert (first | second, first.keys() & second.keys()) == (settled(replayed(samples)), set())
    status, answer = two[0].post({"link": next(iter(second))[0], "lock": True})
    assert (status, answer["errors"][0]["reason"]) == (400, "other_shard")


def test_a_standby_pair_counts_nothing_twice_and_outlives_one_daemon(two, broker, prometheus):
    broker.start()
    for daemon in two:
        daemon.start(PATIENT + broker.source()).until_source_is(1)
    prometheus.start([daemon.port for daemon in two], [DEPLOY / "prometheus/alerts.yml"])
    samples = feed("20g 12U 20g", 200)
    broker.publish([s for s in samples if s["time"] < samples[32]["time"]])
    eventually(lambda: prometheus.value('count(satlink_available{direction="rx"} == 0)') == 16)
    eventually(
        lambda: prometheus.value('count(ALERTS{alertname="SatlinkLinkDown", direction="rx"})') == 8
    )
    assert (panel(prometheus, "Links"), panel(prometheus, "Down")) == (8, 8)
    hourly = 'count(satlink:unavailable_seconds:increase1h{direction="rx", cause="sun"})'
    eventually(lambda: prometheus.value(hourly) == 8)

    two[0].stop(signal.SIGKILL)
    broker.publish(samples)
    eventually(lambda: not prometheus.query('ALERTS{alertname=~"SatlinkLink.*"}'))
    assert (panel(prometheus, "Links"), panel(prometheus, "Down")) == (8, 0)
    two[0].start().until_stored(len(samples))
    assert (
        settled(two[0].report()["streams"])
        == settled(two[1].report()["streams"])
        == settled(replayed(samples))
    )


def test_stations_reach_a_central_prometheus_with_the_documented_settings(two, prometheus, cleanup):
    prometheus.start(flags=["--web.enable-remote-write-receiver"])
    (documented,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/scaling.md").read_text(), re.S)
    documented = documented.replace("https://prometheus.example.org", prometheus.url)
    for daemon, station, script in zip(two, ("bergen", "oslo"), ("32g", "20g 12U"), strict=True):
        daemon.start(PATIENT).send(scripted(script, int(time.time()) - 32, f"{station}-hub"))
        own = cleanup.enter_context(Prometheus(daemon.folder / "prometheus"))
        own.start([daemon.port], more=yaml.safe_load(documented.replace("bergen", station)))
    eventually(lambda: (panel(prometheus, "Links"), panel(prometheus, "Down")) == (2, 1))
    assert prometheus.value('satlink_available{station="oslo"}') == 0


def test_a_link_moves_with_its_history_settings_and_entries(two):
    old, new = two
    now, link = int(time.time()), next(link for link in LINKS if shard_of(link, 2) == 2)
    strict = config_from({"defaults": {"fade_margin_db": 3}})
    with Store(old.folder / "state", create=True) as store:
        journal(
            store,
            scripted("20g 15r 20g", now - 500 * DAY, link),
            strict,
            Uptime(1, now - 500 * DAY, now),
        )
        seal_journal(store, now - 499 * DAY)
        upkeep(store, now, 400)
        assert store.archive.files() == []
        adopt_rules(store, config_from({}).rules_for, now - 400 * DAY)
        journal(store, scripted("20g 15r 30B 20g", now - 9 * DAY, link), strict)
        store.trail.add(exclusion(now - 9 * DAY, now - 9 * DAY + 40))
        store.trail.add(exclusion(0, now, link=link))
        store.trail.withdraw("exclusion", 2, "a mistake", "noc", now)

    assert old.start('shard = "1/2"').metric("satlink_silent") is None
    old.send(scripted("5g", now - 5, next(each for each in LINKS if shard_of(each, 2) == 1)))
    assert link not in [stream["link"] for stream in old.report()["streams"]]
    assert len(old.report(f"link={link}")["streams"]) == 1
    status, answer = old.post(
        {"link": link, "start": now - 60, "end": now, "reason": "r"}, "/api/v1/exclusions"
    )
    assert status == 400 and "belongs to shard 2/2" in str(answer)
    new.start('shard = "2/2"').send(scripted("20g 11F 20g", now - 51, link))
    for _ in range(2):
        satlink("adopt", old.folder / "state", "--config", new.config)
        (moved,) = new.report()["streams"]
        assert [outage["seconds"] for outage in moved["outages"]] == [15, 25, 11]
        assert len(figures("exclude", "list", "--config", new.config)) == 2
    assert new.metric("satlink_unavailability_ratio", window="30d") == pytest.approx(36 / 96)
