"""Samples in, judged seconds out: each with its verdict, its signs, and how long it holds."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds import levels
from monitor.accounting.seconds.folding import SampledSeconds, first_known
from monitor.accounting.seconds.intervals import observed_intervals
from monitor.accounting.seconds.levels import Bytes
from monitor.accounting.seconds.movement import Movement, movement
from monitor.accounting.seconds.signs import (
    TRIED_SHIFT,
    Presence,
    Sign,
    signs_of,
    unproven_ber,
)
from monitor.accounting.seconds.verdicts import (
    SEVERE,
    Codes,
    Mark,
    bit_error_ratio,
    lacks_required_field,
    verdicts,
)
from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, Table, ints, places_in, stretches

LONGEST_STEP_S = DAY_S
MOST_UNJUDGED = 600
"""A longer pause, or more unjudged seconds in a row, ends a series: neither side sees the other."""

_SLOW_SAMPLES = 5


@dataclass(frozen=True)
class JudgedSeconds:
    """Columns with a place for each judged second."""

    first: Ints  # its key
    last: Ints  # the same, except for the runs of an older ledger
    end: Ints  # where its hold ends
    apart: Bools  # something other than its hold lies between it and the next
    interval_s: Ints
    codes: Codes
    signs: Codes
    moves: Movement
    attenuation_db: Floats | None
    depth: Bytes
    exceeded: Bytes  # how many fade thresholds
    interference: Bytes
    amounts: dict[str, Floats]  # NaN where a second has none


@dataclass(frozen=True)
class Judgement:
    """The verdict on some streams' sampled seconds."""

    seconds: SampledSeconds
    judged: JudgedSeconds
    places: Ints  # of the judged among the sampled seconds
    unjudged: tuple[Ints, Codes]  # the keys and signs of the others that have a sign
    firsts: Ints  # a row for each stream


def judge(seconds: SampledSeconds, schedule: RuleSchedule, earlier_firsts: Ints) -> Judgement:
    presence, moves = Presence(seconds, earlier_firsts), movement(seconds)
    ber, attenuation_db = bit_error_ratio(seconds.fields), seconds.attenuation_db()
    if len(unproven := unproven_ber(seconds, ber, presence)) and ber is not None:
        ber = ber.copy()
        ber[unproven] = np.nan
    codes, tried = verdicts(seconds, ber, attenuation_db)
    signs = signs_of(seconds, codes, ber, presence, moves.moved)

    is_judged = codes & np.uint32(Mark.JUDGED) != 0
    places = np.arange(len(codes)) if is_judged.all() else np.flatnonzero(is_judged)
    signs[unproven[(signs[unproven] & 1 != 0) & ~is_judged[unproven]]] |= np.uint32(
        Sign.UNPROVEN_BER
    )
    doubtful = ints([])
    if len(places) < len(codes):
        doubtful = np.flatnonzero(
            ~is_judged & (signs & ~np.uint32(Sign.FREEZES | Sign.SATURATES) != 0)
        )

    def own(values: Table) -> Table:
        return values if len(places) == len(codes) else values[places]

    keys, own_signs = own(seconds.keys), own(signs)
    if tried.any():
        own_signs = own_signs | own(tried) << np.uint32(TRIED_SHIFT)
    steps = np.zeros(len(keys), dtype=np.int64)
    np.subtract(keys[1:], keys[:-1], out=steps[:-1])
    steps[np.flatnonzero(steps > LONGEST_STEP_S)] = 0
    if len(places) < len(codes):
        steps[:-1][np.diff(places) > MOST_UNJUDGED] = 0
    interval_s, end, apart = _holds(keys, steps, schedule, own_signs)
    before_doubtful = np.searchsorted(places, doubtful) - 1
    apart[before_doubtful[before_doubtful >= 0]] = True

    none = np.zeros(len(keys), dtype=np.uint8)
    fade_db = None if attenuation_db is None else own(attenuation_db)
    interference_db = seconds.fields.get("i_over_n_db")
    judged = JudgedSeconds(
        first=keys,
        last=keys,
        end=end,
        apart=apart,
        interval_s=interval_s,
        codes=own(codes),
        signs=own_signs,
        moves=Movement(*map(own, moves)),
        attenuation_db=fade_db,
        depth=none if fade_db is None else levels.depth_steps(fade_db),
        exceeded=none if fade_db is None else levels.thresholds_exceeded(fade_db),
        interference=none
        if interference_db is None
        else levels.interference_grades(own(interference_db)),
        amounts={name: own(values) for name, values in _amounts(seconds, codes).items()},
    )
    return Judgement(
        seconds, judged, places, (seconds.keys[doubtful], signs[doubtful]), presence.firsts
    )


