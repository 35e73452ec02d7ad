"""The periods in which the daemon could store samples."""

from monitor.accounting.timeline.watch import LONGEST_PAUSE_S
from monitor.store.journal import Uptime


def extended(period: Uptime | None, next_id: int, now: int, refused: int) -> Uptime:
    """The period to record at a commit."""
    if period is None or not -1 <= now - period.end <= LONGEST_PAUSE_S:
        return Uptime(next_id, now, now, refused)
    return period._replace(end=max(now, period.end), refused=period.refused + refused)
