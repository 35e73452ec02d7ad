"""Where a broker gives less than a session that loses nothing, and what has been lost by that."""

import time

from monitor.accounting.periods import iso
from monitor.sources.delivery import Delivery, Gap, Risk
from monitor.sources.mqtt_broker import SESSION_LIFE_S
from monitor.sources.mqtt_roster import KeptSession
from monitor.sources.mqtt_session import Session

_WHILE_AWAY = "so what is published while the daemon is away"


class Terms:
    def __init__(self, copy_of: str | None) -> None:
        self._copy_of = copy_of
        self._told: dict[Risk, str] = {}

    def agreed(self, session: Session, qos: int, kept: KeptSession | None) -> Delivery | None:
        """Call for each connection. Gives what the user has not been told yet."""
        risks, gap = self._risks(session, qos, kept), None
        if kept:
            gap = _gap(kept)
            kept.heard_at, kept.breach = session.heard_at, "" if qos else "had granted only QoS 0"
        if gap is None and risks == self._told:
            return None
        remarks = [text for risk, text in risks.items() if self._told.get(risk) != text]
        self._told = risks
        return Delivery(remarks=remarks, risks=frozenset(risks), gap=gap)

    def _risks(self, session: Session, qos: int, kept: KeptSession | None) -> dict[Risk, str]:
        risks: dict[Risk, str] = {}
        if qos == 0:
            risks["qos_0"] = (
                f"the broker granted only QoS 0, {_WHILE_AWAY} is lost. Allow QoS 1 at the broker"
            )
        if kept and session.expiry_s is not None and session.expiry_s < SESSION_LIFE_S:
            risks["short_expiry"] = (
                f"the broker shortened the session's expiry to {session.expiry_s} s, "
                f"{_WHILE_AWAY} for longer is lost. Raise the broker's limit"
            )
        if self._copy_of:
            risks["copy"] = (
                f"this store is a copy of {self._copy_of} and leaves that one's session alone, "
                f"{_WHILE_AWAY} is lost. If it replaces the original, stop the daemon and run "
                "`satlink promote`"
            )
        return risks


def _gap(kept: KeptSession) -> Gap | None:
    if kept.heard_at is None or not kept.breach:
        return None
    start = int(kept.heard_at)
    detail = f"the broker {kept.breach}, so what was published since {iso(start)} is lost"
    return Gap(start, max(start, int(time.time())) + 1, detail)
