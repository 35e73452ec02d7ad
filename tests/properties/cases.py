"""An hour of a link with known outages, as a sender with mishaps tells of it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from random import Random

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.config.load import config_from
from simulators.designs import DESIGNS
from simulators.link import SimulatedLink
from simulators.mishaps import Mishap
from simulators.modem import Modem, block_counts
from simulators.sender import BLOCK_COUNTERS, BLOCK_COUNTS, READINGS, Sender, messages_of
from simulators.truth import Truth
from tests.support.samples import MARCH

START, LENGTH = MARCH + 9 * 86_400, 3600
END = START + LENGTH
OURS = {"broker-down": "source_down", "refused": "rejected_rows"}
MISFILING = ("clock-back", "local-time")
MISNAMING = ("stray-direction", "wrong-case")
MODEMS = [
    ("lock", "ber"),
    READINGS,
    (*READINGS, *BLOCK_COUNTS),
    (*READINGS, *BLOCK_COUNTERS),
    ("lock", "ses", "level_dbm"),
    ("lock", *BLOCK_COUNTERS),
    ("level_dbm", *BLOCK_COUNTERS),
    BLOCK_COUNTERS,
]
_JUDGING = ("lock", "ber", "ses", *BLOCK_COUNTS, *BLOCK_COUNTERS)
_NEEDS = {
    "slow-counters": "blocks_total",
    "stopped-counter": "blocks_total",
    "frozen": "level_dbm",  # frozen flags look like a healthy link's, to anyone
    "lock-renamed": "lock",
    "refused": "ber",
}
_BELOW_MARGIN_DB = {"B": 0.25, "U": 6}


@dataclass
class Case:
    link: str
    script: str  # g: good, B: locked with too many errors, U: unlocked. Good to the hour's end
    fields: tuple
    mishaps: list
    settings: dict = field(default_factory=dict)
    signal: str = "calm"

    def __str__(self):
        mishaps = [(m.name, m.setting, m.start - START, m.end - START) for m in self.mishaps]
        return f"{self.link}: {self.signal} {self.script!r} {self.fields} {self.settings} {mishaps}"

    @cached_property
    def samples(self):
        design = replace(DESIGNS[self.signal], days_between_gaps=1e9)
        seed = Random(self.link).getrandbits(32)
        samples = SimulatedLink(design, START, (seed,)).take(LENGTH)
        steps = "".join(step[-1] * int(step[:-1]) for step in self.script.split())
        letters = np.array(list(steps.ljust(LENGTH, "g")[:LENGTH]))
        noise = np.random.default_rng(seed).uniform(-1, 1, LENGTH)
        depth_db = np.minimum(samples.fields["attenuation_db"], design.margin_db - 0.8 + noise / 5)
        for letter, below_db in _BELOW_MARGIN_DB.items():
            depth_db[letters == letter] = design.margin_db + below_db + noise[letters == letter] / 8
        fields = Modem(design.margin_db).readings(depth_db, noise, np.zeros(LENGTH, dtype=bool))
        stray = samples.fields.get("errored_blocks", 0) % 20
        fields |= block_counts(fields["lock"], fields["ber"], stray)
        fields |= {"attenuation_db": depth_db.round(2), "fault": np.zeros(LENGTH)}
        return replace(samples, fields=fields)

    @cached_property
    def truth(self):
        truth = Truth()
        truth.add(self.samples)
        return truth

    @cached_property
    def sent(self):
        """For each second, the message that reaches the monitor, or None."""
        sender = Sender(self.fields, self.mishaps, self.link)
        return [sender.send(each) for each in messages_of(self.samples, [StreamName(self.link)])]

    @cached_property
    def taken(self):
        """The messages that the monitor can take as this stream's, each in its own second."""
        lost = self.during("refused", "stray-direction", *MISFILING)
        return [each for each, out in zip(self.sent, lost, strict=True) if each and not out]

    def during(self, *names):
        return marked((m.start, m.end) for m in self.mishaps if m.name in names)

    def notices(self, stream):
        """What the daemon's intake would record of the mishaps on our side."""
        return [
            Notice(OURS[each.name], self.link, stream, each.start, each.end, each.name)
            for each in self.mishaps
            if each.name in OURS
        ]


def marked(stretches):
    """Marks the seconds of the hour that lie in any of the stretches."""
    marks = np.zeros(LENGTH, dtype=bool)
    for start, end in stretches:
        marks[max(0, start - START) : max(0, end - START)] = True
    return marks


def stretches_of(marks):
    edges = START + np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges.reshape(-1, 2).tolist()


def config_of(cases):
    return config_from({"links": {case.link: case.settings for case in cases}})


def random_case(link, first, among):
    """With the mishap `first` and up to two more, from those named."""
    random = Random(link)
    fields = random.choice([each for each in MODEMS if _suits(first, each)])
    others = [name for name in among if name != first and _suits(name, fields)]
    settings = {}
    # Both settings tell the monitor what silence means, so the sender must keep to that.
    if first == "on-change" and random.random() < 0.5:
        settings, others = {"sampling": "on-change"}, [name for name in others if name in OURS]
    elif first in OURS and random.random() < 0.7:
        settings, others = {"missing": "unavailable"}, [name for name in others if name in OURS]
    elif random.random() < 0.2:
        settings = {"interval_s": 1}
    names = [first, *random.sample(others, min(len(others), random.randint(0, 2)))]
    mishaps = [_random_mishap(random, name, fields) for name in names]
    if "sampling" in settings:
        mishaps[0] = Mishap(first, START, END)
    return Case(link, _random_script(random), fields, mishaps, settings, random.choice([*DESIGNS]))


def _suits(name, fields):
    return name not in _NEEDS or _NEEDS[name] in fields


def _random_script(random):
    """Runs are far from ten seconds long: nearer, one sampling step decides a whole outage."""
    return " ".join(
        f"{random.randint(60, 400)}g "
        f"{random.choice([random.randint(1, 4), *random.sample(range(40, 300), 3)])}{random.choice('BU')}"
        for _ in range(20)
    )


def _random_mishap(random, name, fields):
    start, length = random.randint(200, 2400), random.randint(60, 1500)
    if name in ("frozen", "stopped-counter"):  # a doubt is owed only once they have lasted long
        start, length = random.randint(200, 1200), random.randint(1900, LENGTH)
    elif name == "stray-direction":
        length = random.choice([1, 20])
    elif name in ("slow-sender", "slow-counters", "holes", "local-time") and random.random() < 0.3:
        start, length = 0, LENGTH
    values = {
        "field-stops": [each for each in fields if each in _JUDGING],
        "slow-sender": [2, 5, 5, 15],
        "slow-counters": [2, 3, 3, 6],
        "holes": [1, 3, 10],
        "local-time": [-5, -1, 2],
    }
    value = random.choice(values.get(name, [None]))
    return Mishap(name, START + start, min(END, START + start + length), value)
