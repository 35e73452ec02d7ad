"""Logs when links go down, come back and fall silent."""

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.daemon.logging import log
from monitor.live.states import State
from monitor.live.status import FleetStatus


class Events:
    def __init__(self) -> None:
        self._states: dict[StreamName, int] = {}
        self._advised: set[str] = set()

    def tell(self, status: FleetStatus) -> None:
        states = dict(zip(status.names, status.states.state.tolist(), strict=True))
        for place, (name, state) in enumerate(states.items()):
            if state == self._states.get(name, State.UP):
                continue
            if state == State.DOWN:
                since = iso(int(status.states.down_since[place]))
                log.warning("link down", **name._asdict(), since=since)
            elif state == State.SILENT:
                log.warning("link silent", **name._asdict())
            else:
                log.info("link up", **name._asdict())
        self._states = states
        for advice in set(status.advice) - self._advised:
            log.warning(advice)
        self._advised = set(status.advice)
