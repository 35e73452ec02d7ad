"""A link's signal in steps of time: what the seconds of each were, and its worst readings."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.rules import RulesAt
from monitor.accounting.seconds.runs import only_judged, runs_of
from monitor.accounting.seconds.verdicts import SEVERE_BLOCK_SHARE, SEVERE_NOISE_PW0
from monitor.accounting.seconds.worst import PLOTTED, WORSE_SIGN
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Floats,
    Ints,
    Table,
    firsts,
    floor_to,
    ints,
    key,
    places_in,
    second_of,
)
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.report.figures import Json
from monitor.report.link import LinkReport

MOST_STEPS = 1500
# Each divides a quarter hour or is made of whole ones, so that the ledger's values fit them.
_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 180, QUARTER_S, 1800, *(3600 * h for h in (1, 2, 3, 6, 12)))
_STATES = {
    "available": slice(Kind.GOOD, Kind.SEVERE + 1),
    "severely_errored": slice(Kind.SEVERE, Kind.SEVERE + 1),
    "unavailable": UNAVAILABLE,
    "no_data": slice(Kind.NO_DATA, Kind.NO_DATA + 1),
    "excluded": slice(Kind.SUN_EXCLUDED, Kind.EXCLUDED + 1),
}
_COUNTED_IN = {"errored_bits": "ber", "errored_blocks": "errored_share"}


def step_for(length_s: int) -> int:
    least = length_s / MOST_STEPS
    return next((step for step in _STEPS_S if step >= least), -int(-least // DAY_S) * DAY_S)


def step_edges(start: int, end: int, step_s: int) -> Ints:
    """At round times, but for the first and the last."""
    if step_s >= QUARTER_S:
        start, end = start - start % QUARTER_S, end + -end % QUARTER_S
    return ints([start, *range(start - start % step_s + step_s, end, step_s), end])


@dataclass(frozen=True)
class Readings:
    """What is known of one stream in and before some steps."""

    keys: Ints  # of the sampled seconds that were read
    columns: dict[str, Floats]
    quarters: Table  # the ledger's worst values, for the time that was not read, and all final ones


def states(link: LinkReport, stream: int, edges: Ints) -> Json:
    keys = key(stream, edges)
    seconds = link.index.totals(keys[:-1], keys[1:]).seconds
    name = link.link_set.all_names[stream]
    return {
        "link": name.link,
        "direction": name.direction,
        "seconds": {state: seconds[:, of].sum(axis=1).tolist() for state, of in _STATES.items()},
        "worst": {},
        "limits": [],
    }


def with_readings(link: LinkReport, stream: int, edges: Ints, known: Readings) -> Json:
    keys, given = key(stream, edges), _given(link.history.fields[stream], known)
    steps = _Steps(link, stream, keys)
    worst = {name: steps.worst(known, name) for name in PLOTTED if name in given}
    return states(link, stream, edges) | {
        # By way of text, so that 7.3 does not become 7.300000190734863.
        "worst": {name: each.astype(str).astype(float).tolist() for name, each in worst.items()},
        "limits": [
            {"reading": reading, "name": name, **piece}
            for reading, name, values in _limits(link.history.schedule.at(keys[:-1]))
            if reading in worst
            for piece in _pieces(edges, values)
        ],
    }


def _given(fields: Collection[str], known: Readings) -> set[str]:
    """Also what the stream gave at other times, so that its panels stay as the range moves."""
    plain = {name.removesuffix("_total") for name in fields}
    in_ledger = ~np.isnan(known.quarters["values"]).all(axis=0)
    return {
        *plain,
        *(made for count, made in _COUNTED_IN.items() if {count, count.split("_")[1]} <= plain),
        *(name for name, values in known.columns.items() if not np.isnan(values).all()),
        *(name for name, is_there in zip(PLOTTED, in_ledger, strict=True) if is_there),
    }


class _Steps:
    def __init__(self, link: LinkReport, stream: int, edges: Ints) -> None:
        self._edges, self._schedule = edges, link.history.schedule
        self._present = key(stream, link.history.watch.present)
        self._runs = only_judged(runs_of(link.history.runs, stream))
        seconds = link.uncorrected.totals(edges[:-1], edges[1:]).seconds
        self._covered = seconds[:, Kind.GOOD :].any(axis=1)

    def worst(self, known: Readings, name: str) -> Table:
        sign = WORSE_SIGN[place := PLOTTED.index(name)]
        sampled = known.columns.get(name, np.full(len(known.keys), np.nan))
        keys = np.append(known.keys, known.quarters["start"])
        values = np.append(sign * sampled, known.quarters["values"][:, place]).astype(np.float32)
        is_final = np.append(np.zeros(len(sampled), dtype=bool), known.quarters["final"])
        order = np.argsort(keys, kind="stable")
        order = order[~np.isnan(values[order])]
        keys, values, is_final = keys[order], values[order], is_final[order]
        of_a_quarter = (order >= len(sampled)) & ~is_final

        quarter_end = np.minimum(floor_to(keys, QUARTER_S) + QUARTER_S, self._present)
        until = np.maximum(keys + 1, quarter_end * of_a_quarter)
        own = self._highest(keys[~is_final], until[~is_final], values[~is_final])

        on_change = np.broadcast_to(self._schedule.at(keys)["on_change"] == 1, len(keys))
        holds = ~(of_a_quarter & on_change)
        held = self._held(keys[holds], values[holds])
        # An on-change value is in force until the next, so it counts in that one's step too.
        begin = self._edges[:-1]
        sampled_at = np.append(keys[~is_final], 2**62)
        is_replaced = sampled_at[np.searchsorted(sampled_at, begin)] == begin
        counts = (self._schedule.at(begin)["on_change"] == 1) & ~is_replaced
        return np.asarray(sign * np.where(counts | np.isnan(own), np.fmax(own, held), own))

    def _highest(self, start: Ints, end: Ints, values: Table) -> Table:
        """For each step, of the values whose time touches it."""
        result = np.full(len(self._edges) - 1, np.nan, dtype=np.float32)
        first = np.searchsorted(self._edges[1:], start, side="right")
        stop = np.maximum(first, np.searchsorted(self._edges[:-1], end))
        np.fmax.at(result, places_in(first, stop), values.repeat(stop - first))
        return result

    def _held(self, keys: Ints, values: Table) -> Table:
        """For each step, the earlier value that still stands as it begins."""
        begin = self._edges[:-1]
        if not len(keys):
            return np.full(len(begin), np.nan, dtype=np.float32)
        latest = np.searchsorted(keys, begin) - 1
        since, following = keys[latest], np.append(keys, 2**62)[latest + 1]
        run = np.maximum(np.searchsorted(self._runs["first"], since, side="right") - 1, 0)
        interval_s, rules = ints(self._runs["interval_s"][run]), self._schedule.at(since)
        bridged = (following - since <= rules.reach_s(interval_s)) | (rules["on_change"] == 1)
        stands = (latest >= 0) & self._covered & (bridged | (begin < since + interval_s))
        return np.where(stands, values[latest], np.float32(np.nan))


def _limits(rules: RulesAt) -> Iterator[tuple[str, str, Floats]]:
    def where(setting: str, limit: Floats | float) -> Floats:
        return np.where(rules[setting] == 1, limit, np.nan)

    clear_dbm, clear_db = rules["clear_sky_level_dbm"], rules["clear_sky_esn0_db"]
    margin_db = np.fmin(rules["margin_db"], clear_db - rules["min_esn0_db"])
    yield "attenuation_db", "margin", margin_db
    yield "attenuation_db", "fade", rules.fade_limits_db()[0]
    yield "level_dbm", "margin", clear_dbm - margin_db
    yield "level_dbm", "clear sky", clear_dbm
    yield "esn0_db", "minimum", rules["min_esn0_db"]
    yield "esn0_db", "margin", clear_db - rules["fade_margin_db"]
    yield "esn0_db", "clear sky", clear_db
    yield "ber", "severe", where("judges_ber", rules["ber_threshold"])
    yield "errored_share", "severe", where("judges_blocks", SEVERE_BLOCK_SHARE)
    yield "noise_pw0", "severe", where("is_analogue", SEVERE_NOISE_PW0)


def _pieces(edges: Ints, limit: Floats) -> Iterator[Json]:
    values = np.broadcast_to(limit, len(edges) - 1)
    start = np.flatnonzero(firsts(np.nan_to_num(values, nan=np.inf)))
    bounds = second_of(np.append(edges[start], edges[-1])).tolist()
    for low, high, value in zip(bounds, bounds[1:], values[start].tolist(), strict=False):
        if not np.isnan(value):
            yield {"start": iso(low), "end": iso(high), "value": float(f"{value:.9g}")}
