"""A doubt is worth reading only if a healthy link has none."""

from dataclasses import replace
from random import Random

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from simulators.designs import DESIGNS
from simulators.link import SimulatedLink
from simulators.mishaps import Mishap
from simulators.sender import Sender, messages_of
from tests.properties.cases import MODEMS, Case
from tests.support.reports import journal, replayed, stored
from tests.support.samples import at

START, LENGTH = at("2026-03-31T23:00Z"), 2 * 3600  # across a month's end


def polled(random, link, design, fields, step_s, holes_percent):
    """By a poller whose timing wanders, so that samples fall on either side of a second's edge."""
    seed = (random.getrandbits(32),)
    signal = SimulatedLink(replace(design, days_between_failures=0.1), START, seed)
    signal.add_shower(START + random.randrange(LENGTH), 200, 12)
    mishaps = [Mishap("slow-sender", value=step_s), Mishap("holes", value=holes_percent)]
    sender = Sender(fields, mishaps, link)
    jitter_s = random.choice([0, 0.05, 0.3]) * min(step_s, 4)
    return [
        sent | {"time": sent["time"] + random.uniform(-jitter_s, jitter_s)}
        for each in messages_of(signal.take(LENGTH), [StreamName(link)])
        if (sent := sender.send(each))
    ]


@pytest.mark.parametrize("signal", DESIGNS)
def test_undisturbed_links_get_no_doubt(signal, store):
    random, design = Random(signal), DESIGNS[signal]
    links, samples = {}, []
    for number, fields in enumerate(MODEMS):
        step_s, holes_percent = random.choice([1, 1, 1, 2, 5, 30]), random.choice([0, 1, 5])
        link = f"modem {number} every {step_s} s with {holes_percent} % holes"
        links[link] = random.choice(
            [{}, {"interval_s": step_s}, {"fade_margin_db": design.margin_db}]
        )
        samples += polled(random, link, design, fields, step_s, holes_percent)
    config, fleet = config_from({"links": links}), Fleet(store)

    for now in range(START + 1200, START + LENGTH + 1, 1200):
        arrived = [each for each in samples if now - 1200 <= each["time"] < now]
        journal(store, arrived, config, Uptime(1, START, now))
        seal_journal(store, now, now - 60)
        assert not any(fleet.status(config, now).doubts.values())
    for streams in (stored(store, config, now), replayed(samples, config)):
        assert {each["link"]: each["doubts"] for each in streams} == {link: [] for link in links}


def test_a_ber_that_drops_to_zero_with_the_lock_has_not_frozen():
    (stream,) = replayed(Case("hub", "100g 60B 200U", ("lock", "ber"), []).taken)
    assert stream["doubts"] == []
