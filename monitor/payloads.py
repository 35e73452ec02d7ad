"""JSON as devices write it."""

import json
from typing import Any

import msgspec

from monitor.errors import InputError

MAX_DEPTH = 16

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
    """Nested values under dotted paths, such as "demod.0.ber". Deeper ones stay as they are."""
    for value in record.values():
        if type(value) is dict or type(value) is list:
            flat: dict[str, Any] = {}
            _flatten(record, "", flat, 1)
            return flat
    return record


def _flatten(node: Any, prefix: str, flat: dict[str, Any], depth: int) -> None:
    for name, value in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(value, dict | list) and value and depth < MAX_DEPTH:
            _flatten(value, f"{prefix}{name}.", flat, depth + 1)
        else:
            flat[f"{prefix}{name}"] = value
