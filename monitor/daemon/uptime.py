"""The periods in which the daemon could store samples."""

from monitor.store.journal import Uptime

# A longer pause, or a step of the clock, ends a period.
_LONGEST_PAUSE_S = 5


def extended(period: Uptime | None, next_id: int, now: int, refused: int) -> Uptime:
    """The period to record at a commit."""
    if period is None or not -1 <= now - period.end <= _LONGEST_PAUSE_S:
        return Uptime(next_id, now, now, refused)
    return period._replace(end=max(now, period.end), refused=period.refused + refused)
