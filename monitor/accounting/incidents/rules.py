"""When outages are taken for one incident."""

from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.steps import DAY_S, Ints

_LONGEST_TOGETHER_S = 3600


class IncidentRules(msgspec.Struct, frozen=True, kw_only=True):
    gap_s: Annotated[int, Meta(ge=0, le=DAY_S)] = 1800
    together_s: Annotated[int, Meta(ge=0, le=_LONGEST_TOGETHER_S)] = 60
    min_links: Annotated[int, Meta(ge=2)] = 3
    # Among thousands of links, a few are always going down by chance.
    min_share_percent: Annotated[float, Meta(ge=0, le=100)] = 10.0
    tags: tuple[str, ...] | None = None  # the names of those that can mean a common cause

    def together(self, interval_s: Ints) -> Ints:
        """Links that are polled in turn are found down over one whole round."""
        return np.clip(interval_s, self.together_s, _LONGEST_TOGETHER_S).astype(np.int64)
