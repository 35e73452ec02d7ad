"""Scripted seconds with known answers, worked out by hand from the rules."""

import re
from dataclasses import dataclass

import numpy as np

from monitor.accounting.samples import Samples
from monitor.errors import InputError, quoted, suggestion
from monitor.times import NS

SCRIPTED_FIELDS = ("lock", "ber", "attenuation_db", "fault")
LETTERS = {
    "g": ("good", (1, 1e-9, 0.2, 0)),
    "r": ("good, in rain", (1, 1e-7, 4.5, 0)),
    "B": ("BER 1e-2 under a clear sky", (1, 1e-2, 0.2, 0)),
    "R": ("unlocked by rain", (0, 0, 12.0, 0)),
    "F": ("unlocked, with an equipment alarm", (0, 0, 0.2, 1)),
    ".": ("no sample", (np.nan,) * 4),
}


@dataclass(frozen=True)
class Scenario:
    script: str
    unavailable_seconds: int
    severely_errored_seconds: int
    no_data_seconds: int
    outage_count: int


SCENARIOS = {
    "near-miss": Scenario("15g 9B 1g 9B 15g", 0, 18, 0, 0),
    "rain-fade": Scenario("15g 10r 42R 10r 15g", 42, 0, 0, 1),
    "equipment-failure": Scenario("15g 25F 15g", 25, 0, 0, 1),
    "flapping": Scenario("15g 10B 9g 1B 9g 1B 15g", 30, 0, 0, 1),
    "gap-in-outage": Scenario("15g 10B 30. 3B 15g", 13, 0, 30, 1),
    "bad-day": Scenario("20g 9B 20g 10r 42R 10r 20g 20. 70g 25F 20g", 67, 9, 20, 2),
}


class Scripted:
    def __init__(self, scenario: str, start: int) -> None:
        """From a scenario's name, or a script such as "10g 12B 4g"."""
        script = SCENARIOS[scenario].script if scenario in SCENARIOS else scenario
        steps = [re.fullmatch(r"([0-9]{1,7})([grBRF.])", step) for step in script.split()]
        if not steps or not all(steps):
            raise InputError(
                f"{quoted(scenario)} is neither a script like '10g 12B 4g' nor a scenario; "
                + suggestion(scenario, SCENARIOS)
            )
        pairs = [(LETTERS[step[2]][1], int(step[1])) for step in steps if step]
        self._values = np.repeat([values for values, _ in pairs], [n for _, n in pairs], axis=0)
        self._start, self._taken = start, 0

    def __len__(self) -> int:
        return len(self._values)

    def take(self, seconds: int) -> Samples:
        first, self._taken = self._taken, self._taken + seconds
        values = self._values[first : self._taken]
        time_ns = (self._start + first + np.arange(len(values))) * NS
        fields = dict(zip(SCRIPTED_FIELDS, values.T, strict=True))
        return Samples(np.zeros(len(values), dtype=np.int64), time_ns, fields)[
            ~np.isnan(values[:, 0])
        ]
