"""A Starlink dish's own history reply: a ring of seconds that has no times in it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from monitor.errors import InputError
from monitor.logs.questions import QuestionError
from monitor.logs.tables.records import Record

DISH_KEYS = {"dishGetHistory": "popPingDropRate", "dish_get_history": "pop_ping_drop_rate"}
_CLOCK_SLACK_S = 3

Dated = list[tuple[int, list[Record]]]
"""Replies by their lines."""


class Reply(NamedTuple):
    uptime_s: int
    drop_rates: list[Any]  # the oldest first


def dish_reply(answer: dict[str, Any]) -> Reply | None:
    for outer, inner in DISH_KEYS.items():
        if type(history := answer.get(outer)) is dict:
            ring, current = history.get(inner), str(history.get("current"))
            if type(ring) is not list or not ring or not current.isdecimal() or len(current) > 12:
                raise InputError(f"the dish's history lacks current or {inner}")
            # Later slots are unused until the ring has been filled once.
            uptime_s = int(current)
            oldest = uptime_s % len(ring)
            return Reply(uptime_s, ring[oldest:] * (uptime_s >= len(ring)) + ring[:oldest])
    return None


class DishReplies:
    """Dates a log's replies by the line above each, or else by the line below."""

    def __init__(
        self,
        second_of: Callable[[str], int],
        reply_time: str | None,
        present: Callable[[], int | None] = lambda: None,
    ) -> None:
        self._second_of, self._reply_time, self._present = second_of, reply_time, present
        self.waiting: list[tuple[int, Reply]] = []
        self.has_replied = self.is_dated_below = False
        self._booted: int | None = None

    @property
    def knows_the_present(self) -> bool:
        return self._present() is not None

    def add(self, line: int, reply: Reply, time: str | None) -> Dated:
        self.has_replied = True
        self.waiting.append((line, reply))
        return self._dated(self._second_of(time)) if time else []

    def date_waiting(self, time: str) -> Dated:
        self.is_dated_below = True
        return self._dated(self._second_of(time))

    def finish(self) -> Dated:
        if not self.waiting:
            return []
        if present := self._present():
            return self._dated(present)
        if self._reply_time:
            return self._dated(self._second_of(self._reply_time))
        raise QuestionError(
            f"the dish's reply in line {self.waiting[-1][0]} has no times, and no line beside it "
            "has one. Say when it was made with --reply-time TIME",
            [("--reply-time", "")],
        )

    def _dated(self, second: int) -> Dated:
        """The time is the last reply's. Those before it lie as far back as their uptimes."""
        waiting, self.waiting = self.waiting, []
        uptimes = [reply.uptime_s for _, reply in waiting]
        if uptimes != sorted(uptimes):
            raise InputError(
                f"the dish restarted between replies from line {waiting[0][0]} on, which have no "
                "times; write a line with the time above each"
            )
        # Replies overlap, and must agree on each second although their times are a little off.
        if self._booted is None or abs(second - uptimes[-1] - self._booted) > _CLOCK_SLACK_S:
            self._booted = second - uptimes[-1]
        return [(line, _records(reply, self._booted)) for line, reply in waiting]


def _records(reply: Reply, booted: int) -> list[Record]:
    """Under the names that starlink-grpc-tools gives them. The newest is of the second before."""
    first = booted + reply.uptime_s - len(reply.drop_rates)
    return [
        {"datetimestamp_utc": time, "pop_ping_drop_rate": rate}
        for time, rate in enumerate(reply.drop_rates, first)
    ]
