"""Columns of links and directions, read as the names of streams."""

from collections.abc import Sequence

from monitor.accounting.names import StreamName, checked_name
from monitor.errors import InputError

_MOST_REMEMBERED = 2**18
_checked: dict[tuple[object, object], StreamName] = {}


def stream_names(
    links: Sequence[object], directions: Sequence[object]
) -> tuple[list[StreamName | None], dict[int, str]]:
    """The name that each pair makes, and why some make none."""
    try:
        names = list(map(_checked.get, zip(links, directions, strict=True)))
    except TypeError:  # a list or an object in place of a name
        names = [None] * len(links)
    reasons = {}
    for row in () if all(names) else [row for row, name in enumerate(names) if not name]:
        try:
            names[row] = _name(links[row], directions[row])
        except InputError as error:
            reasons[row] = str(error)
    return names, reasons


def _name(link: object, direction: object) -> StreamName:
    # Only text is remembered: as keys, 1, 1.0 and true would be one.
    pair = str(link) if type(link) is int else link, direction
    if type(pair[0]) is not str or type(direction) is not str:
        return checked_name(*pair)
    if (name := _checked.get(pair)) is None:
        name = checked_name(*pair)
        if len(_checked) >= _MOST_REMEMBERED:
            _checked.clear()
        if name == pair:
            _checked[name] = name
        elif len(pair[0]) + len(direction) < 1000:  # any amount of padding makes a valid name
            _checked[pair] = name
    return name
