"""Required time: lists of intervals, written in the settings or in files of their own."""

import csv
from collections.abc import Iterator, Mapping
from datetime import date, tzinfo
from pathlib import Path
from typing import Any

from monitor.config.tables import place
from monitor.errors import InputError, quoted
from monitor.times import user_second, zone_named

_MOST_BYTES = 16 * 2**20
_STARTS, _ENDS = ("start", "from", "begin", "aos"), ("end", "to", "stop", "los")
_FORM = "each interval is a start and an end, such as 2026-03-01T14:30:00Z"


def with_files_read(
    document: Mapping[str, Any], folder: Path | None, zone: tzinfo | None = None, where: str = ""
) -> dict[str, Any]:
    """The settings with each `required_file` as a `required` list, and those in Unix seconds.

    Without a folder no file is read, as befits settings from someone else.
    """

    def walked(value: Any, path: tuple[str, ...], where: str) -> Any:
        if path == ("windows",) and isinstance(value, list):
            return [walked(each, (*path, ""), f"{where}[{n}]") for n, each in enumerate(value, 1)]
        if not isinstance(value, Mapping) or len(path) > 6:
            return value
        if _holds_terms(path) and value.keys() & {"required", "required_file"}:
            name = value.get("timezone") if path[0] == "windows" else None
            try:
                local = zone_named(str(name)) if name else zone
                local = local or zone_named(str(document.get("timezone", "UTC")))
                intervals = _intervals(value, folder, local)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            return {k: v for k, v in value.items() if k != "required_file"} | {
                "required": intervals
            }
        return {k: walked(v, (*path, k), place(where, k)) for k, v in value.items()}

    return dict(walked(document, (), where))


def _holds_terms(path: tuple[str, ...]) -> bool:
    """Told by the depth too, since a link may be called `objectives`."""
    owner = path[:-2]
    return path == ("windows", "") or (
        path[-2:-1] == ("objectives",) and (owner == ("defaults",) or len(owner) % 2 == 0)
    )


def _intervals(table: Mapping[str, Any], folder: Path | None, zone: tzinfo) -> list[list[int]]:
    if "required_file" not in table:
        if not isinstance(listed := table["required"], list | tuple):
            raise InputError(f"required is a list, in which {_FORM}")
        source, rows = "required", [(f"required[{n}]", row) for n, row in enumerate(listed, 1)]
    elif "required" in table:
        raise InputError("give required or required_file, but not both")
    elif not isinstance(name := table["required_file"], str):
        raise InputError(f"required_file: expected text in quotes, not {quoted(name)}")
    elif folder is None:
        raise InputError("required_file names a file, and none is read for these settings")
    else:
        path = folder / Path(name).expanduser()
        source, rows = str(path), list(_rows(path))
    if not rows:
        raise InputError(f"{source} lists no interval, which would exclude all time")
    found = []
    for where, row in rows:
        try:
            found.append(_interval(row, zone))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    return sorted(found)


def _interval(row: object, zone: tzinfo) -> list[int]:
    if not isinstance(row, list | tuple) or len(row) != 2:
        raise InputError(_FORM)
    times = [each.isoformat() if isinstance(each, date) else str(each).strip() for each in row]
    for text in times:
        # A day alone would leave open whether it is the last one required.
        if len(text) < 13 and not (text.replace(".", "", 1).isdigit() and float(text) >= 10**8):
            raise InputError(f"{quoted(text)} is not a date with a time; {_FORM}")
    start, end = (user_second(text, zone, 0) for text in times)
    if end <= start:
        raise InputError(f"it ends at {times[1]}, which is not after its start at {times[0]}")
    return [start, end]


def _rows(path: Path) -> Iterator[tuple[str, list[str]]]:
    """Each interval's place and its two cells. A header says which they are, else the first two."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"{path} is larger than {_MOST_BYTES // 2**20} MiB")
        text = path.read_text("utf-8-sig", errors="replace")
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    columns, delimiter = None, ""
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip(" \t,;") or line.lstrip().startswith("#"):
            continue
        delimiter = delimiter or min(",;\t", key=lambda each: (line + each).index(each))
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if columns is None:
            titles = [cell.strip().lower() for cell in cells]
            named = [[titles.index(t) for t in each if t in titles] for each in (_STARTS, _ENDS)]
            columns = [each[0] for each in named] if all(named) else [0, 1]
            if all(named):
                continue
        yield f"{path}, line {number}", [cells[at] for at in columns if at < len(cells)]
