"""Nothing acknowledged is lost: real processes, a real broker, and kill -9."""

import resource
import signal
import threading
import time
from itertools import pairwise
from random import Random

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import config_from
from tests.support.commands import figures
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
