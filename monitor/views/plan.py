"""The answers of `satlink plan` as text, and sun transits as a calendar."""

import zlib
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from monitor import __version__
from monitor.report.figures import Json
from monitor.views.text import table

_UNITS = {
    "_dbw_per_mhz": "dBW/MHz",
    "_percent": "%",
    "_dbw": "dBW",
    "_db": "dB",
    "_deg": "degrees",
    "_ms": "ms",
    "_hz": "Hz",
    "_s": "s",
}


def answer_text(answer: Json) -> str:
    return "\n".join(_lines(answer, "", "")) + "\n"


def _title_and_unit(name: str) -> tuple[str, str]:
    suffix = next((each for each in _UNITS if name.endswith(each)), "")
    return name.removesuffix(suffix).replace("_", " "), _UNITS.get(suffix, "")


def _shown(value: Any) -> str:
    if isinstance(value, tuple | list):
        return " to ".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.7g}" if 99 < value < 100 else f"{value:.5g}"
    return "-" if value is None else str(value)


def _lines(answer: Json, indent: str, inherited: str) -> Iterator[str]:
    width = max((len(_title_and_unit(name)[0]) for name in answer), default=0)
    for name, value in answer.items():
        title, unit = _title_and_unit(name)
        unit = unit or inherited
        if name == "limits":
            yield from (f"Note: {limit}." for limit in value)
        elif isinstance(value, dict):
            yield from [f"{indent}{title}:", *_lines(value, indent + "  ", unit)] if value else ()
        elif isinstance(value, list) and not value:
            yield f"{indent}{title:{width}}  none"
        elif isinstance(value, list) and isinstance(value[0], dict):
            header = [", ".join(filter(None, _title_and_unit(column))) for column in value[0]]
            rows = [[_shown(cell) for cell in row.values()] for row in value]
            align = "".join("<" if isinstance(cell, str) else ">" for cell in value[0].values())
            yield from ("", *(indent + line for line in table(header, rows, align)))
        elif value is not None:
            yield f"{indent}{title:{width}}  {_shown(value)} {unit}".rstrip()


def transit_calendar(transits: list[Json], made: datetime) -> str:
    from icalendar import Calendar, Event

    calendar = Calendar()
    calendar.add("prodid", f"-//satlink-monitor//{__version__}//EN")
    calendar.add("version", "2.0")
    for each in transits:
        event, stream = (
            Event(),
            " ".join(each[part] for part in ("link", "direction") if part in each),
        )
        # The same on each export, so that importing again makes no second copy.
        event.add(
            "uid", f"sun-{each['peak'][:10]}-{zlib.crc32(stream.encode()):08x}@satlink-monitor"
        )
        event.add("dtstamp", made)
        event.add("dtstart", datetime.fromisoformat(each["start"]))
        event.add("dtend", datetime.fromisoformat(each["end"]))
        event.add("summary", f"Sun transit {stream}".strip())
        event.add(
            "description",
            f"The sun passes {each['closest_deg']:.2f} degrees from the beam's centre.",
        )
        calendar.add_component(event)
    return bytes(calendar.to_ical()).decode()
