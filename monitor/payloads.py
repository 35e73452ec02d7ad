"""JSON as devices write it."""

import json
from typing import Any

import msgspec

from monitor.errors import InputError, quoted

MAX_DEPTH = 16
MOST_PATH_CHARACTERS = 1_000_000

_decode = msgspec.json.Decoder().decode


def decode_json(data: bytes | str) -> Any:
    try:
        return _decode(data)
    except RecursionError:
        raise InputError(f"nested deeper than {MAX_DEPTH} levels") from None
    except (msgspec.MsgspecError, UnicodeError) as error:
        # Python's own json module writes NaN for a missing number.
        if (b"NaN" if isinstance(data, bytes) else "NaN") in data:  # type: ignore[operator]
            try:
                return json.loads(data)
            except (ValueError, RecursionError):
                pass
        raise InputError(f"not JSON: {str(error).removeprefix('JSON is malformed: ')}") from None


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """Nested values under dotted paths, such as "demod.0.ber". Deeper ones stay as they are.

    Raises InputError if the paths would take too much room: each repeats the keys above it.
    """
    for value in record.values():
        if type(value) is dict or type(value) is list:
            flat: dict[str, Any] = {}
            _flatten(record, "", flat, 1, MOST_PATH_CHARACTERS)
            return flat
    return record


def _flatten(node: Any, prefix: str, flat: dict[str, Any], depth: int, room: int) -> int:
    """Gives the room that is left."""
    for name, value in node.items() if isinstance(node, dict) else enumerate(node):
        path = f"{prefix}{name}"
        if (room := room - len(path)) < 0:
            raise InputError(
                f"the paths of its nested values have over {MOST_PATH_CHARACTERS:,} characters "
                f"in all, by {quoted(path)}; leave out long arrays, or shorten their keys"
            )
        if isinstance(value, dict | list) and value and depth < MAX_DEPTH:
            room = _flatten(value, f"{path}.", flat, depth + 1, room)
        else:
            flat[path] = value
    return room
