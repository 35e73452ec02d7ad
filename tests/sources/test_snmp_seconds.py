"""Counts of SES and UAS from a model of a DS1 interface, held to the seconds that it really had."""

import math
from itertools import product

import pytest

from monitor import availability
from monitor.accounting.names import StreamName
from monitor.sources.snmp_profile import Profile, load_profile
from monitor.sources.snmp_reader import Reading
from monitor.sources.snmp_rows import Row
from monitor.sources.snmp_samples import Sampler
from tests.support.inlet import running
from tests.support.snmp import fake_agent, under

START = 1_800_000_000  # on a quarter hour
NAME = StreamName("e1")
DS1 = "1.3.6.1.2.1.10.18"


def kinds(severe):
    """What each second is by the ten-second rule, as far as these seconds tell: g, S or U."""
    down, result = False, []
    for n, each in enumerate(severe):
        if severe[n : n + 10] == [not down] * 10:
            down = not down
        result.append("U" if down else "gS"[each])
    return "".join(result)


class Interface:
    """RFC 4805 lets a device count at once and revise, or count ten seconds late."""

    def __init__(self, bad, late=False, refresh_s=1, status=False, last_quarter=True):
        self.severe = [any(a <= n < a + length for a, length in bad) for n in range(1200)]
        self.late, self.refresh_s = late, refresh_s
        self.status, self.last_quarter = status, last_quarter
        self.final = kinds(self.severe)

    def objects(self, now):
        until = now - now % self.refresh_s
        if self.late:
            known = self.final[: max(until - 10, 0)]
        else:
            settled = max(self.final.rfind("g" * 10, 0, max(until - 10, 0)), 0)
            known = self.final[:settled] + kinds(self.severe[settled:until])
        restart = len(known) // 900 * 900
        bits = self.status * (64 * self.severe[now] + 8192 * known.endswith("U"))
        objects = {"6.1.10.1": bits or 1, "7.1.7.1": 0}
        objects |= {"7.1.3.1": known[restart:].count("S"), "7.1.5.1": known[restart:].count("U")}
        if self.last_quarter:
            closed = known[:restart]
            objects |= {"8.1.4.1.1": closed.count("S"), "8.1.6.1.1": closed.count("U")}
        return under(DS1, objects)


