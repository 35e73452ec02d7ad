"""Nothing acknowledged is lost: real processes, a real broker, and kill -9."""

import resource
import signal
import sqlite3
import threading
import time
from contextlib import closing
from itertools import pairwise
from random import Random

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import config_from
from monitor.store.changes import empty_heads
from monitor.store.store import Store
from tests.faults.victims import limit_files
from tests.support.commands import figures
from tests.support.processes import accepts
from tests.support.reports import replayed, settled
from tests.support.samples import random_stream, scripted

CONFIG = config_from({"defaults": {"interval_s": 1, "fade_margin_db": 6.5, "min_esn0_db": 4.2}})
SETTINGS = "[defaults]\nfade_margin_db = 6.5\nmin_esn0_db = 4.2\n"


def station_samples(random, seconds):
    start = int(time.time()) - seconds - 200
    samples = scripted("40g 12B 3g 9B " * (seconds // 64), start, direction="rx")
    for name in (StreamName("hub", "tx"), StreamName("remote")):
        samples += [
            s | {"lock": s.get("lock", True)}
            for s in random_stream(random, name, start, seconds, 1)
        ]
    return sorted(samples, key=lambda sample: sample["time"])


def assert_like_replay(daemon, samples):
    daemon.until_stored(len({(s["link"], s.get("direction"), s["time"]) for s in samples}))
    expected = replayed(samples, CONFIG)
    daemon.until(lambda: settled(daemon.report()["streams"]) == settled(expected), 20)
    for stream in expected:  # and within the replay's span, no figure at all differs
        query = f"link={stream['link']}&to={stream['end']}"
        (live,) = (
            s for s in daemon.report(query)["streams"] if s["direction"] == stream["direction"]
        )
        assert (live["total"], live["months"], live["objectives"]) == (
            stream["total"],
            stream["months"],
            stream["objectives"],
        )


def test_twenty_four_kills_give_the_report_of_a_clean_replay(daemon, broker):
    random = Random(579)
    samples = station_samples(random, 4000)
    broker.start()
    daemon.start(SETTINGS + broker.source()).until_source_is(1)
    cuts = [0, *sorted(random.sample(range(len(samples)), 23)), len(samples)]
    for start, stop in pairwise(cuts):

        def publish(part, pause_s):
            with broker.publisher() as send:
                for sample in part:
                    send(f"satlink/{sample['link']}/{sample['direction']}", sample)
                    time.sleep(pause_s)

        publisher = threading.Thread(
            target=publish, args=(samples[start:stop], random.choice([0, 0.002]))
        )
        publisher.start()
        time.sleep(random.uniform(0, 1.3))  # the first sealing comes a second after the start
        daemon.stop(signal.SIGKILL)
        daemon.start()
        publisher.join()
    assert_like_replay(daemon, samples)


def test_a_kill_in_the_ninth_severe_second(daemon):
    samples = scripted("20g 10B 20g", int(time.time()) - 50)
    daemon.start().send(samples[:29])
    daemon.stop(signal.SIGKILL)
    assert (
        figures("report", "--config", daemon.config)["streams"][0]["total"][
            "severely_errored_seconds"
        ]
        == 9
    )
    daemon.start().send(samples[29:])
    assert settled(daemon.report()["streams"]) == settled(replayed(samples))


def test_shuffled_and_repeated_delivery(daemon, broker):
    random = Random(4)
    samples = station_samples(random, 1200)
    broker.start()
    daemon.start(SETTINGS + broker.source()).until_source_is(1)
    shuffled = random.sample(samples * 2, 2 * len(samples))
    for part in range(3):
        broker.publish(shuffled[part::3])
        assert daemon.stop() == 0  # seals, so that the next part is late
        daemon.start()
    assert_like_replay(daemon, samples)


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_an_hours_backlog_is_taken_in_whole(daemon, broker, protocol):
    samples = station_samples(Random(7), 3600)
    broker.start()
    daemon.start(SETTINGS + broker.source(f'protocol = "{protocol}"')).until_source_is(1)
    daemon.stop()
    broker.publish(samples)
    daemon.start()
    assert_like_replay(daemon, samples)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@pytest.mark.parametrize("then", ["space returns", "killed"])
def test_a_full_disk_loses_nothing_acknowledged(daemon, broker, then):
    samples = station_samples(Random(9), 1500)
    broker.start()
    daemon.start(SETTINGS + broker.source()).until_source_is(1)
    daemon.send(samples[:500])
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))

    broker.publish(samples[600:])
    daemon.until(lambda: daemon.get("/-/ready")[0] == 503)
    assert daemon.post(samples[500:600])[0] == 503
    assert daemon.get("/-/healthy")[0] == 200
    assert (daemon.metric("satlink_store_failing"), daemon.metric("satlink_ready")) == (1, 0)

    if then == "killed":
        daemon.stop(signal.SIGKILL)
        daemon.start()
    else:
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        daemon.until(lambda: daemon.metric("satlink_store_failing") == 0)
    daemon.send(samples[500:600])
    assert_like_replay(daemon, samples)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@pytest.mark.parametrize("has_store", [True, False])
