"""Reads a link's signal: a short range from its samples, and a long one from the ledger."""

from dataclasses import replace

import numpy as np

from monitor.accounting.periods import moment
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S
from monitor.accounting.seconds.folding import fold
from monitor.accounting.seconds.rhythm import RHYTHM_CONTEXT_S
from monitor.accounting.seconds.runs import only_judged, runs_of
from monitor.accounting.seconds.worst import plotted_columns
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Ints,
    Steps,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.summarising import no_cuts
from monitor.config.model import Config
from monitor.errors import InputError, quoted
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.report.signal import Readings, states, step_edges, step_for, with_readings
from monitor.store.changes import LedgerView
from monitor.store.days import day_keys, whole_days
from monitor.store.snapshot import Snapshot, snapshot
from monitor.store.store import Store

_MOST_DIRECTIONS = 12
_ALWAYS_FROM_SAMPLES_S = 3 * 3600
_MOST_SECONDS_READ = 600_000
_MOST_ROWS_PASSED = 10_000_000  # the archive's files hold the whole fleet, and are read whole


def signal_of(
    store: Store, config: Config, now: int, name: str, direction: str | None, scope: Scope
) -> Json:
    with snapshot(store, now, [name], config.services) as stored:
        history, reporting = stored.of_link(config, name, scope)
        (name,) = history.shown or ()
        with_members = replace(history, shown={name, *reporting.services.links_of(name)})
        link = LinkReport(with_members, reporting, scope)
        whole = _stream_of(link, name, direction)
        directions = _troubled_first(link, whole)
        reader = _Reader(store, stored, link, ints(sorted(directions[:_MOST_DIRECTIONS])))
        known, edges = reader.readings(), reader.edges
        streams = [] if whole in directions else [states(link, whole, edges)]
        streams += [with_readings(link, n, edges, known[n]) for n in directions if n in known]
    if len(directions) > _MOST_DIRECTIONS:
        reader.notes.append(f"{_MOST_DIRECTIONS} of its {len(directions)} directions are shown.")
    return {
        "link": name,
        "step_s": reader.step_s,
        "edges": edges.tolist(),
        "streams": streams,
        "notes": reader.notes,
    }


def _stream_of(link: LinkReport, name: str, direction: str | None) -> int:
    own = link.link_set.streams_of.get(name)
    if own is None:
        raise InputError(f"no second of {quoted(name)} has been judged yet")
    numbers = {link.link_set.all_names[stream].direction: stream for stream in own}
    if direction and direction not in numbers:
        raise InputError(f"this link has no direction {quoted(direction)}")
    return numbers[direction] if direction else own[-1]


def _troubled_first(link: LinkReport, whole: int) -> list[int]:
    """By name, unless there are too many to show."""
    directions = sorted(link.link_set.directions_of(whole), key=link.link_set.all_names.__getitem__)
    hidden = link.reporting.disguises
    directions = [n for n in directions if link.link_set.all_names[n].link not in hidden]
    if len(directions) > _MOST_DIRECTIONS:
        start, end = link.scope.start, link.scope.end
        directions.sort(key=lambda n: not link.unavailable.between(key(n, start), key(n, end)))
    return directions


class _Reader:
    def __init__(self, store: Store, stored: Snapshot, link: LinkReport, streams: Ints) -> None:
        self._store, self._stored, self._link, self._streams = store, stored, link, streams
        start, end = link.scope.start, link.scope.end
        self.step_s = step_for(end - start)
        if self.step_s < QUARTER_S and end - start > _ALWAYS_FROM_SAMPLES_S:
            is_much = (end - start) * len(streams) > _MOST_SECONDS_READ
            self.step_s = QUARTER_S if is_much or self._is_costly(start, end) else self.step_s
        self.edges = step_edges(start, end, self.step_s)
        self.notes: list[str] = []

    def readings(self) -> dict[int, Readings]:
        store, streams, (start, end) = self._store, self._streams, self.edges[[0, -1]].tolist()
        shown = Steps.ranges(key(streams, start), key(streams, end))
        since = np.maximum(start - ints([self._lead_s(n) for n in streams.tolist()]), 0)
        unread = whole_days(day_keys(Steps.ranges(key(streams, since), key(streams, end))))
        wanted = Steps.of()
        if self.step_s < QUARTER_S:
            wanted = Steps.ranges(key(streams, since), key(streams, end + RHYTHM_CONTEXT_S))
        seconds = fold(self._stored.samples(wanted), self._stored.schedule)
        if self.step_s < QUARTER_S:
            damaged = key(streams[:, None], ints(sorted(store.archive.unreadable)) * DAY_S).ravel()
            expired = store.days.expired(streams.tolist())
            for why, days in (("have expired", expired), ("are damaged", whole_days(damaged))):
                self._note(
                    days.within(shown),
                    f"The samples {{}} {why}, so a reading there is the worst of its quarter hour.",
                )
            unread = unread.within(expired.over(whole_days(damaged)))

        # The last word of an on-change stream may be any age.
        holds = any(rules.on_change for rules in self._stored.schedule.rules)
        days = Steps.ranges(key(streams), key(streams, end + -end % DAY_S)) if holds else unread
        view = LedgerView(store, streams, self._stored.plan.change, self._stored.schedule, no_cuts)
        rows = store.days.despite_damage(lambda: view.quarters(days, ["worst"])).worst
        rows = rows.compress(rows["final"] | (unread.at(rows["start"]) != 0))
        converted = rows["start"][rows["converted"]]
        self._note(
            Steps.union(converted, converted + QUARTER_S).within(shown),
            "An older version kept the worst of only attenuation and flags {}. "
            "Other readings there may be missing, or have been worse than shown.",
        )
        self._note(
            whole_days(ints(sorted(store.days.unreadable))).within(shown),
            "The ledger is damaged {}, so readings are missing there; run `satlink repair`.",
        )

        columns, found = plotted_columns(seconds), {}
        for stream in streams.tolist():
            own = slice(*np.searchsorted(seconds.keys, key([stream, stream + 1])))
            found[stream] = Readings(
                seconds.keys[own],
                {name: values[own] for name, values in columns.items()},
                rows.compress(stream_of(rows["start"]) == stream),
            )
        return found

    def _lead_s(self, stream: int) -> int:
        """How long before the range a sample may still have a say in it."""
        interval_s = only_judged(runs_of(self._link.history.runs, stream))["interval_s"].max()
        bridge_s = max(rules.bridge_s or 0 for rules in self._stored.schedule.rules)
        lead_s, start = max(QUARTER_S, 2 * int(interval_s) + bridge_s), int(self.edges[0])
        if stream in self._stored.plan.sealed.with_counters and not self._is_costly(
            start - COUNTER_MEMORY_S, start
        ):
            return max(lead_s, COUNTER_MEMORY_S)
        return lead_s

    def _is_costly(self, start: int, end: int) -> bool:
        files = self._store.archive.files(start // DAY_S, end // DAY_S)
        return sum(f.rows for f in files if f.first < end and f.last >= start) > _MOST_ROWS_PASSED

    def _note(self, ranges: Steps, sentence: str) -> None:
        start, end = map(second_of, ranges.where())
        if len(start):
            first, last = (
                f"{moment(int(second), self._link.reporting.zone):%Y-%m-%d}"
                for second in (start.min(), end.max() - 1)
            )
            self.notes.append(
                sentence.format(f"on {first}" if first == last else f"from {first} to {last}")
            )
