"""Converts a version 1 ledger, whose runs held levels and errors too. It needs no samples."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import msgspec
import numpy as np

from monitor.accounting.rules import JUDGING_FIELDS, USUAL_FADE_THRESHOLD_DB, Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.judging import LONGEST_STEP_S, JudgedSeconds
from monitor.accounting.seconds.levels import DEPTH_STEP_DB, thresholds_exceeded
from monitor.accounting.seconds.movement import Movement
from monitor.accounting.seconds.runs import NO_RUNS
from monitor.accounting.seconds.signs import FIRST_LOCK, FIRST_SAMPLE
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.seconds.verdicts import SEVERE_BLOCK_SHARE, SEVERE_NOISE_PW0, Mark, share
from monitor.accounting.seconds.worst import worst_rows
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Floats,
    Ints,
    Steps,
    Table,
    counting,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    second_of,
)
from monitor.accounting.summarising import summary_of
from monitor.store.database import Database
from monitor.store.days import Days, unreadable_day
from monitor.store.heads import STREAMS_IN_A_BLOCK, Head, Heads, blocks_of
from monitor.store.notices import write_notices
from monitor.store.packing import DamageError, samples_in, unpacked_arrays

_RUN = np.dtype(
    [
        ("first", "<i8"),
        ("last", "<i8"),
        ("code", "<u4"),
        ("peak_db", "<f4"),
        ("errored_blocks", "<f8"),
        ("blocks", "<f8"),
        ("reading_sum", "<i4"),
        ("readings", "<u2"),
        ("interference_readings", "<u2"),
        ("interference_sum", "<i8"),
    ]
)
_AMOUNTS = (_RUN.names or ())[4:]
_MARKS, _DEPTH_SHIFT, _ON_THRESHOLD, _INTERFERENCE_SHIFT = (1 << 18) - 1, 18, 1 << 25, 26
_RUNS_AT_ONCE, _RUNS_AROUND = 200_000, 12


def convert(ledger: Database) -> None:
    try:
        _convert(ledger)
    except (zlib.error, ValueError, DamageError) as error:
        raise ledger.damaged(error) from None


def _convert(ledger: Database) -> None:
    schedule = _rules(ledger)
    listed = ledger.rows("SELECT id, link, sealed_until, fields FROM streams ORDER BY id")
    rows = Tails().rows_for(ints([row[0] for row in listed]))
    for place, (stream, link, until, fields) in enumerate(listed):
        edges = ledger.rows("SELECT start, end FROM entries WHERE coalesce(link, ?1) = ?1", link)
        _convert_pages(ledger, stream, schedule, distinct(key(stream, ints(edges))))
        rows["settled"][place] = until
        # When a field first came was not recorded. It is missed from here on.
        columns = [JUDGING_FIELDS.index("lock"), FIRST_LOCK] * ("lock" in fields.split())
        rows["firsts"][place, columns] = until - 1
        (day,) = ledger.rows("SELECT min(day) FROM pages WHERE stream = ?", stream)[0]
        if until:
            rows["firsts"][place, FIRST_SAMPLE] = until if day is None else day * DAY_S

    (readings,) = ledger.rows("SELECT counter_readings FROM store")[0]
    tails = Tails(rows, samples_in(unpacked_arrays(readings)).in_order() if readings else Samples())
    for block in blocks_of(rows["stream"]):
        own = tails.between(block * STREAMS_IN_A_BLOCK, (block + 1) * STREAMS_IN_A_BLOCK)
        Heads(ledger).write(block, Head(own))


def _rules(ledger: Database) -> RuleSchedule:
    """Version 1 wrote the usual fade threshold out, whether the user had set it or not."""
    epochs = []
    for number, stream, start, text in ledger.rows("SELECT id, stream, start, rules FROM epochs"):
        rules = msgspec.json.decode(text, type=Rules)
        if rules.fade_threshold_db == USUAL_FADE_THRESHOLD_DB:
            rules = msgspec.structs.replace(rules, fade_threshold_db=None)
            ledger.rows(
                "UPDATE epochs SET rules = ? WHERE id = ?",
                msgspec.json.encode(rules).decode(),
                number,
            )
        epochs.append((stream, start, rules))
    references = ledger.rows("SELECT stream, day, reference FROM clear_sky")
    return RuleSchedule(epochs).with_clear_sky(
        {int(key(n, day * DAY_S)): db for n, day, db in references}
    )


def _convert_pages(ledger: Database, stream: int, schedule: RuleSchedule, cuts: Ints) -> None:
    before = np.zeros(0, dtype=_RUN)
    for own, after in _batches(ledger, stream):
        bounds = (second_of(each["first"][:1]) // DAY_S * DAY_S for each in (own, after))
        window = Steps.onwards(key(stream, next(bounds))).outside(
            Steps.onwards(key(stream, next(bounds)))
        )
        runs = _divided(np.concatenate([before, own, after]), cuts)
        summary = summary_of(_as_judged(runs, schedule), schedule, window, lambda _: cuts, NO_RUNS)
        Days(ledger).splice(Steps.of(), replace(summary, worst=_worst(own, schedule)))
        before = own[-_RUNS_AROUND:]


def _batches(ledger: Database, stream: int) -> Iterator[tuple[Table, Table]]:
    """The runs of some whole days, and the first few that follow."""
    waiting: list[Table] = []
    sql = "SELECT day, runs FROM pages WHERE stream = ? ORDER BY day"
    for day, page in ledger.scan(sql, stream):
        planes = np.frombuffer(_inflated(ledger, stream, day, page), np.uint8)
        planes = planes.reshape(_RUN.itemsize, -1)
        if len(runs := np.ascontiguousarray(planes.T).view(_RUN).ravel()):
            if sum(map(len, waiting)) >= _RUNS_AT_ONCE:
                yield np.concatenate(waiting), runs[:_RUNS_AROUND]
                waiting = []
            waiting.append(runs)
    if waiting:
        yield np.concatenate(waiting), np.zeros(0, dtype=_RUN)


def _inflated(ledger: Database, stream: int, day: int, page: bytes) -> bytes:
    """A bad page stops no other link, unless it is all that is left of its day."""
    try:
        return zlib.decompress(page)
    except zlib.error:
        if ledger.value("SELECT 1 FROM expired WHERE stream = ? AND day = ?", stream, day):
            raise
        write_notices(ledger, [unreadable_day(stream, day * DAY_S)])
        return b""


def _divided(runs: Table, cuts: Ints) -> Table:
    """Where an entry cuts a run, version 1 divided its counts in proportion."""
    places = np.searchsorted(runs["first"], cuts) - 1
    inside = (places >= 0) & (cuts <= runs["last"][places])
    if not inside.any():
        return runs
    parts = np.bincount(places[inside], minlength=len(runs)) + 1
    result, later = runs.repeat(parts), np.flatnonzero(counting(parts))
    origin, length = result["first"].copy(), result["last"] - result["first"] + 1
    result["first"][later], result["last"][later - 1] = cuts[inside], cuts[inside] - 1
    before, through = (result["first"] - origin) / length, (result["last"] + 1 - origin) / length
    for name in _AMOUNTS:
        result[name] = np.rint(result[name] * through) - np.rint(result[name] * before)
    return result


def _worst(runs: Table, schedule: RuleSchedule) -> Table:
    """Only attenuation's peak was kept. Other readings were at least as bad as their mean or mark."""
    quarter = floor_to(runs["first"], QUARTER_S)
    counts = (runs["last"] - quarter) // QUARTER_S + 1
    runs, quarters = runs.repeat(counts), quarter.repeat(counts) + counting(counts) * QUARTER_S
    keys = np.maximum(runs["first"], quarters)
    rules = schedule.at(keys)
    reached: dict[str, tuple[Mark, Floats | float]] = {
        "esn0_db": (Mark.LOW_ESN0, rules["min_esn0_db"]),
        "ber": (Mark.BER, rules["ber_threshold"]),
        "errored_share": (Mark.ERRORED_BLOCKS, SEVERE_BLOCK_SHARE),
        "noise_pw0": (Mark.NOISE, SEVERE_NOISE_PW0),
        "lock": (Mark.UNLOCKED, 0),
        "ses": (Mark.SES_FLAG, 1),
        "defect": (Mark.DEFECT, 1),
        "fault": (Mark.FAULT, 1),
    }
    columns = {
        name: np.where(runs["code"] & np.uint32(mark) != 0, limit, np.nan)
        for name, (mark, limit) in reached.items()
    }
    mean_db = share(runs["reading_sum"], runs["readings"]) / 100
    mean_share = np.minimum(share(runs["errored_blocks"], runs["blocks"]), 1)
    columns |= {
        "attenuation_db": runs["peak_db"],
        "level_dbm": np.where(rules["averages_level"] == 1, mean_db, np.nan),
        "esn0_db": np.fmin(
            columns["esn0_db"], np.where(rules["averages_esn0"] == 1, mean_db, np.nan)
        ),
        "errored_share": np.fmax(
            columns["errored_share"], np.where(runs["blocks"] > 0, mean_share, np.nan)
        ),
    }
    rows = worst_rows(keys, columns, np.flatnonzero(firsts(quarters)))
    rows["converted"] = True
    return rows