def test_it_starts_on_a_full_disk_and_recovers_by_itself(daemon, has_store):
    samples = scripted("20g 15U 20g", int(time.time()) - 100)
    if has_store:
        daemon.start().send(samples[:30])
        daemon.stop()
    daemon.start(ready=lambda: accepts(daemon.port), preexec_fn=lambda: limit_files(1))
    status, why = daemon.get("/-/ready")
    assert (status, "full" in why) == (503, True)
    assert (daemon.get("/-/healthy")[0], daemon.post(samples)[0]) == (200, 503)
    assert (daemon.metric("satlink_store_failing"), daemon.metric("satlink_ready")) == (1, 0)

    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    daemon.until(lambda: "listening" in daemon.output().rpartition("stopped")[2])
    daemon.send(samples[30 * has_store :])
    assert settled(daemon.report()["streams"]) == settled(replayed(samples))
    assert daemon.metric("satlink_store_failing") == 0


def test_one_bad_page_stops_no_link_and_a_repair_brings_every_sample_back(daemon):
    start = int(time.time()) - 3700
    hub, other = (scripted("1000g 600U 2000g", start, link) for link in ("hub", "other"))
    daemon.start().send(hub[:400] + other[:400])
    daemon.stop()
    with Store(daemon.folder / "state") as store:
        empty_heads(store)
    with closing(sqlite3.connect(daemon.folder / "state/ledger.sqlite")) as ledger, ledger:
        for table in ("quarters", "outlines"):
            ledger.execute(f"UPDATE {table} SET runs = zeroblob(length(runs)) WHERE stream = 1")

    daemon.start().send(hub[400:] + other[400:])
    assert daemon.metric("satlink_unavailable_seconds_total", link="other") == 600
    assert daemon.metric("satlink_doubt", kind="store_damage", link="hub") == 1
    assert not daemon.metric("satlink_doubt", kind="store_damage", link="other")
    assert (daemon.metric("satlink_store_failing"), daemon.metric("satlink_ready")) == (1, 1)
    damaged, whole = daemon.report()["streams"]
    assert ({each["kind"] for each in damaged["doubts"]}, whole["doubts"]) == ({"store_damage"}, [])
    assert settled([whole]) == settled(replayed(other))
    assert "the page of hub rx" in daemon.output()

    daemon.stop(signal.SIGKILL)
    assert "Lost: nothing." in daemon.command("repair", "--yes").stdout
    daemon.start()
    assert_like_replay(daemon, hub + other)
    assert daemon.metric("satlink_store_failing") == 0


def test_while_its_ledger_is_damaged_it_is_not_ready_and_takes_no_samples(daemon):
    samples = scripted("20g 15U 20g", int(time.time()) - 100)
    daemon.start().send(samples[:40])
    with closing(sqlite3.connect(daemon.folder / "state/ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE epochs SET rules = replace(rules, '0.001', '0.003')")
    daemon.until(lambda: daemon.get("/-/ready")[0] == 503)
    status, answer = daemon.post(samples[40:])
    assert (status, "satlink repair" in answer["error"]) == (503, True)
    assert daemon.metric("satlink_ready") == 0
    daemon.stop()
    assert "satlink repair" in daemon.command("run", status=2).stderr
    daemon.command("repair", "--yes")
    daemon.start().send(samples[40:])
    assert settled(daemon.report()["streams"]) == settled(replayed(samples))
