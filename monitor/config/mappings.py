"""How a device's or a log's own names and values become sample fields."""

import datetime
import re
from functools import cached_property
from typing import Annotated, Literal

import msgspec

from monitor.accounting.fields import FIELDS, LOG_FIELDS
from monitor.errors import suggestion

ROLES = ("time", "link", "direction")
Raw = str | float | bool
DateOrder = Literal["day-first", "month-first", "year-first"]


class FieldMap(msgspec.Struct, frozen=True, kw_only=True):
    """Where one field comes from, and what its raw values mean. A plain string is `source`."""

    source: str | None = None  # a column, a JSON path, a topic or an OID
    value: float | None = None  # a constant instead
    scale: float = 1
    offset: float = 0
    no_reading: tuple[Raw, ...] = ()
    true: tuple[Raw, ...] = ()
    false: tuple[Raw, ...] = ()
    otherwise: bool | None = None  # what a value in neither list means; unset: it is refused
    bit_mask: int | None = None  # a flag that is true when any of these bits is set
    map: dict[str, float | str] = msgspec.field(default_factory=dict)
    pattern: str | None = None  # a regular expression whose first group holds the value
    power_of_ten: bool = False
    means_unlocked: tuple[Raw, ...] = ()  # no reading, and proof that there is no lock

    def __post_init__(self) -> None:
        if self.source is not None and self.value is not None:
            raise ValueError("give source or value, not both")
        try:
            if self.pattern is not None and re.compile(self.pattern).groups != 1:
                raise ValueError("pattern needs exactly one group in parentheses")
        except re.error as error:
            raise ValueError(f"pattern is not a regular expression: {error}") from None


FieldMaps = dict[str, str | FieldMap]


def field_maps(
    given: FieldMaps, roles: tuple[str, ...] = ROLES, of_a_log: bool = False
) -> dict[str, FieldMap]:
    fields = LOG_FIELDS if of_a_log else FIELDS
    for name, each in given.items():
        if name not in fields and name not in roles:
            advice = suggestion(name, [*roles, *fields])
            raise ValueError(f"{name!r} is not a sample field; {advice}")
        if not isinstance(each, str):
            _check_keys_apply(name, each, of_a_log)
    return {
        name: FieldMap(source=each) if isinstance(each, str) else each
        for name, each in given.items()
    }


def _check_keys_apply(name: str, mapping: FieldMap, of_a_log: bool) -> None:
    """A key that is passed over would leave the user believing that it took effect."""
    plain = FieldMap()
    given = [
        key for key in FieldMap.__struct_fields__ if getattr(mapping, key) != getattr(plain, key)
    ]
    if name in ROLES:
        taken = ("source", "pattern") if of_a_log and name == "time" else ("source",)
        idle, why = (
            [key for key in given if key not in taken],
            f"it takes only {' and '.join(taken)}",
        )
    elif LOG_FIELDS[name].kind == "flag":
        idle = [key for key in given if key in ("scale", "offset", "power_of_ten")]
        why = "list its values under true and false"
    else:
        idle = [key for key in given if key in ("true", "false", "otherwise", "bit_mask")]
        why = "it is a number, not a flag"
    if idle:
        raise ValueError(f"{idle[0]} does not apply to {name}: {why}")


class LogFormat(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """What a log does not say about itself. Everything is detected unless it is given here."""

    columns: FieldMaps = msgspec.field(default_factory=dict)
    where: dict[str, str] = msgspec.field(default_factory=dict)
    locked: tuple[Raw, ...] = ()
    unlocked: tuple[Raw, ...] = ()
    no_reading: tuple[Raw, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: DateOrder | None = None
    date: datetime.date | None = None
    timezone: str | None = None
    sheet: str | None = None
    header: tuple[str, ...] = ()  # for a log that has none
    pivot: tuple[str, ...] = ()  # the columns of names and of values
    bin_s: Annotated[int, msgspec.Meta(ge=1, le=7 * 86_400)] | None = None
    bin_time: Literal["start", "end"] | None = None
    reply_time: str | None = None

    def __post_init__(self) -> None:
        field_maps(self.columns, of_a_log=True)
        if len(self.pivot) not in (0, 2):
            raise ValueError("pivot names two columns: that of the names, and that of the values")
        if self.delimiter not in (None, "tab", "space") and not re.fullmatch(
            r"[\t -!#-/:-@\[-`{-~]", self.delimiter or ""
        ):
            raise ValueError('delimiter must be one punctuation mark, "tab" or "space"')
        try:
            b" ".decode(self.encoding or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise ValueError(
                f"encoding {self.encoding!r} is unknown; try one like cp1252"
            ) from None

    @cached_property
    def field_maps(self) -> dict[str, FieldMap]:
        return field_maps(self.columns, of_a_log=True)

    @property
    def highest_number(self) -> int:
        """Among the columns that are named by their numbers, or else 0."""
        names = [
            *self.where,
            *self.pivot,
            *(each.source or "" for each in self.field_maps.values()),
        ]
        numbers = [name for name in names if re.fullmatch(r"[0-9]{1,4}(\+[0-9]{1,4})*", name)]
        return max((int(part) for name in numbers for part in name.split("+")), default=0)

    def field_map(self, name: str) -> FieldMap:
        """A field's own mapping, with the words and "no reading" values set for the whole log."""
        own = self.field_maps.get(name, FieldMap())
        is_lock = name == "lock"
        return msgspec.structs.replace(
            own,
            no_reading=own.no_reading + self.no_reading,
            true=own.true + (self.locked if is_lock else ()),
            false=own.false + (self.unlocked if is_lock else ()),
        )
