"""Hands messages to Apprise, which is imported only here, and only when it is used."""

import asyncio
import re
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from monitor.config.model import Config
from monitor.config.receivers import ReceiverSettings
from monitor.config.secrets import read_secret
from monitor.errors import InputError
from monitor.notifications.failures import overhearing
from monitor.notifications.messages import Message

LONGEST_ATTEMPT_S = 60
_TIMEOUTS = {"cto": ("socket_connect_timeout", 30), "rto": ("socket_read_timeout", 30)}
_LEAVES_OUT = re.compile("dropped|invalid|ignor", re.IGNORECASE)
_SHOWN_AS_IT_IS = ("NotifyEmail", "NotifyJSON", "NotifyXML", "NotifyForm")
# Each chat has a markup of its own, and few a way to escape it. So these become their look-alikes.
_HARMLESS = str.maketrans(
    "@<>[]*`~|\\", "\uff20\u2039\u203a\uff3b\uff3d\u2217\u02cb\u223c\u2223\uff3c"
)
_MARKUP = re.compile(r"(?<![^\W_])_|_(?![^\W_])|:(?=//)|&(?=#?\w+;)|^[#/]", re.MULTILINE)
_TO_FULL_WIDTH = 0xFEE0

Delivered = set[Any]
"""Those of a URL's recipients who have a message, so that a retry goes only to the others."""


@dataclass(frozen=True)
class Receiver:
    settings: ReceiverSettings
    url: str = field(repr=False)

    @property
    def name(self) -> str:
        return self.settings.name


def receivers_of(config: Config, only: Sequence[str] | None = None) -> list[Receiver]:
    """Reads and checks their URLs, and sends nothing."""
    receivers = []
    for each in (it for it in config.receivers if not only or it.name in only):
        try:
            url = each.url or read_secret("url", each.url_file, each.url_env, config.folder) or ""
            _service(url := url.strip())
        except InputError as error:
            raise InputError(f"{each.name}: {error}") from None
        receivers.append(Receiver(each, url))
    return receivers


def _service(url: str) -> Any:
    try:
        import apprise
    except ImportError:
        raise InputError(
            "notifications need Apprise, which is not installed. "
            "In satlink-monitor's folder, run: pip install '.[notify]'"
        ) from None
    if re.search(r"[\r\n]|[\s,]\w+://", url):
        raise InputError("url holds more than one URL or line; give each its own [[notify]]")
    # After a redirect a POST becomes a GET, whose success would hide that the message is lost.
    asset = apprise.AppriseAsset(
        app_id="satlink", app_desc="satlink", image_url_mask="", http_redirects=False
    )
    with overhearing() as heard:
        try:
            service = apprise.Apprise.instantiate(url, asset)
        except Exception:
            service = None
    if service is None:
        raise InputError(f"url cannot be used: {_advice(url, heard.warnings)}")
    if any(map(_LEAVES_OUT.search, heard.warnings)):
        raise InputError("url has a recipient or an option that Apprise finds invalid")
    # Apprise waits 4 s. A slow server would be sent again, and again, what it has already taken.
    for option, (attribute, seconds) in _TIMEOUTS.items():
        if not re.search(f"[?&]{option}=", url):
            setattr(service, attribute, seconds)
    return service


def _advice(url: str, complaints: Sequence[str]) -> str:
    scheme = url.partition("://")[0].lower() if "://" in url else ""
    if scheme in ("http", "https"):
        return "for a webhook, write json:// in place of http://, or jsons:// in place of https://"
    if not scheme or any(each.startswith("Unparseable URL") for each in complaints):
        return "it must begin with a service that Apprise knows, such as mailtos:// or jsons://"
    if any("disabled" in each for each in complaints):
        return f"{scheme}:// needs a further package, which Apprise's page on it names"
    return f"a part is missing or wrong; see Apprise's page on {scheme}://"


def attempt(receiver: Receiver, message: Message, delivered: Delivered) -> Future[str | None]:
    """Gives the cause of a failure. Its thread, should it hang, does not keep the process alive."""
    outcome: Future[str | None] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        with overhearing() as heard:
            try:
                is_sent = _send(_service(receiver.url), message, delivered)
            except Exception as error:
                is_sent = False
                heard.errors.append(error)
        outcome.set_result(None if is_sent else heard.cause())

    try:
        threading.Thread(target=run, name="notify", daemon=True).start()
    except RuntimeError:
        outcome.set_result("this process may start no more threads")
    return outcome


async def failure_of(outcome: Future[str | None]) -> str | None:
    """A server that answers a byte at a time never meets a socket's timeout."""
    try:
        return await asyncio.wait_for(asyncio.wrap_future(outcome), LONGEST_ATTEMPT_S)
    except TimeoutError:
        return f"the server did not finish within {LONGEST_ATTEMPT_S} s"


def _send(service: Any, message: Message, delivered: Delivered) -> bool:
    from apprise.plugins.base import _delivery_tracker

    _delivery_tracker.set(delivered)
    kind = type(service).__name__
    title, text = " ".join(message.title.split()), "\n".join(message.lines)
    if kind not in _SHOWN_AS_IT_IS:
        title, text = harmless(title), harmless(text)
    elif kind == "NotifyEmail":
        title = title.replace("=?", "= ?")  # or a reader would decode what follows (RFC 2047)
    elif kind == "NotifyJSON":
        details = {"id": message.id, "event": message.event, "links": message.links}
        service.payload_extras = details | {"page": message.page} | service.payload_extras
    page = f"\n{message.page}" * bool(message.page)
    # A service refuses for ever what is too long for it.
    room = service.body_maxlen - len(page) - len(title) - 4
    if len(text) > room > 0:
        text = text[: room - 3] + "..."
    return bool(
        service.notify(
            body=text + page,
            title=title,
            notify_type=message.severity,
            body_format="text",
            overflow="truncate",
        )
    )


def harmless(text: str) -> str:
    """With nothing that a chat would take for a mention, a link, a command or a style."""
    text = _MARKUP.sub(lambda found: chr(ord(found[0]) + _TO_FULL_WIDTH), text)
    return text.translate(_HARMLESS)
