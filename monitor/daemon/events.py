"""Logs when links go down, come back and fall silent, and when doubts begin and end."""

from collections import Counter

import numpy as np

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.periods import iso
from monitor.accounting.steps import ints
from monitor.accounting.timeline.doubts import Doubt, DoubtKind
from monitor.daemon.logging import log
from monitor.live.states import State
from monitor.live.status import FleetStatus

_MINUTE_S = 60
_LINES_A_MINUTE = 10  # for each kind: one fault in a shared sender puts a whole fleet in doubt


class Events:
    def __init__(self) -> None:
        self._names: list[StreamName] = []
        self._states = ints([])
        self._advised: set[str] = set()
        self._doubts = _DoubtEvents()

    def tell(self, status: FleetStatus) -> None:
        if status.names != self._names:
            before = dict(zip(self._names, self._states.tolist(), strict=True))
            self._states = ints([before.get(name, State.UP) for name in status.names])
        for place in np.flatnonzero(status.states.state != self._states):
            name, state = status.names[place], status.states.state[place]
            if state == State.DOWN:
                since = iso(int(status.states.down_since[place]))
                log.warning("link down", **name._asdict(), since=since)
            elif state == State.SILENT:
                log.warning("link silent", **name._asdict())
            else:
                log.info("link up", **name._asdict())
        self._names, self._states = list(status.names), status.states.state.copy()
        for advice in set(status.advice) - self._advised:
            log.warning(advice)
        self._advised = set(status.advice)
        self._doubts.tell(status)


class _DoubtEvents:
    def __init__(self) -> None:
        self._lasting: dict[tuple[StreamName, DoubtKind], Doubt] = {}
        self._minute_began = 0
        self._changes: Counter[DoubtKind] = Counter()

    def tell(self, status: FleetStatus) -> None:
        lasting = _lasting(status)
        if abs(status.present - self._minute_began) >= _MINUTE_S:
            self._sum_up()
            self._minute_began = status.present
        for (name, kind), doubt in lasting.items():
            if (name, kind) not in self._lasting and self._has_room(kind):
                since, detail = iso(doubt.start), doubt.detail
                log.warning("doubt began", **name._asdict(), kind=kind, since=since, detail=detail)
        for name, kind in self._lasting:
            if (name, kind) not in lasting and self._has_room(kind):
                log.info("doubt ended", **name._asdict(), kind=kind)
        self._lasting = lasting

    def _has_room(self, kind: DoubtKind) -> bool:
        self._changes[kind] += 1
        return self._changes[kind] <= _LINES_A_MINUTE

    def _sum_up(self) -> None:
        for kind, changes in self._changes.items():
            if changes > _LINES_A_MINUTE:
                log.warning(
                    "more doubts began or ended",
                    kind=kind,
                    not_logged=changes - _LINES_A_MINUTE,
                    lasting=sum(each == kind for _, each in self._lasting),
                )
        self._changes.clear()


def _lasting(status: FleetStatus) -> dict[tuple[StreamName, DoubtKind], Doubt]:
    """Without those that `both` only repeats from a direction."""
    found = {
        (name, doubt.kind): doubt for name, doubts in status.doubts.items() for doubt in doubts
    }
    repeats = {
        (StreamName(name.link, BOTH), kind) for name, kind in found if name.direction != BOTH
    }
    return {which: doubt for which, doubt in found.items() if which not in repeats}
