"""One link's polls as samples, with a sample for each second that its counts call severe."""

from collections import deque
from typing import Any

from monitor.accounting.fields import FIELDS
from monitor.sources.counted_seconds import CountedSeconds, Counts
from monitor.sources.snmp_profile import Profile

Fields = dict[str, float]

_POLLS_KEPT = 40  # a slow count is laid among earlier polls


class SevereSeconds:
    """A sample for a second that already has one merges with it, and the worse wins.

    So a second can be made severe afterwards, but not good. Those that may be taken back wait here.
    """

    def __init__(self, profile: Profile, interval_s: int) -> None:
        self._oids, self._uas_oid = profile.rising["ses"], profile.uas_oid
        self._closed_oids = [profile.last_quarter.get(oid, "") for oid in self._oids]
        self._interval_s = interval_s
        self._counted = CountedSeconds(knows_unavailable=self._uas_oid is not None)
        self._waiting: dict[int, Fields] = {}
        self._polled, self._fields = 0, Fields()
        self._polls: deque[tuple[int, Fields]] = deque(maxlen=_POLLS_KEPT)
        self._ends: set[int] = set()  # the seconds after those that were made severe

    def count(self, second: int, record: dict[str, Any]) -> bool:
        """Whether the counts tell anything of this poll."""
        counts = self._counts(record, self._oids)
        closed = self._counts(record, self._closed_oids)
        return counts is not None and self._counted.read(second, counts, closed)

    def _counts(self, record: dict[str, Any], oids: list[str] | tuple[str, ...]) -> Counts | None:
        values = [record.get(oid) for oid in oids]
        if not all(str(value).isascii() and str(value).strip().isdigit() for value in values):
            return None
        numbers = [int(str(value)) for value in values]
        uas = numbers[self._oids.index(self._uas_oid)] if self._uas_oid else sum(numbers)
        return Counts(sum(numbers) - uas, uas)

    def samples(self, second: int, fields: Fields) -> list[tuple[int, Fields]]:
        """Those that are due, given this poll's."""
        counted, waiting = self._counted, self._waiting
        has_brief_defect = self._fields.get("defect") and not (
            fields.get("defect") or counted.defect_is_uncounted()
        )
        follows = second - self._polled <= 2 * self._interval_s + 1
        if follows and (counted.severe or counted.retracted or has_brief_defect):
            # Else the last poll would stand for them all. A defect lasts as long as is counted.
            between = (
                _lasting(self._fields) | {"ses": 0} | ({"defect": 0} if "defect" in fields else {})
            )
            waiting |= {each: dict(between) for each in range(self._polled + 1, second)}
        for each in counted.retracted & waiting.keys():
            waiting[each] |= {name: 0 for name in ("ses", "defect") if name in waiting[each]}
        counted.retracted.clear()
        if fields:
            waiting[second] = _worse(waiting.get(second, {}), fields)
        if fields.get("defect"):
            counted.saw_defect(second)
        for each in [each for each in counted.severe if each <= second]:
            counted.severe.remove(each)
            waiting.setdefault(each, {})["ses"] = 1
            self._ends.add(each + 1)
        self._polls.append((second, fields))
        self._end_severe(second)
        self._polled, self._fields = second, fields
        return self._taken(counted.open_from() or second + 1)

    def overdue(self, second: float) -> list[tuple[int, Fields]]:
        """All that wait, if the polls have stopped."""
        has_stopped = self._waiting and second - self._polled > self._interval_s
        return self._taken(self._polled + 1) if has_stopped else []

    def _end_severe(self, second: int) -> None:
        """A severe second would stand until the next poll, so the poll before it is repeated."""
        for end in [each for each in self._ends if each <= second]:
            self._ends.remove(end)
            for polled, fields in self._polls:
                if polled < end < polled + self._interval_s and fields and not fields.get("defect"):
                    self._waiting.setdefault(end, _lasting(fields) | {"ses": 0})

    def _taken(self, before: int) -> list[tuple[int, Fields]]:
        return [(each, self._waiting.pop(each)) for each in sorted(self._waiting) if each < before]


def _lasting(fields: Fields) -> Fields:
    kinds = ("flag", "reading")
    return {name: value for name, value in fields.items() if FIELDS[name].kind in kinds}


def _worse(one: Fields, other: Fields) -> Fields:
    pick = {
        name: max if FIELDS[name].higher_is_worse else min for name in one.keys() & other.keys()
    }
    return one | other | {name: how(one[name], other[name]) for name, how in pick.items()}
