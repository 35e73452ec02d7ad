"""Where an SNMP agent is, and what lets us in."""

from dataclasses import dataclass, field
from pathlib import Path

from monitor.config.secrets import read_secret
from monitor.config.snmp import SnmpSettings
from monitor.errors import InputError


@dataclass(frozen=True)
class Login:
    host: str
    port: int
    version: str
    community: str = field(repr=False)
    username: str | None
    auth: str
    auth_password: str | None = field(repr=False)
    privacy: str
    privacy_password: str | None = field(repr=False)


def login_of(settings: SnmpSettings, usual_version: str, folder: Path) -> Login:
    community = read_secret("community", settings.community_file, settings.community_env, folder)
    auth = privacy = None
    if settings.username:
        auth = read_secret(
            "auth_password", settings.auth_password_file, settings.auth_password_env, folder
        )
        privacy = read_secret(
            "privacy_password",
            settings.privacy_password_file,
            settings.privacy_password_env,
            folder,
        )
        if privacy and not auth:
            raise InputError("a privacy password needs an auth password too")
    return Login(
        settings.host,
        settings.port,
        "3" if settings.username else settings.version or usual_version,
        community or settings.community,
        settings.username,
        settings.auth,
        auth,
        settings.privacy,
        privacy,
    )
