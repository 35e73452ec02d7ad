"""How old, and how far ahead, a source's samples may be."""

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, Bools, Ints
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.config.model import Config
from monitor.config.sources import TimedSettings
from monitor.sources.delivery import Refusal
from monitor.times import NS


class TimeLimits:
    def __init__(self, config: Config, label: str) -> None:
        settings, days = config.source(label), config.storage.retention_days
        self._late_s = days * DAY_S
        self._too_late = f"is before the retention of {days} days"
        own_s = settings.max_late_s if isinstance(settings, TimedSettings) else None
        if own_s is not None and own_s < self._late_s:
            self._late_s, self._too_late = own_s, f"is over {own_s} s old (max_late_s)"

    def excludes(self, time_ns: Ints, now_ns: int) -> Bools:
        return (time_ns < now_ns - self._late_s * NS) | (time_ns > now_ns + FUTURE_S * NS)

    def objection(self, name: StreamName, time_ns: int, now_ns: int) -> Refusal | None:
        if time_ns > now_ns + FUTURE_S * NS:
            detail = f"{name}: {iso(time_ns // NS)} is over {FUTURE_S} s ahead of the clock"
            return Refusal("future", detail, name, time_ns)
        if time_ns < now_ns - self._late_s * NS:
            detail = f"{name}: {iso(time_ns // NS)} {self._too_late}; use `satlink replay --store`"
            return Refusal("too_old", detail, name, time_ns)
        return None
