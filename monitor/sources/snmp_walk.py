"""Finds the indexes of a table's rows."""

import re
import time
from collections.abc import AsyncGenerator
from itertools import takewhile

from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_client import ErrorReplyError, Values
from monitor.sources.snmp_profile import INDEX
from monitor.sources.snmp_reader import Reader

_MOST_OBJECTS = 200_000
_SEND_WITHIN_S = 0.5
_NO_WALK = 'if it cannot be walked, give index as a list or a range like "1-252"'


async def walk(reader: Reader, column: str) -> AsyncGenerator[list[str]]:
    """Those of each reply. By GETBULK, or by GETNEXT where the agent fails or ignores that."""
    before, _, after = column.partition(INDEX)
    # In the middle of an OID, an index of several numbers could not be told from deeper objects.
    pattern = re.compile(rf"{re.escape(before)}({'[0-9]+' if after else '.+'}){re.escape(after)}")
    count = 1 if reader.session.login.version == "1" else reader.max_oids
    place, seen = before.removesuffix("."), set[str]()
    while True:
        page, count = await _page(reader, place, count)
        inside = list(takewhile(lambda oid: oid.startswith(before), page))
        if not seen.isdisjoint(inside) or len(seen) >= _MOST_OBJECTS:
            raise NoAnswerError(f"the walk of {column} does not end; {_NO_WALK}")
        if indexes := [found[1] for found in map(pattern.fullmatch, inside) if found]:
            yield indexes
        if not page or len(inside) < len(page):
            return
        seen.update(inside)
        place = inside[-1]


async def _page(reader: Reader, place: str, count: int) -> tuple[Values, int]:
    """And how many objects the agent could be asked for."""
    is_second_try = False
    while True:
        try:
            page = await reader.session.exchange(
                lambda client, timeout_s: client.following(place, count, timeout_s),  # noqa: B023
                time.monotonic() + _SEND_WITHIN_S,
                goes_first=True,  # or else each page would wait for a whole round
            )
        except ErrorReplyError as error:
            if count > 1:
                count = count // 2 if error.status == "tooBig" else 1
            elif error.status == "noSuchName":  # version 1's word for the end
                return {}, count
            else:
                raise NoAnswerError(f"the table answers a walk with {error}; {_NO_WALK}") from None
        except NoAnswerError:
            if is_second_try and count == 1:
                raise
            # The first loss may be chance.
            count, is_second_try = 1 if is_second_try else count, True
        else:
            return page, count
