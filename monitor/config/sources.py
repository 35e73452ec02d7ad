"""Settings of the sources."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

import msgspec
from msgspec import Meta

from monitor.accounting.names import DEFAULT_DIRECTION, checked_name
from monitor.config.mappings import FieldMaps, field_maps
from monitor.errors import InputError
from monitor.times import clock_zone

Port = Annotated[int, Meta(ge=1, le=65535)]
MQTT_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


class SourceSettings(msgspec.Struct, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1)] | None = None
    link: str | None = None
    direction: str = DEFAULT_DIRECTION

    def __post_init__(self) -> None:
        checked_name("-" if self.link is None else self.link, self.direction)

    @property
    def label(self) -> str:
        """What metrics and logs call this source."""
        return self.name or self.describe()

    @property
    def named_link(self) -> str | None:
        """Unless `link` is only a pattern for many."""
        return self.link

    def describe(self) -> str:
        raise NotImplementedError


class TimedSettings(SourceSettings, frozen=True, kw_only=True):
    """Of a source whose samples can carry their own times."""

    timezone: str | None = None  # of times without an offset
    max_late_s: Annotated[int, Meta(ge=1)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            clock_zone("UTC" if self.timezone is None else self.timezone)
        except InputError as error:
            raise ValueError(f"timezone: {error}") from None


class PayloadSettings(TimedSettings, frozen=True, kw_only=True):
    fields: FieldMaps = msgspec.field(default_factory=dict)
    where: dict[str, str] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        field_maps(self.fields)


class HttpSettings(PayloadSettings, frozen=True, kw_only=True):
    def describe(self) -> str:
        return "http"


class BrokerSettings(PayloadSettings, frozen=True, kw_only=True, omit_defaults=True):
    """What it takes to reach a source's broker. It holds no secret."""

    url: str = "mqtt://127.0.0.1:1883"
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None


class MqttSettings(BrokerSettings, frozen=True, kw_only=True, omit_defaults=False):
    format: Literal["json", "influx", "value"] = "json"
    topic: Annotated[str, Meta(min_length=1)] = "satlink/{link}/{direction}"
    client_id: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.where and self.format == "value":
            raise ValueError("where cannot pick among bare values: narrow the topic instead")
        url = urlsplit(self.url)
        if url.password or url.username:
            raise ValueError("url must not hold a login: use username, and password_file or _env")
        if url.scheme not in MQTT_PORTS or not url.hostname or url.port == 0:
            raise ValueError(
                f"url {self.url!r} is not like mqtt://host:1883, mqtts://host:8883, "
                "ws://host/mqtt or wss://host/mqtt"
            )
        if url.query and url.scheme in ("ws", "wss"):
            raise ValueError("url must not hold a query, since metrics and logs show it")
        if url.scheme in ("mqtt", "ws") and (self.ca_file or self.cert_file):
            raise ValueError("certificates need a url that starts with mqtts:// or wss://")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("a password needs a username")
        levels = self.topic.split("/")
        for number, level in enumerate(levels, 1):
            whole = level in ("+", "{link}", "{direction}") or (level, number) == ("#", len(levels))
            if re.search(r"[{}+#]", level) and not whole:
                raise ValueError(
                    f"topic level {level!r} must be plain text, +, a final #, "
                    "{link} or {direction}"
                )

    @property
    def login(self) -> BrokerSettings:
        """Without all that is not about the broker."""
        own = set(BrokerSettings.__struct_fields__) - set(PayloadSettings.__struct_fields__)
        return BrokerSettings(**{name: getattr(self, name) for name in own})

    def describe(self) -> str:
        return f"{self.url}/{self.topic}"


class PolledSettings(SourceSettings, frozen=True, kw_only=True):
    timeout_s: Annotated[float, Meta(gt=0, le=60)] = 0.9

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.link is None:
            raise ValueError("link is required: it names the link that this device serves")


class ComtechSettings(PolledSettings, frozen=True, kw_only=True):
    model: Literal["cdm-570", "cdm-570a", "cdm-600", "cdm-625", "cdm-625a", "cdm-700", "cdm-840"]
    host: str | None = None
    port: Port | None = None
    device: str | None = None
    baud: Annotated[int, Meta(ge=300)] = 9600
    framing: Annotated[str, Meta(pattern="^[78][NEO][12]$")] = "8N1"
    address: Annotated[int, Meta(ge=0, le=9999)] = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.device) == bool(self.host) or bool(self.host) != bool(self.port):
            raise ValueError("give host and port, or else the device of a serial port")

    @property
    def line(self) -> str:
        return self.device or f"{self.host}:{self.port}"

    def describe(self) -> str:
        return f"comtech://{self.line}/{self.address}"


class LineSettings(TimedSettings, frozen=True, kw_only=True):
    format: Literal["log", "dvb-fe-tool"] = "log"
    mapping: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.format == "dvb-fe-tool" and self.link is None:
            raise ValueError("link is required, since dvb-fe-tool names none")
        if self.format == "dvb-fe-tool" and self.timezone is not None:
            raise ValueError("timezone does not apply: dvb-fe-tool gives no times")


class FileSettings(LineSettings, frozen=True, kw_only=True):
    path: Annotated[str, Meta(min_length=1)]

    def describe(self) -> str:
        return self.path


class StdinSettings(LineSettings, frozen=True, kw_only=True):
    def describe(self) -> str:
        return "stdin"


class CommandSettings(LineSettings, frozen=True, kw_only=True):
    command: Annotated[tuple[str, ...], Meta(min_length=1)]

    def describe(self) -> str:
        # Arguments may hold a password, and labels are public.
        return f"{self.command[0]} for {self.link}" if self.link else self.command[0]
