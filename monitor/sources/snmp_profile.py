"""What to ask an SNMP device for, and what its answers mean."""

import re
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import FieldMap, FieldMaps, field_maps
from monitor.config.tables import struct_from
from monitor.config.toml import read_toml
from monitor.errors import InputError, quoted, suggestion

_SHIPPED = Path(__file__).with_name("profiles")


class Profile(msgspec.Struct, frozen=True, kw_only=True):
    title: str = ""
    facts: str = ""  # where they come from
    tried: str = ""
    index: str = ""  # what {index} in an OID stands for
    version: Literal["1", "2c"] = "2c"
    max_oids: Annotated[int, msgspec.Meta(ge=1)] = 20
    counter_bits: Annotated[int, msgspec.Meta(ge=8, le=64)] | None = None
    fields: FieldMaps = msgspec.field(default_factory=dict)
    rising: dict[str, tuple[str, ...]] = msgspec.field(default_factory=dict)
    """Flags that are true when the sum of some counters has risen since the last poll."""

    def __post_init__(self) -> None:
        field_maps(self.fields, roles=())
        for name in self.rising:
            if name not in FIELDS or FIELDS[name].kind != "flag":
                raise ValueError(f"rising.{name}: only a flag such as ses can follow a counter")

    def for_device(self, index: str, own: FieldMaps) -> "Profile":
        """With whole OIDs, and a source's own fields in place of the profile's."""
        maps = field_maps(self.fields) | field_maps(own)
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
        )

    @property
    def maps(self) -> dict[str, FieldMap]:
        return field_maps(self.fields)

    @property
    def oids(self) -> list[str]:
        sources = [each.source for each in self.maps.values() if each.source]
        return list(
            dict.fromkeys([*sources, *(oid for oids in self.rising.values() for oid in oids)])
        )


def _oid(name: str, written: str | None, index: str) -> str:
    oid = (written or "").replace("{index}", index).removeprefix(".")
    if not re.fullmatch(r"[0-2]\.[0-3]?[0-9](\.[0-9]{1,10})+", oid):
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
