"""A syslog daemon folds lines that repeat, as those of an outage do, into one."""

import re

from monitor.logs.tables.pairs import split_time

FOLDED = "message repeated"
_FOLD = re.compile(rf"{FOLDED} \d+ times?(?:: \[ ?(.*)\]\s*$)?")


def unfolded(line: str, line_before: str) -> str | None:
    """The repeated message at this line's time, if the line is such a one."""
    if not (found := _FOLD.search(line)):
        return None
    if found[1]:
        return line[: found.start()] + found[1]
    time, time_before = split_time(line)[0], split_time(line_before)[0]
    return line_before.replace(time_before, time, 1) if time and time_before else None
