"""A message with no time of its own is stamped only if it has not waited."""

import heapq
import math
import time

import pytest

from monitor.sources.mqtt_backlog import TICK_S, Backlog
from tests.support.inlet import running
from tests.support.mqtt_path import path_to


def simulated(queued, published_at, window, round_trip_s, refill_s=0.0, seconds=40):
    """For each message, how long it took to come and whether it is held to have waited."""
    backlog, events, seen = Backlog(0), [], []
    queue, in_flight, order = [-math.inf] * queued, 0, iter(range(10**9))

    def at(moment, action, *arguments):
        heapq.heappush(events, (moment, next(order), action, arguments))

    def send(now):
        nonlocal in_flight
        while queue and in_flight < window:
            in_flight += 1
            at(now + round_trip_s / 2, arrive, queue.pop(0))

    def publish(now):
        queue.append(now)
        send(now)

    def arrive(now, born):
        seen.append((now - born, backlog.has_waited(True, now)))
        at(now + 0.005, acknowledge)

    def acknowledge(now):
        backlog.acknowledged(1)
        at(now + round_trip_s / 2, release)

    def release(now):
        nonlocal in_flight
        in_flight -= 1
        at(now + refill_s, send) if refill_s else send(now)

    def tick(now):
        if backlog.wants_ping(True, now):
            backlog.pinged(now)
            at(now + round_trip_s / 2, lambda then: at(then + round_trip_s / 2, backlog.answered))
        at(now + TICK_S * 1.013, tick)

    at(0, send)
    at(round_trip_s, tick)
    for moment in published_at:
        at(moment, publish)
    while events[0][0] < seconds:
        now, _, action, arguments = heapq.heappop(events)
        action(now, *arguments)
    return seen


@pytest.mark.parametrize("round_trip_s", [0.001, 0.1, 0.6, 1.3])
@pytest.mark.parametrize(("queued", "window"), [(0, 20), (3, 20), (200, 20), (8, 1), (600, 20_000)])
@pytest.mark.parametrize("links", [1, 10])
def test_the_old_is_never_taken_and_the_new_is_once_the_queue_has_drained(
    round_trip_s, queued, window, links
):
    seen = simulated(queued, [second + 0.3 for second in range(40)] * links, window, round_trip_s)
    assert max((took for took, waited in seen if not waited), default=0) <= 2.5 + 2 * round_trip_s
    if links * (round_trip_s + 0.005) < window * 0.7:
        assert [waited for _, waited in seen[-3 * links :]] == [False] * 3 * links


def test_a_path_that_cannot_keep_up_makes_a_backlog_without_any_break():
    seen = simulated(0, [5 + n / 50 for n in range(2000)], window=20, round_trip_s=0.6)
    assert not seen[25][1] or not seen[60][1]
    assert max(took for took, _ in seen) > 10
    assert max(took for took, waited in seen if not waited) < 3.7


def test_a_broker_that_answers_a_ping_before_it_sends_the_next_messages():
    seen = simulated(600, [], window=20, round_trip_s=0.6, refill_s=0.05)
    assert [waited for _, waited in seen] == [True] * 600


def test_a_silent_feed_is_not_pinged_and_its_next_message_is_new():
    backlog = Backlog(-100)
    backlog.empty_at(0)
    assert not any(backlog.wants_ping(True, n * TICK_S) for n in range(1000))
    assert not backlog.has_waited(True, 100)


@pytest.mark.parametrize(("protocol", "count"), [("3.1.1", 200), ("5", 3000)])
def test_a_backlog_over_a_satellite_path_makes_no_outage(daemon, broker, protocol, count):
    with path_to(broker.start()) as path:
        daemon.start(broker.source(f'protocol = "{protocol}"')).until_source_is(1)
        daemon.stop()
        with broker.publisher() as publish:
            for _ in range(count):
                publish("satlink/hub/rx", {"lock": False})
        path.round_trip_s = 0.6
        daemon.start()

        def is_live():
            publish("satlink/hub/rx", {"lock": True})
            time.sleep(0.2)
            return daemon.metric("satlink_samples_total")

        with broker.publisher() as publish:
            daemon.until(is_live)
    assert daemon.metric("satlink_samples_refused_total", reason="untimed_backlog") >= count
    (stream,) = daemon.report()["streams"]
    assert stream["total"]["severely_errored_seconds"] == stream["total"]["outage_count"] == 0


async def test_what_a_stalled_path_held_up_is_not_stamped_as_new(broker):
    with path_to(broker.start()) as path:
        async with running({"type": "mqtt", "url": broker.url}) as inlet:
            await inlet.until(lambda: inlet.up)
            with broker.publisher() as publish:
                publish("satlink/hub/rx", {"lock": True})
                await inlet.until(lambda: inlet.rows)
                path.is_stalled, until = True, time.monotonic() + 3.5
                publish("satlink/hub/rx", {"lock": False})
                await inlet.until(lambda: time.monotonic() > until)
                path.is_stalled = False
                await inlet.until(lambda: len(inlet.rows + inlet.refusals) == 2)
    assert [refusal.reason for refusal in inlet.refusals] == ["untimed_backlog"]
