"""Turns TOML tables into typed settings, naming the key and the mistake when it cannot."""

import math
import re
import types
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, Union, cast, get_args, get_origin

import msgspec

from monitor.errors import InputError, quoted, suggestion

T = TypeVar("T")

_PLAIN_WORDS = {
    "`str`": "text in quotes",
    "`int`": "a whole number",
    "`float`": "a number",
    "`bool`": "true or false",
    "`array`": "a list",
    "`object`": "a table",
    "`date`": "a date",
}


def place(where: str, key: str) -> str:
    """A key's dotted name, as TOML would write it."""
    written = key if re.fullmatch(r"[\w-]+", key) else quoted(key)
    if where.startswith("--") and " " not in where:
        return f"{where} {written}"
    return f"{where}.{written}" if where else written


def table_at(value: object, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where}: expected a table, not {quoted(value)}")
    return dict(value)


@cache
def _fields(kind: Any) -> dict[str, msgspec.structs.FieldInfo]:
    return {field.name: field for field in msgspec.structs.fields(kind)}


def checked_values(
    kind: type, table: object, where: str, also: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The table's values in their proper types. Keys in `also` are left to the caller."""
    fields = _fields(kind)
    values = {}
    for key, value in table_at(table, where).items():
        if key in fields and key not in also:
            values[key] = _value(fields[key].type, value, place(where, key))
        elif key not in also:
            advice = suggestion(key, [*fields, *also])
            raise InputError(f"{place(where, key)}: unknown setting; {advice}")
    return values


def built(kind: type[T], values: Mapping[str, Any], where: str) -> T:
    for name, field in _fields(cast(type, kind)).items():
        if field.required and name not in values:
            raise InputError(f"{place(where, name)}: this setting is required")
    try:
        return kind(**values)
    except ValueError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None


def struct_from(kind: type[T], table: object, where: str) -> T:
    return built(kind, checked_values(kind, table, where), where)


def _value(kind: Any, value: object, where: str) -> Any:
    inner = _bare(kind)
    origin, arguments = get_origin(inner), get_args(inner)
    if value is None and inner is not kind:
        return _converted(kind, value, where)
    if origin in (Union, types.UnionType) and isinstance(value, Mapping):
        inner = next(filter(_is_struct, arguments), inner)  # "text, or a table"
    if _is_struct(inner):
        return struct_from(inner, value, where)
    if origin is dict:
        return {
            key: _value(arguments[1], each, place(where, key))
            for key, each in table_at(value, where).items()
        }
    if origin is tuple and isinstance(value, list | tuple) and value:
        return tuple(_value(arguments[0], each, f"{where}[{n}]") for n, each in enumerate(value, 1))
    if origin is Literal and value not in arguments:
        advice = suggestion(str(value), map(str, arguments))
        if str(value) in arguments:
            advice = f'write it in quotes: "{value}"'
        raise InputError(f"{where}: {quoted(value)} is not allowed; {advice}")
    return _converted(kind, value, where)


@cache
def _is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, msgspec.Struct)


@cache
def _bare(kind: Any) -> Any:
    """Without constraints, and without "or None"."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, types.UnionType):
        options = [option for option in get_args(kind) if option is not type(None)]
        if len(options) == 1:
            return _bare(options[0])
    return kind


def _converted(kind: Any, value: object, where: str) -> Any:
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"{where}: expected a finite number, not {value}")
        value = int(value) if value.is_integer() and _bare(kind) is int else float(value)
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        expected = str(error).split(", got")[0].replace(" | null", "").removeprefix("Expected ")
        for term, words in _PLAIN_WORDS.items():
            expected = expected.replace(term, words)
        raise InputError(f"{where}: expected {expected}, not {quoted(value)}") from None
