"""Notices: what went wrong on the samples' way to us, which the samples themselves cannot show."""

import re
from collections.abc import Container, Iterable
from typing import Literal, NamedTuple

from monitor.accounting.names import StreamName

NoticeKind = Literal[
    "source_down",  # a broker, file or command was out of reach
    "lost_backlog",  # and the broker did not keep what was published meanwhile
    "rejected_rows",  # samples came, but could not be taken
    "no_readings",  # a log's lines went on, but held no reading
    "binned",  # a device counted these seconds in bins
    "placed_in_bin",  # and an outage was placed within one, or its counts fit no seconds
    "clock_offset",  # a sender's clock is steadily off
    "assumed_time",  # rows were placed by a guess, such as that midnight had passed
    "slow_polling",  # rounds of polls took longer than their interval
    "ended_month",  # samples changed a month that had ended
    "damaged_page",  # the store cannot read this time, until it is repaired
    "lost_time",  # damage to the store took what was known of this time, or some of it
    "lost_detail",  # damage to the store took something else that bears on this time
]
UNHEARD: tuple[NoticeKind, ...] = ("source_down", "rejected_rows", "damaged_page", "lost_time")
"""While one of these lasts, a stream's silence says nothing of its link."""

_COUNTED = re.compile(r"([0-9,]+) refused, the first as (\w*)")


class Notice(NamedTuple):
    """Notices that agree up to `start` are one, and the newer replaces the older."""

    kind: NoticeKind
    source: str  # a source's label, or a file's name
    stream: int | None  # None: every stream that the source has fed
    start: int
    end: int
    detail: str  # what was seen


def refusals_counted(count: int, first: str) -> str:
    """The detail of a notice of samples that the daemon refused."""
    return f"{count:,} refused, the first as {first}"


def refused_of(notices: Iterable[Notice], streams: Container[int]) -> int:
    """How many samples that named these streams the daemon has refused."""
    own = (each for each in notices if each.stream is not None and each.stream in streams)
    found = (_COUNTED.match(each.detail) for each in own)
    return sum(int(each[1].replace(",", "")) for each in found if each)


def without_other_links(notice: Notice) -> Notice:
    """A notice for a whole source may count or quote the samples of any link."""
    if notice.stream is not None or notice.kind not in ("rejected_rows", "clock_offset"):
        return notice
    if notice.kind == "clock_offset":
        return notice._replace(detail="the clock of one of its senders is off")
    reason = f" as {found[2]}" if (found := _COUNTED.match(notice.detail)) else ""
    return notice._replace(detail=f"rows were refused{reason}, and some may have been this link's")


class StreamNotice(NamedTuple):
    """A notice from a reader, which knows a stream only by its name."""

    kind: NoticeKind
    stream: StreamName
    start: int
    end: int
    detail: str
