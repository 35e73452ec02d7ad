"""Times and periods as users type them, and as devices send them."""

from contextlib import suppress
from zoneinfo import ZoneInfo

from monitor.accounting.periods import iso
from monitor.errors import InputError
from monitor.logs.cells.standard_times import from_values
from monitor.report.scope import scope_from
from monitor.times import LATEST_S, NS, UTC_OFFSET, clock_zone, sample_time_ns, user_second

_ZONES = [ZoneInfo(name) for name in ("UTC", "Europe/Oslo", "Pacific/Apia", "America/Havana")]


def seeds():
    texts = (
        "2026-03-01T12:00:00Z|2026-10-25 02:30:00.123456789+01:00|20260301T120000|2026-W09-7T12:00"
        "|1774972000|1774972000.25|1774972000000000000|2026|2011-12-30|1970-01|2199-12-31|now|UTC+02:00"
    )
    return [bytes([number]) + text.encode() for number, text in enumerate(texts.split("|"))]


def check(data):
    zone, text = _ZONES[sum(data[:1]) % len(_ZONES)], data[1:].decode(errors="surrogateescape")
    with suppress(InputError):
        second = user_second(text, zone, 0)
        assert -86_400 < second < LATEST_S + 86_400
        iso(second)
    with suppress(InputError):
        scope = scope_from(text, None, None, None, zone, 0)
        assert 0 <= scope.start < scope.end
    if UTC_OFFSET.fullmatch(text.upper()):
        clock_zone(text)
    alone = -1
    with suppress(InputError):
        alone = sample_time_ns(text)
        assert 0 <= alone < LATEST_S * NS
    # Many times are read by pyarrow, and few by Python. How they were batched must not matter.
    ending = "Z" if text.endswith("Z") or "+" in text else ""
    others = [f"2026-03-01T12:00:{second:02}{ending}" for second in range(40)]
    assert max(from_values([*others, text]).ns[-1], -1) == alone
