"""How to reach a broker: its address, the login and the protocol's version."""

import ssl
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.config.secrets import read_secret
from monitor.config.sources import MQTT_PORTS, BrokerSettings
from monitor.errors import InputError

SESSION_LIFE_S = 400 * 86_400
_RECEIVE_MAXIMUM = 20_000
_UNSUPPORTED_PROTOCOL = 132


class Broker:
    def __init__(self, login: BrokerSettings, folder: Path) -> None:
        self._login, self._url = login, urlsplit(login.url)
        self._password = read_secret("password", login.password_file, login.password_env, folder)
        names = login.ca_file, login.cert_file, login.key_file
        files = [folder / name if name else None for name in names]
        self._tls = _tls_context(*files) if self._url.scheme in ("mqtts", "wss") else None
        self.secrets = self._password, [path.read_bytes() for path in files if path and self._tls]
        self.speaks_5 = login.protocol != "3.1.1"

    def client(
        self, client_id: str | None, persistent: bool, keepalive_s: int = 60
    ) -> aiomqtt.Client:
        """One that is not persistent ends any session of its id, and leaves none behind."""
        url = self._url
        options: dict[str, Any] = {"clean_session": not persistent}
        if self.speaks_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            properties.SessionExpiryInterval = SESSION_LIFE_S if persistent else 0
            options = {
                "protocol": aiomqtt.ProtocolVersion.V5,
                "clean_start": not persistent,
                "properties": properties,
            }
        if url.scheme in ("ws", "wss"):
            options |= {"transport": "websockets", "websocket_path": url.path or "/mqtt"}
        return aiomqtt.Client(
            url.hostname or "",
            url.port or MQTT_PORTS[url.scheme],
            identifier=client_id,
            username=self._login.username,
            password=self._password,
            keepalive=keepalive_s,
            tls_context=self._tls,
            **options,
        )

    def learn_from(self, error: aiomqtt.MqttError) -> None:
        refused = isinstance(error, aiomqtt.MqttCodeError) and error.rc == _UNSUPPORTED_PROTOCOL
        if refused and self._login.protocol == "auto":
            self.speaks_5 = not self.speaks_5

    async def end_session(self, client_id: str) -> None:
        for is_last_try in (False, True):
            spoke_5 = self.speaks_5
            try:
                async with self.client(client_id, persistent=False):
                    return
            except aiomqtt.MqttError as error:
                self.learn_from(error)
                if is_last_try or self.speaks_5 == spoke_5:
                    raise InputError(str(error)) from None


def _tls_context(ca: Path | None, cert: Path | None, key: Path | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca)
        if cert:
            context.load_cert_chain(cert, key)
    except OSError as error:
        files = ", ".join(str(path) for path in (ca, cert, key) if path)
        raise InputError(f"cannot load the certificates {files}: {error}") from None
    return context
