"""Recurring windows: a line for each of their settings."""

from zoneinfo import ZoneInfo

from monitor.config.load import config_from
from monitor.errors import InputError
from tests.support.samples import MARCH

_KEYS = ("start", "end", "rrule", "since", "until", "timezone")
_YEAR_S = 366 * 86_400


def seeds():
    return [
        b"02:00\n03:00\nFREQ=MONTHLY;BYDAY=1SU,-1MO;WKST=SU",
        b"23:30:15\n24:00\nFREQ=WEEKLY;INTERVAL=2;COUNT=5\n2026-03-01\n2027-01-01\nAmerica/Havana",
        b"2:30\n2:15\n\n\n\nEurope/Oslo",
        b"00:00\n01:00\nRRULE:FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=29;UNTIL=20300101T000000Z",
        b"00:00\n01:00\nFREQ=MONTHLY;BYDAY=MO,TU;BYSETPOS=-1;BYHOUR=1,2;BYMINUTE=0;BYSECOND=0",
        b"00:00\n01:00\nFREQ=YEARLY;BYWEEKNO=20;BYYEARDAY=135,136;BYEASTER=0,40\n1999-01-01",
        b"00:00\n01:00\nFREQ=DAILY;BYMONTH=2;BYMONTHDAY=28",
    ]


def check(data):
    lines = data.decode(errors="replace").split("\n")
    table = {key: line for key, line in zip(_KEYS, lines, strict=False) if line}
    try:
        (window,) = config_from({"windows": [table | {"reason": "works"}]}).windows
    except InputError:
        return
    low, high = window.ranges(MARCH, MARCH + _YEAR_S, ZoneInfo("Europe/Oslo"))
    assert ((low < high) & (high - low <= 2 * 86_400)).all()
    assert ((high > MARCH) & (low < MARCH + _YEAR_S)).all()