def _as_judged(runs: Table, schedule: RuleSchedule) -> JudgedSeconds:
    first, last, old = (np.ascontiguousarray(runs[name]) for name in ("first", "last", "code"))
    rules = schedule.at(last)
    interval_s = ints(np.broadcast_to(np.nan_to_num(rules["interval_s"], nan=1), len(runs)))
    steps = np.append(first[1:] - last[:-1], 2 * LONGEST_STEP_S)
    bridged = (steps <= rules.reach_s(interval_s)) & (steps <= LONGEST_STEP_S)
    depth = (old >> _DEPTH_SHIFT & 127).astype(np.uint8)
    peak_db, (threshold_db, deep_db) = runs["peak_db"].astype(float), rules.fade_limits_db()
    # Each run lay within one step of depth, so its peak stands for all of it.
    faded = (
        (old & Mark.FADED != 0)
        | (peak_db >= threshold_db)
        | (old & Mark.FADE_MARGIN != 0) & np.isnan(rules["fade_threshold_db"])
    )
    deep = faded & ((np.round(peak_db, 5) >= deep_db) | (deep_db <= threshold_db))
    return JudgedSeconds(
        first=first,
        last=last,
        end=last + np.where(bridged, steps, np.minimum(interval_s, steps)),
        apart=~bridged,
        interval_s=interval_s,
        codes=(old & _MARKS | faded * Mark.FADED | deep * Mark.DEEP).astype(np.uint32),
        signs=np.zeros(len(runs), dtype=np.uint32),
        moves=Movement(np.ones(len(runs), dtype=bool), *np.zeros((2, len(runs)), dtype=bool)),
        attenuation_db=peak_db,
        depth=depth,
        exceeded=thresholds_exceeded(depth * DEPTH_STEP_DB + 0.1 * (old & _ON_THRESHOLD == 0)),
        interference=(old >> _INTERFERENCE_SHIFT & 7).astype(np.uint8),
        amounts={name: runs[name].astype(float) for name in _AMOUNTS},
    )
