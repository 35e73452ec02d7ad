"""Seeded contracts on seeded links, around changes of the clocks and the ends of short months."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from random import Random
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.report.scope import Scope
from monitor.store.sealing import seal_journal
from monitor.store.watching import Uptime
from tests.accounting.test_objectives import bridged
from tests.support.naive_terms import DAY, DOWN, NO_DATA, OUTSIDE, UP, Reading, Seconds
from tests.support.reports import attribution, exclusion, journal, replayed, stored
from tests.support.samples import at

SEASONS = [
    ("Europe/Oslo", "2026-01-27"),
    ("America/New_York", "2028-01-29"),  # a leap year
    ("Australia/Lord_Howe", "2026-02-10"),  # the clocks go back by half an hour
    ("America/Santiago", "2026-07-25"),  # they skip midnight
    ("Asia/Kathmandu", "2026-11-20"),
    ("Europe/London", "2026-08-28"),
]
SPAN_DAYS, BEFORE_DAYS, AFTER_DAYS = 70, 130, 95
BRIDGE_S = 20_000


def random_link(random, zone, first_day):
    start = at(f"{first_day}T00:00Z") + random.randrange(DAY)
    origin, end = start - BEFORE_DAYS * DAY, start + SPAN_DAYS * DAY
    states = np.full((BEFORE_DAYS + SPAN_DAYS + AFTER_DAYS) * DAY, OUTSIDE, np.int8)
    link = Seconds(origin, np.ones(1), np.zeros(len(states), bool), [], zone)
    link.states, link.first, link.last = states, start - origin, end - origin
    states[link.first : link.last] = UP
    samples, entries, now = {start: True}, [], start

    def hold(until, lock):
        samples.update(dict.fromkeys([*range(now, until, BRIDGE_S), until - 1], lock))
        return until

    while now < end - 5 * DAY:
        tomorrow = datetime.fromtimestamp(now, zone).date() + timedelta(2)
        near_midnight = origin + link.midnight(tomorrow) - random.choice([0, 1, 30, 1000])
        now = hold(random.choice([near_midnight] * 2 + [now + random.randint(10, DAY)]), True)
        if random.random() < 0.1:
            states[now - origin : (now := now + BRIDGE_S + random.randint(9, DAY)) - origin] = (
                NO_DATA
            )
            continue
        began, now = now, hold(now + random.choice([9, 10, 59, 60, 900, 2700, 4000, 30_000]), False)
        if now - began >= 10:
            link.outages.append((began, now))
            states[began - origin : now - origin] = DOWN["unattributed"]
            low, cause = random.randint(began - 20, now - 1), random.choice(list(DOWN))
            entries.append(attribution(low, now, cause))
            states[max(low, began) - origin : now - origin] = DOWN[cause]
        if random.random() < 0.2:
            low = random.randint(began - 100, now)
            entries.append(exclusion(low, high := low + random.choice([5, 1000, 2 * DAY])))
            link.excluded[low - origin : high - origin] = True
    hold(end, True)
    for day in range(BEFORE_DAYS + SPAN_DAYS + AFTER_DAYS - 1):  # the window, on Sundays in UTC
        if (low := (origin // DAY + 1 + day) * DAY) // DAY % 7 == 3:
            link.excluded[low - origin : low - origin + 7200] = True
    samples = [{"time": t, "link": "hub", "lock": lock} for t, lock in sorted(samples.items())]
    return link, samples, entries


def random_terms(random, link, first_day):
    def maybe(chance, **terms):
        return terms if random.random() < chance else {}

    limit = random.choice(
        [{"availability_percent": random.choice([97, 99.5, 99.9])}] * 4
        + [{"limit_s": 30_000}, {"max_outages": 5}, {"longest_outage_s": 2700}]
    )
    in_percent, start_day = "availability_percent" in limit, random.choice([1, 8, 15, 29, 30, 31])
    periods = [
        {"start_day": start_day},
        {"start_day": start_day, "rolling_days": random.choice([1, 7, 30])},
        {"period": "week", "start_day": random.randint(1, 7)},
        {"period": "quarter", "start_day": start_day, "start_month": random.randint(1, 12)},
        {"start_day": start_day, "mean_months": random.randint(2, 3)} if in_percent else {},
    ]
    credits = [
        {"credit_tiers": [[99.9, 10], [99, 25], [97.5, 100]]},
        {"credit_per_point": 7.5} if in_percent else {"credit_pro_rata_s": 50_000},
        {"credit_pro_rata_s": 30 * DAY},
        {"credit_pro_rata_s": 30 * DAY, "credit_unit_s": 1800}
        | maybe(0.7, credit_merge_s=3 * DAY)
        | maybe(0.7, credit_from_s=1800)
        | maybe(0.5, credit_rounding=random.choice(["up", "down"])),
    ]
    since = date.fromisoformat(first_day) + timedelta(random.randint(-10, 30))
    starts = [link.origin + random.randint(link.first - DAY, link.last + DAY) for _ in range(30)]
    return (
        limit
        | random.choice(periods)
        | maybe(0.4, since=since)
        | maybe(0.3, until=since + timedelta(random.randint(12, 50)))
        | maybe(0.5, min_outage_s=random.choice([60, 900, 3000]))
        | maybe(0.4, excluded_time="available")
        | maybe(0.4, causes=random.sample(list(DOWN), 3))
        | maybe(0.2, required=[[each, each + random.randint(1, 3 * DAY)] for each in starts])
        | maybe(0.7, fee=1234.56, **random.choice(credits), **maybe(0.3, credit_cap_percent=1))
    )


def random_case(seed):
    random, (timezone, first_day) = Random(seed), SEASONS[seed % len(SEASONS)]
    link, samples, entries = random_link(random, ZoneInfo(timezone), first_day)
    terms = {f"terms-{n}": random_terms(random, link, first_day) for n in range(8)}
    window = {"reason": "r", "days": ["sun"], "start": "0:00", "end": "2:00", "timezone": "UTC"}
    settings = {
        "timezone": timezone,
        "defaults": {"interval_s": 1, "bridge_s": BRIDGE_S, "min_coverage_percent": 97},
        "windows": [window],
    }
    return SimpleNamespace(
        link=link,
        samples=samples,
        entries=entries,
        terms=terms,
        config=config_from(settings | {"objectives": terms}),
        without_terms=config_from(settings),
    )


def amounts(entry):
    unit = "outages" if entry["measure"] == "outage_count" else "seconds"
    return entry[f"used_{unit}"], entry[f"allowed_{unit}"]


@pytest.mark.parametrize("seed", range(6))
def test_terms_agree_with_a_naive_reading_and_change_no_other_figure(seed):
    case = random_case(seed)
    (stream,) = replayed(case.samples, case.config, case.entries)
    for name, terms in case.terms.items():
        found = [each for each in stream["objectives"] if each["name"] == name]
        expected = list(case.link.entries(terms, 97))
        assert len(found) == len(expected) > 0, terms
        for entry, naive in zip(found, expected, strict=True):
            assert (at(entry["start"]), at(entry["end"])) == (naive["start"], naive["end"]), terms
            assert (entry["status"], entry.get("credit")) == (naive["status"], naive.get("credit"))
            assert (*amounts(entry), entry["achieved_percent"]) == pytest.approx(
                (naive["used"], naive["allowed"], naive["achieved"]), abs=1e-6
            ), terms
    standard = [each for each in stream["objectives"] if each["name"] not in case.terms]
    assert [stream | {"objectives": standard}] == replayed(
        case.samples, case.without_terms, case.entries
    )


@pytest.mark.parametrize("seed", range(6, 10))
def test_the_store_and_the_live_status_agree_with_a_replay(seed, store):
    case, fleet = random_case(seed), Fleet(store)
    for entry in case.entries:
        store.trail.add(entry)
    # Where the ten-second rule has nothing left to decide.
    calm = [n + 2 for n, (a, b) in enumerate(pairwise(case.samples)) if a["lock"] and b["lock"]]
    calm = [
        n for n in calm if case.samples[n - 1]["time"] - case.samples[n - 2]["time"] == BRIDGE_S
    ]
    for done, stop in pairwise([0, calm[len(calm) // 3], calm[len(calm) // 2], calm[-1]]):
        so_far = case.samples[:stop]
        now = so_far[-1]["time"] + 1
        journal(store, so_far[done:], case.config, Uptime(1, so_far[0]["time"], now))
        seal_journal(store, now, now - 60)
        for scope in (Scope(now - 20 * DAY - 7, now - 3 * DAY - 11), Scope()):
            (stream,) = stored(store, case.config, now, scope)
            (replay,) = replayed(so_far, case.config, case.entries, scope)
            assert stream["objectives"] == replay["objectives"]

        present = {each["name"]: each for each in stream["objectives"]}
        today = datetime.fromtimestamp(now, case.link.zone).date()
        in_force = [n for n in present if today <= case.terms.get(n, {}).get("until", today)]
        for each in fleet.status(case.config, now).figures.objectives:
            name, live = each.group.name, (each.budget.used[0], each.budget.allowed[0])
            if each.group.objective.rolling_days and name in in_force:
                naive = Reading(case.link.until(now), case.terms[name]).window_ending(now)
                assert live == pytest.approx((naive["used"], naive["allowed"]), abs=1e-6)
            elif name in in_force:
                assert live == amounts(present[name])
            else:
                assert np.isnan(live[1])


def test_links_whose_budgets_are_worked_out_together_keep_their_own_periods(store):
    start = at("2026-04-01T00:00Z")
    now, days = start + 20 * DAY - 1, {"d": 3, "b": 18, "c": 3, "a": 12}
    outages = [(start + day * DAY + 500, 100) for day in range(20)]
    samples = [
        each | {"link": link, "direction": direction}
        for each in bridged(start, now, outages)
        for link in days
        for direction in (["rx", "tx"] if link == "b" else ["rx"])
    ]
    shared = {"limit_s": 1, "required": [[start + 550, start + 19 * DAY + 550]]}
    own = {link: {"objectives": {"c": {"start_day": day}}} for link, day in days.items()}
    defaults = {"interval_s": 1, "bridge_s": DAY}
    config, fleet = (
        config_from({"defaults": defaults, "objectives": {"c": shared}, "links": own}),
        Fleet(store),
    )
    journal(store, samples, config, Uptime(1, start, now))
    seal_journal(store, now, now - 60)

    def used(present):
        status = fleet.status(config, present)
        (each,) = [each for each in status.figures.objectives if each.group.name == "c"]
        names = [status.names[place].link for place in each.group.places]
        return dict(zip(names, each.budget.used.tolist(), strict=True))

    assert used(now) == {"a": 850, "b": 250, "c": 1750, "d": 1750}
    assert used(at("2026-05-03T00:00Z")) == {"a": 850, "b": 250, "c": 0, "d": 0}
