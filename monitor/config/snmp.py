"""Settings of an SNMP source."""

import re
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from monitor.config.mappings import FieldMaps, field_maps
from monitor.config.sources import PolledSettings, Port
from monitor.errors import quoted

EVERY_ROW = "*"
_MOST_LISTED = 100_000
_LONGEST_USERNAME = 32
_LARGEST_PART = 2**32 - 1


def indexes_in(written: str | int) -> list[str]:
    """Of one index, such as 5 or 1.2, or of a range such as 1-252."""
    text = str(written)
    if ends := re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", text):
        first, last = map(int, ends.groups())
        if not 0 <= last - first < _MOST_LISTED:
            raise ValueError(f"the range {text} must rise, and by less than {_MOST_LISTED:,}")
        return list(map(str, range(first, last + 1)))
    if re.fullmatch(r"[0-9]{1,10}(\.[0-9]{1,10})*", text):
        parts = list(map(int, text.split(".")))
        if max(parts) <= _LARGEST_PART:
            return [".".join(map(str, parts))]
    raise ValueError(f'{quoted(written)} is not an index like 5, "1.2" or "1-252"')


class SnmpSettings(PolledSettings, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)]
    port: Port = 161
    profile: str | None = None
    index: str | tuple[str | int, ...] = "1"
    name_oid: str | None = None
    fields: FieldMaps = msgspec.field(default_factory=dict)
    max_oids: Annotated[int, Meta(ge=1)] | None = None
    max_requests: Annotated[int, Meta(ge=1, le=256)] = 64
    version: Literal["1", "2c", "3"] | None = None
    community: str = "public"
    community_file: str | None = None
    community_env: str | None = None
    username: str | None = None
    auth: Literal["md5", "sha1", "sha224", "sha256", "sha384", "sha512"] = "sha1"
    auth_password_file: str | None = None
    auth_password_env: str | None = None
    privacy: Literal["des", "aes128", "aes192", "aes256", "aes192-cisco", "aes256-cisco"] = "aes128"
    privacy_password_file: str | None = None
    privacy_password_env: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        field_maps(self.fields, roles=())
        if self.version is not None and (self.version == "3") != bool(self.username):
            raise ValueError('a username goes with version = "3", and only with it')
        if len((self.username or "").encode()) > _LONGEST_USERNAME:
            raise ValueError(f"username: SNMP allows at most {_LONGEST_USERNAME} bytes")
        try:
            listed = self.indexes
        except ValueError as error:
            raise ValueError(f'index: {error}; for every row, write "*" alone') from None
        if listed == []:
            raise ValueError("index: the list is empty")
        if not self.is_table and (listed is None or len(listed) > 1):
            raise ValueError(
                'each row needs a link of its own: write link like "remote-{index}" or "{name}"'
            )
        if self.name_oid and "{name}" not in (self.link or ""):
            raise ValueError("name_oid has no effect unless link holds {name}")

    @property
    def is_table(self) -> bool:
        """Whether the device's rows name the links."""
        return any(blank in (self.link or "") for blank in ("{index}", "{name}"))

    @property
    def lacks_profile(self) -> bool:
        return not self.profile and not self.fields

    @property
    def named_link(self) -> str | None:
        return None if self.is_table else self.link

    @property
    def indexes(self) -> list[str] | None:
        """None stands for every row."""
        if self.index == EVERY_ROW:
            return None
        return list(dict.fromkeys(each for part in self._written for each in indexes_in(part)))

    @property
    def _written(self) -> list[str]:
        return [self.index] if isinstance(self.index, str) else list(map(str, self.index))

    def describe(self) -> str:
        parts = self._written
        shown = parts if len(parts) <= 8 else [*parts[:3], "...", parts[-1]]
        return f"snmp://{self.host}:{self.port}/{','.join(shown)}"
