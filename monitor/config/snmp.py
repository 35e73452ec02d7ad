"""Settings of an SNMP source."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from monitor.config.mappings import FieldMaps, field_maps
from monitor.config.sources import PolledSettings, Port


class SnmpSettings(PolledSettings, frozen=True, kw_only=True):
    host: Annotated[str, Meta(min_length=1)]
    port: Port = 161
    profile: str | None = None
    index: Annotated[str, Meta(pattern=r"^[0-9]+(\.[0-9]+)*$")] = "1"
    fields: FieldMaps = msgspec.field(default_factory=dict)
    max_oids: Annotated[int, Meta(ge=1)] | None = None
    version: Literal["1", "2c", "3"] | None = None
    community: str = "public"
    community_file: str | None = None
    community_env: str | None = None
    username: str | None = None
    auth: Literal["md5", "sha1", "sha224", "sha256", "sha384", "sha512"] = "sha1"
    auth_password_file: str | None = None
    auth_password_env: str | None = None
    privacy: Literal["des", "aes128", "aes192", "aes256"] = "aes128"
    privacy_password_file: str | None = None
    privacy_password_env: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        field_maps(self.fields, roles=())
        if not self.profile and not self.fields:
            raise ValueError("give a profile, or fields with their OIDs")
        if self.version is not None and (self.version == "3") != bool(self.username):
            raise ValueError('a username goes with version = "3", and only with it')

    def describe(self) -> str:
        return f"snmp://{self.host}:{self.port}/{self.index}"
