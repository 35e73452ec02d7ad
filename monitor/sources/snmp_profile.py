"""What to ask an SNMP device for, and what its answers mean."""

import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import FieldMap, FieldMaps, Raw, field_maps
from monitor.config.snmp import indexes_in
from monitor.config.tables import struct_from
from monitor.config.toml import read_toml
from monitor.errors import InputError, quoted, suggestion

INDEX = "{index}"
_SHIPPED = Path(__file__).with_name("profiles")


class Profile(msgspec.Struct, frozen=True, kw_only=True):
    title: str = ""
    facts: str = ""  # where they come from
    tried: str = ""
    index: str = ""  # what {index} in an OID stands for
    index_range: str | None = None  # the rows to try, where a walk cannot find them
    index_is_name: bool = False  # it spells the row's name
    name_oid: str | None = None
    where: dict[str, tuple[Raw, ...]] = msgspec.field(default_factory=dict)
    """Of every row, only those that have one of these values under each OID."""
    version: Literal["1", "2c"] = "2c"
    max_oids: Annotated[int, msgspec.Meta(ge=1)] | None = None
    counter_bits: Annotated[int, msgspec.Meta(ge=8, le=64)] | None = None
    fields: FieldMaps = msgspec.field(default_factory=dict)
    rising: dict[str, tuple[str, ...]] = msgspec.field(default_factory=dict)
    """Flags that are true when the sum of some counters has risen. Those of ses count seconds."""
    uas_oid: str | None = None  # which of those counts unavailable seconds
    last_quarter: dict[str, str] = msgspec.field(default_factory=dict)
    """Where the final value of each of those goes, when it starts again."""

    def __post_init__(self) -> None:
        field_maps(self.fields, roles=())
        for name in self.rising:
            if name not in FIELDS or FIELDS[name].kind != "flag":
                raise ValueError(f"rising.{name}: only a flag such as ses can follow a counter")
        for oid in filter(None, [self.uas_oid, *self.last_quarter]):
            if oid not in self.rising.get("ses", ()):
                raise ValueError(f"{oid} is not among the OIDs of rising.ses")
        try:
            indexes_in(self.index_range or 1)
        except ValueError as error:
            raise ValueError(f"index_range: {error}") from None

    def for_device(self, index: str, own: FieldMaps, name_oid: str | None = None) -> "Profile":
        """With checked OIDs, and a source's own fields in place of the profile's.

        For a table, `index` is INDEX.
        """
        maps, name_oid = field_maps(self.fields) | field_maps(own), name_oid or self.name_oid
        uas_oid, last_quarter = (None, {}) if "ses" in own else (self.uas_oid, self.last_quarter)
        return msgspec.structs.replace(
            self,
            fields={
                name: each
                if each.value is not None
                else msgspec.structs.replace(each, source=_oid(name, each.source, index))
                for name, each in maps.items()
                if each.source != ""
            },
            rising={
                name: tuple(_oid(name, oid, index) for oid in oids)
                for name, oids in self.rising.items()
                if name not in own
            },
            uas_oid=uas_oid and _oid("uas_oid", uas_oid, index),
            last_quarter={
                _oid("last_quarter", oid, index): _oid("last_quarter", final, index)
                for oid, final in last_quarter.items()
            },
            name_oid=name_oid and _oid("name_oid", name_oid, index),
            where={_oid("where", oid, index): values for oid, values in self.where.items()},
        )

    @property
    def maps(self) -> dict[str, FieldMap]:
        return field_maps(self.fields)

    @property
    def lock_oid(self) -> str | None:
        return self.maps.get("lock", FieldMap()).source

    @property
    def oids(self) -> list[str]:
        """Those of the readings, with lock first."""
        sources = [self.lock_oid, *(each.source for each in self.maps.values())]
        sources += (oid for oids in self.rising.values() for oid in oids)
        sources += self.last_quarter.values()
        return list(dict.fromkeys(filter(None, sources)))

    @property
    def key_column(self) -> str | None:
        """A row exists if it has this."""
        return next((oid for oid in self.oids if INDEX in oid), None)


def _oid(name: str, written: str | None, index: str) -> str:
    oid = (written or "").replace(INDEX, index).removeprefix(".")
    whole = re.sub(r"(?<=\.)\{index\}(?=\.|$)", "1", oid)
    if (
        not re.fullmatch(r"[0-2]\.[0-3]?[0-9](\.[0-9]{1,10}){1,126}", whole)
        or max(map(int, whole.split("."))) >= 2**32
    ):
        raise InputError(f"{name}: {quoted(written)} is not a numeric OID like 1.3.6.1.4.1.9.1.0")
    return oid


def shipped_profiles() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_profile(name: str | None, folder: Path = Path()) -> Profile:
    """By a shipped profile's name, or the path of the user's own."""
    if name is None:
        return Profile()
    if not name.endswith(".toml") and name not in shipped_profiles():
        advice = suggestion(name, shipped_profiles())
        raise InputError(
            f"there is no profile {quoted(name)} (your own must end in .toml); {advice}"
        )
    path = folder / name if name.endswith(".toml") else _SHIPPED / f"{name}.toml"
    document = read_toml(path)
    try:
        return struct_from(Profile, document, "")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