def polled(objects_at, seconds, interval_s=1, profile=None):
    profile = (profile or load_profile("ds1")).for_device("1", {})
    sampler, row, rows = Sampler(profile), Row("1", NAME, interval_s, profile.oids), []
    for now in seconds[::interval_s]:
        rows += sampler.read([(row, NAME, Reading(objects_at(now), {}, START + now, ""))]).rows
        assert not rows or START + now - max(row[1] for row in rows[-30:]) // 10**9 <= 10
    rows += last.rows if (last := sampler.overdue(math.inf)) else []
    fields = {
        name: [row[2].get(name) for row in rows] for name in set().union(*(r[2] for r in rows))
    }
    times = [row[1] // 10**9 for row in rows]
    (stream,) = availability(times, settings={"interval_s": interval_s}, **fields)["streams"]
    assert (stream["doubts"], stream["total"]["no_data_seconds"]) == ([], 0)
    return [each["seconds"] for each in stream["outages"]], stream["total"][
        "severely_errored_seconds"
    ]


@pytest.mark.parametrize(
    ("bad", "expected"),
    [
        ([(100, 1)], ([], 1)),
        ([(103, 9)], ([], 9)),
        ([(103, 10)], ([10], 0)),
        ([(103, 40)], ([40], 0)),
        ([(107, 43), (200, 2)], ([43], 2)),
        ([(n, 1) for n in range(61, 118, 3)], ([], 19)),
        ([(880, 47)], ([47], 0)),
        ([(898, 1), (902, 1)], ([], 2)),
    ],
    ids=str,
)
def test_as_many_seconds_are_bad_as_were_counted(bad, expected):
    seconds = range(bad[0][0] // 60 * 60 - 60, bad[-1][0] + 200)
    for interval_s, late in product([1, 2, 10, 60], [False, True]):
        assert polled(Interface(bad, late).objects, seconds, interval_s) == expected, (
            interval_s,
            late,
        )

    # The status bits make seconds severe too. The one for "unavailable" outlasts the errors.
    for interval_s, late in product([1, 10], [False, True]):
        outages, severe = polled(Interface(bad, late, status=True).objects, seconds, interval_s)
        too_long_s = 11 if late else interval_s > 1
        assert len(outages) == len(expected[0]), (interval_s, late)
        assert 0 <= sum(outages) - sum(expected[0]) <= too_long_s, (interval_s, late)
        assert severe == expected[1], (interval_s, late)


@pytest.mark.parametrize(("refresh_s", "start"), list(product([5, 15, 30], [100, 103, 117])))
def test_a_counter_that_is_refreshed_slowly(refresh_s, start):
    device = Interface([(start, 40)], late=True, refresh_s=refresh_s)
    assert polled(device.objects, range(50, 250)) == ([40], 0)
    device = Interface([(start, 40)], refresh_s=refresh_s)
    (outage,), severe = polled(device.objects, range(50, 250))
    assert 40 <= outage < 50
    assert severe == 0


@pytest.mark.parametrize("interval_s", [1, 10])
def test_an_outage_goes_on_through_a_restart_whose_last_counts_are_unknown(interval_s):
    device = Interface([(860, 90)], last_quarter=False)
    assert polled(device.objects, range(803, 1100), interval_s) == ([90], 0)


def test_an_outage_s_first_ten_seconds_count_once_even_if_ses_is_not_revised():
    def objects(now):
        bad = min(max(now - 20, 0), 40)
        return under(DS1, {"6.1.10.1": 1, "7.1.3.1": min(bad, 9), "7.1.5.1": bad * (bad >= 10)})

    assert polled(objects, range(100)) == ([40], 0)


def test_a_count_that_is_revised_long_after_or_cleared_is_no_rise():
    def objects(now):
        return under(DS1, {"6.1.10.1": 1, "7.1.3.1": 0, "7.1.5.1": [50, 41, 0][now // 30]})

    assert polled(objects, range(90)) == ([], 0)


@pytest.mark.parametrize(("interval_s", "refresh_s"), [(1, 1), (1, 5), (10, 1)])
@pytest.mark.parametrize(("length", "expected"), [(1, ([], 1)), (40, ([40], 0))])
@pytest.mark.parametrize("oid", ["7.1.3.1", "7.1.5.1", None])
def test_one_counter_alone(oid, length, expected, interval_s, refresh_s):
    def objects(now):
        count = min(max(now - now % refresh_s - 33, 0), length)
        return under(DS1, {"6.1.10.1": 1, "7.1.3.1": 0, "7.1.5.1": 0, oid or "9.0": count})

    own = None if oid else Profile(rising={"ses": (f"{DS1}.9.0",)})
    assert polled(objects, range(150), interval_s, own) == expected


@pytest.mark.parametrize(
    ("bad", "interval_s", "refresh_s", "expected"),
    [
        ([(n, 1) for n in range(30, 70, 2)], 1, 1, ([], 20)),
        ([(n, 2) for n in range(30, 90, 3)], 1, 1, ([], 40)),
        ([(n, 1) for n in range(30, 70, 2)], 2, 1, ([], 20)),
        ([(30, 9), (40, 1)], 1, 1, ([], 10)),
        ([(30, 12)], 1, 10, ([12], 0)),
        ([(32, 23)], 1, 15, ([23], 0)),
        ([(40, 40)], 5, 3, ([40], 0)),
        ([(30, 40)], 7, 5, ([40], 0)),
        ([(33, 40)], 5, 10, ([40], 0)),
        ([(36, 4)], 2, 5, ([], 4)),
    ],
    ids=str,
)
def test_a_profile_that_only_lists_its_counters(bad, interval_s, refresh_s, expected):
    own = Profile(rising={"ses": (f"{DS1}.7.1.3.1", f"{DS1}.7.1.5.1")})
    device = Interface(bad, late=True, refresh_s=refresh_s)
    assert polled(device.objects, range(150), interval_s, own) == expected


def test_a_defect_counts_though_the_counters_stand_still():
    def objects(now):
        return under(DS1, {"6.1.10.1": 8192 if 30 <= now < 70 else 1, "7.1.3.1": 0, "7.1.5.1": 0})

    assert polled(objects, range(120), 10) == ([40], 0)


async def test_the_seconds_that_waited_for_a_revision_come_when_the_device_falls_silent():
    def objects(uas):
        return under(DS1, {"6.1.10.1": 1, "7.1.3.1": 0, "7.1.5.1": uas})

    def severe():
        return len({row[1] for row in inlet.rows if row[2].get("ses")})

    async with fake_agent(objects(0)) as agent, running(agent.source(profile="ds1")) as inlet:
        await inlet.next_fields()
        agent.serve(objects(30))
        await inlet.until(severe)
        agent.serve(None)
        assert severe() < 30
        await inlet.until(lambda: severe() == 30)
