"""Each receiver's memory and outbox. One file has them all, so that the two never disagree."""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from monitor.errors import StoreError
from monitor.notifications.deciding import Memory
from monitor.notifications.messages import Message
from monitor.notifications.sending import Receiver
from monitor.store.folders import sync
from monitor.store.provenance import write_record

FILE_NAME = "notifications.json"


class Mailbox(msgspec.Struct, kw_only=True):
    name: str
    mark: str  # four digits of the URL's hash: enough to tell receivers apart, and no more
    selection: tuple[tuple[str, ...], tuple[str, ...]]
    memory: msgspec.Raw  # a `Memory`, which is changed in a copy, off the event loop
    outbox: list[Message] = []

    def recall(self) -> Memory:
        return msgspec.json.decode(self.memory, type=Memory)


def stored_form(record: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(record))


def mailboxes_for(
    receivers: Sequence[Receiver], known: Sequence[Mailbox], now: int
) -> list[Mailbox]:
    """A receiver keeps its mailbox when its place in the file changes, or its password.

    It never gets one of another selection, whose messages may be about another customer.
    """
    wanted = [
        Mailbox(
            name=each.name,
            mark=hashlib.sha256(each.url.encode(errors="replace")).hexdigest()[:4],
            selection=(each.settings.selection.customers, each.settings.selection.tags),
            memory=stored_form(Memory(enabled=now, looked=now)),
        )
        for each in receivers
    ]
    left, new = list(known), list(wanted)
    likenesses: tuple[Callable[[Mailbox], object], ...] = (
        lambda it: (it.selection, it.mark, it.name),
        lambda it: (it.selection, it.mark),
        lambda it: (it.selection, it.name),
    )
    for likeness in likenesses:
        for mailbox in new.copy():
            if old := next((it for it in left if likeness(it) == likeness(mailbox)), None):
                mailbox.memory, mailbox.outbox = old.memory, old.outbox
                left.remove(old)
                new.remove(mailbox)
    return wanted


def read_mailboxes(folder: Path) -> list[Mailbox]:
    path = folder / FILE_NAME
    try:
        mailboxes = msgspec.json.decode(path.read_bytes(), type=list[Mailbox])
        for each in mailboxes:
            each.recall()
    except FileNotFoundError:
        return []
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror}") from None
    except (msgspec.MsgspecError, UnicodeError) as error:
        raise StoreError(f"{path} is damaged: {error}") from None
    return mailboxes


def write_mailboxes(folder: Path, stored: msgspec.Raw) -> None:
    try:
        write_record(folder / FILE_NAME, stored)
        sync(folder)
    except OSError as error:
        raise StoreError(f"cannot write {folder / FILE_NAME}: {error.strerror}") from None
