"""What the signal's route asks of a reader. It stands apart so that a new reader imports little."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo

import msgspec

from monitor.accounting.periods import iso, moment
from monitor.accounting.steps import DAY_S
from monitor.config.model import Config
from monitor.errors import InputError, quoted
from monitor.report.scope import Scope, scope_from
from monitor.store.signal import signal_of
from monitor.store.store import Store
from monitor.times import user_second
from monitor.views.plots.ticks import clock_changes, time_ticks

_USUAL_S, _USUAL_TICKS, _MOST_TICKS = 3600, 8, 50


def signal(store: Store, config: Config, now: int, query: Mapping[str, str]) -> Iterable[str]:
    zone, scope = config.zone, _scope(query, config.zone, now)
    ticks = time_ticks(
        scope.start, scope.end, zone, _number(query, "ticks", _USUAL_TICKS, _MOST_TICKS)
    )
    before = max(scope.start - DAY_S, 0)
    changes = [before, *clock_changes(before, scope.end + DAY_S, zone)]
    answer = {
        "start": iso(scope.start),
        "end": iso(scope.end),
        "now": iso(now),
        "timezone": str(zone),
        "clock": [_clock(second, zone) for second in changes],
        "ticks": list(ticks.items()),
        **signal_of(store, config, now, query.get("link", ""), query.get("direction"), scope),
    }
    return [msgspec.json.encode(answer).decode(), "\n"]


def _scope(query: Mapping[str, str], zone: tzinfo, now: int) -> Scope:
    period, start, end = (query.get(name) for name in ("period", "from", "to"))
    if period or start:
        if "last" in query:
            raise InputError("give last, or else a period or from, but not both")
        return scope_from(period, start, end or (None if period else "now"), None, zone, now)
    until = max(user_second(end, zone, now), 1) if end else now
    return Scope(max(until - _number(query, "last", _USUAL_S, now), 0), until)


def _number(query: Mapping[str, str], name: str, usual: int, most: int) -> int:
    text = query.get(name, str(usual))
    if not (text.isascii() and text.isdigit() and len(text) < 12 and 1 <= int(text) <= most):
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {quoted(text)}")
    return int(text)


def _clock(second: int, zone: tzinfo) -> dict[str, object]:
    time = moment(second, zone)
    offset = time.utcoffset()
    offset_s = int(offset.total_seconds()) if offset else 0
    return {"start": iso(second), "offset_s": offset_s, "name": time.tzname()}
