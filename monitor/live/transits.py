"""Each stream's sun transit in progress, or else its next."""

import numpy as np

from monitor.accounting.steps import DAY_S, Floats
from monitor.accounting.totals.link_set import LinkSet


class Transits:
    def __init__(self, link_set: LinkSet) -> None:
        self._settings = {
            place: link_set.sunlit[n]
            for place, n in enumerate(link_set.names)
            if n in link_set.sunlit
        }
        self._start, self._end = np.full((2, len(link_set.names)), np.nan)
        self._known_at = np.full(len(link_set.names), np.inf)

    def next(self, present: int) -> tuple[Floats, Floats]:
        """Start and end, in the order of the names."""
        for place in np.flatnonzero((self._known_at > present) | (self._end <= present)).tolist():
            found = (
                self._settings[place].transits(present, present + 200 * DAY_S)
                if place in self._settings
                else []
            )
            self._start[place], self._end[place] = (
                (found[0].start, found[0].end) if found else (np.nan, np.nan)
            )
            self._known_at[place] = present
        return self._start.copy(), self._end.copy()
