import random

from monitor.sources.mqtt_pace import REST_S, Pace


def reads(rate, window=10**6, seconds=20):
    """The size of each read from a broker that has `rate` messages a second to give."""
    pace, chance = Pace(), random.Random(1)
    now, due, waiting, sizes = 0.0, 0.0, 0, []
    while now < seconds:
        while due <= now:
            waiting, due = waiting + 1, due + chance.expovariate(rate)
        sizes.append(min(waiting, window))
        waiting -= sizes[-1]
        if pace.rests_after(sizes[-1], sizes[-1], now):
            now += REST_S
        else:
            now = now + 0.002 if waiting else due
    return sizes, waiting


def test_a_busy_source_reads_many_messages_at_once():
    sizes, _ = reads(1000, seconds=200)
    assert sum(sizes) > 10 * len(sizes)


def test_a_quiet_source_reads_each_as_it_comes():
    sizes, _ = reads(2, seconds=200)
    assert sizes.count(1) > 0.95 * len(sizes)


def test_a_broker_that_allows_20_in_flight_is_not_held_back():
    _, waiting = reads(3000, window=20)
    assert waiting < 500
