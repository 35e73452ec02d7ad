"""Samples as plain dictionaries: scripted ones, and random ones that crowd the rules' edges."""

import json
from datetime import datetime

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples


def at(text):
    return int(datetime.fromisoformat(text).timestamp())


MARCH = at("2026-03-01T12:00:00Z")
_LETTERS = {
    "g": {"lock": True, "ber": 1e-9},
    "B": {"lock": True, "ber": 1e-2},
    "U": {"lock": False, "ber": 0},
    "r": {"lock": True, "ber": 1e-7, "attenuation_db": 4},
    "F": {"lock": False, "fault": True},
}


def scripted(script, start=MARCH, link="hub", **more):
    letters = "".join(step[-1] * int(step[:-1]) for step in script.split())
    return [
        {"time": start + offset, "link": link, **_LETTERS[letter], **more}
        for offset, letter in enumerate(letters)
        if letter != "."
    ]


def name_of(sample):
    return StreamName(sample["link"], sample.get("direction", "rx"))


def batch_of(samples, number):
    """`number` gives each stream's number."""
    return Samples(
        np.array([number(name_of(each)) for each in samples], dtype=np.int64),
        np.array([round(each["time"] * 1000) * 10**6 for each in samples], dtype=np.int64),
        {
            name: np.array([each.get(name, np.nan) for each in samples], dtype=float)
            for name in FIELDS
            if any(name in each for each in samples)
        },
    )


def write_json_lines(path, samples):
    path.write_text("".join(json.dumps(each) + "\n" for each in samples))
    return path


def pieces(random, items, most):
    start = 0
    while start < len(items):
        size = random.choice([1, 2, random.randint(1, most), most])
        yield items[start : start + size]
        start += size


def random_settings(random):
    choices = {
        "service": ["digital", "digital", "digital", "sub-primary", "primary", "analogue"],
        "missing": ["unknown", "unknown", "unavailable", "available"],
        "interval_s": [1, 1, 1, 2, 12],
        "bridge_s": [None, None, 0, 5],
        "bit_rate": [None, 2_048_000],
        "counter_bits": [None, 16],
        "clear_sky_level_dbm": [None, -45.3],
        "clear_sky_esn0_db": [None, 11.1],
        "fade_margin_db": [None, 6.5],
        "min_esn0_db": [None, 4.2],
        "fade_threshold_db": [None, None, None, 2.9],
        "recovery_s": [None, 5, 20],
        "required_field": [None, None, None, None, "lock"],
    }
    chosen = {name: random.choice(values) for name, values in choices.items()}
    return {name: value for name, value in chosen.items() if value is not None}


# For each field, values that are good and values that are severe, many right on the limit.
_VALUES = {
    "lock": ([True], [False]),
    "ber": ([0, 1e-9, 1e-6, 1e-3], [1.1e-3, 0.5]),
    "ses": ([False], [True]),
    "defect": ([False], [True]),
    "attenuation_db": ([0.1, 0.1, 2, 2.9, 3, 6.4], [6.5, 14]),
    "level_dbm": ([-45.3, -45.3, -48.3, -51.7], [-55.3, -70]),
    "esn0_db": ([11.1, 11.1, 8.1, 4.7], [4.1, 0]),
    "i_over_n_db": ([-20, -10, -9, 0.5], [3]),
    "noise_pw0": ([100, 1e6], [1.1e6]),
    "errored_blocks": ([0, 0, 0, 1, 299], [300, 1000]),
    "errored_bits": ([0, 0, 0, 1, 4], [5, 900]),
}
_WHOLES = {"errored_blocks": ("blocks", 1000), "errored_bits": ("bits", 4000)}


def random_stream(random, name, start, seconds, interval_s):
    fields = random.sample(sorted(_VALUES), random.randint(1, 5))
    as_counters, totals = random.random() < 0.5, {}
    # Totals that differ at one instant can give more errors than blocks, as a slow counter does.
    twice = [0.5] if as_counters else [0.5, 0.5]
    samples, second = [], start
    while second < start + seconds:
        state = random.choice("gggBBB.")
        culprit, weather, alarm = random.choice(fields), random.random(), random.random() < 0.2
        end = second + random.choice([1, 2, 3, 8, 9, 10, 11, 30, 59, 61, 130])
        while second < end:
            for fraction in random.choice([[0]] * 12 + [[0.25, 0.75], twice, []]) * (state != "."):
                sample = {"time": second + fraction, **name._asdict()}
                for field in (field for field in fields if random.random() > 0.02):
                    good, severe = _VALUES[field]
                    steady = good[int(weather * len(good))] if random.random() < 0.9 else good[0]
                    sample[field] = (
                        random.choice(severe) if (state, field) == ("B", culprit) else steady
                    )
                    if field in _WHOLES:
                        whole, size = _WHOLES[field]
                        sample[whole] = size
                        for count in (field, whole) * as_counters:
                            # Back to the very same total would be a counter that stood still.
                            reset = random.random() < 0.01 and totals.get(count) != sample[count]
                            totals[count] = (
                                totals.get(count, 60_000) * (not reset) + sample.pop(count)
                            ) % 2**16
                            sample[f"{count}_total"] = totals[count]
                if alarm:
                    sample["fault"] = random.random() < 0.3
                samples.append(sample)
            second += interval_s
    return samples


def random_station(random, start, seconds, settings):
    names = [StreamName("a"), StreamName("b"), StreamName("b", "tx"), StreamName("b", "aux")]
    samples = []
    for name in random.sample(names, random.randint(1, 4)):
        begin = start + random.choice([0, 0, random.randrange(seconds)])
        length = random.choice(
            [start + seconds - begin, random.randint(1, start + seconds - begin)]
        )
        samples += random_stream(random, name, begin, length, settings.get("interval_s", 1))
    samples = [each for each in samples if each.keys() & FIELDS.keys()]
    return sorted(samples, key=lambda sample: sample["time"])