def _holds(
    keys: Ints, steps: Ints, schedule: RuleSchedule, signs: Codes
) -> tuple[Ints, Ints, Bools]:
    """Each second's interval, the end of its hold, and whether a hole follows. Adds the signs of odd sampling."""
    rules, observed = schedule.at(keys), observed_intervals(steps)
    periodic, given = rules["on_change"] == 0, rules["interval_s"]
    follows = np.isnan(given) & periodic
    interval_s = observed.seconds
    if not follows.all():
        interval_s = ints(np.where(follows, interval_s, np.where(periodic, given, 1)))
    if max(steps.max(initial=0), interval_s.max(initial=0)) <= 1:
        return interval_s, keys + 1, steps == 0
    reach_s = rules.reach_s(interval_s)
    apart = (steps == 0) | (steps > reach_s)
    end, before_holes = keys + steps, np.flatnonzero(apart)
    following = np.append(keys, 2**62)[before_holes + 1]
    end[before_holes] = np.minimum(keys[before_holes] + interval_s[before_holes], following)
    signs[observed.irregular & follows] |= np.uint32(Sign.IRREGULAR)
    if not follows.all():
        # Whoever has set a bridge that spans the step knows of it.
        meant = ~np.isnan(rules["bridge_s"]) & (observed.seconds <= reach_s)
        slow = periodic & ~meant & (4 * observed.seconds > 5 * interval_s)
        signs[places_in(*stretches(slow, np.roll(steps == 0, 1), _SLOW_SAMPLES))] |= np.uint32(
            Sign.SLOW
        )
    return interval_s, end, apart


def _amounts(seconds: SampledSeconds, codes: Codes) -> dict[str, Floats]:
    """Whole numbers, whose sums come out the same in any order."""
    fields, amounts = seconds.fields, {}
    if (errored := seconds.counts.get("errored_blocks")) is not None:
        amounts["errored_blocks"] = errored
        if (blocks := seconds.counts.get("blocks")) is not None:
            amounts["blocks"] = blocks if not np.isnan(errored).any() else blocks + 0 * errored
    reading = None
    for name, setting in (("level_dbm", "averages_level"), ("esn0_db", "averages_esn0")):
        if name in fields and (chosen := seconds.rules[setting] == 1).any():
            reading = first_known(reading, np.where(chosen, fields[name], np.nan))
    if reading is not None:
        if (lacking := lacks_required_field(seconds)) is not None:
            # A second that is judged only thanks to an automatic reference must not move it.
            by_reference = codes & np.uint32(SEVERE & ~(Mark.FADE_MARGIN | Mark.LEVEL_DROP)) == 0
            automatic = seconds.rules["finds_clear_sky"] == 1
            reading = np.where(lacking & by_reference & automatic, np.nan, reading)
        amounts |= {"reading_sum": np.rint(reading * 100), "readings": 0 * reading + 1}
    if (level := fields.get("i_over_n_db")) is not None:
        amounts["interference_sum"] = np.rint(10 ** (np.minimum(level, 60) / 10 + 6))
        amounts["interference_readings"] = 0 * level + 1
    return amounts
