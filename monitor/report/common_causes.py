"""The evidence that an incident's links had a cause in common."""

from collections.abc import Sequence

import numpy as np

from monitor.accounting.incidents.outages import FADED
from monitor.accounting.incidents.waves import Wave
from monitor.accounting.steps import Bools, Table
from monitor.accounting.timeline.causes import Basis
from monitor.report.figures import Json

_COUNTED = {
    "faded": FADED,
    "not_faded": (Basis.NO_FADE, Basis.TOO_COARSE),
    "alarms": (Basis.FAULT,),
    "in_transit": (Basis.SUN,),
}
_WORDS = {
    "faded": ("had faded first", "as in rain at the gateway or over the region"),
    "not_faded": ("showed no fade first", "as when a hub or a satellite fails"),
    "alarms": ("raised an equipment alarm", ""),
    "in_transit": ("had the sun in the beam", ""),
}


def common_cause(waves: Sequence[Wave], outages: Table, admitted: Bools) -> Json | None:
    """Of the wave whose tag fits best: it has many of the links, and few besides."""
    found = []
    for wave in waves:
        own = outages[wave.outages]
        _, each_links_first = np.unique(own["link"], return_index=True)
        own = own[each_links_first]
        if len(seen := own[admitted[own["link"]]]):
            found.append(
                {
                    "tag": wave.tag,
                    "links": len(seen),
                    "of_links": int(admitted[wave.tagged].sum()),
                    "with_others": len(seen) < len(own),
                    "median_outage_s": int(np.median(seen["seconds"].sum(axis=1))),
                    "within_s": int(np.ptp(seen["start"])),
                    **{
                        n: int(np.isin(seen["basis"], bases).sum()) for n, bases in _COUNTED.items()
                    },
                }
            )
    return max(found, key=_fit, default=None)


def _fit(common: Json) -> float:
    return float(common["links"] ** 2 / common["of_links"])


def common_evidence(common: Json) -> str:
    links, tag, within_s = common["links"], common["tag"], common["within_s"]
    when = f"within {within_s:,} s" if within_s else "in the same second"
    if links == 1:
        what = f"it went down together with other links of {tag}"
    elif common["with_others"]:
        what = f"{links:,} links went down {when}, together with other links of {tag}"
    elif links == common["of_links"]:
        what = f"all {links:,} links of {tag} went down {when}"
    else:
        what = f"{links:,} of the {common['of_links']:,} links of {tag} went down {when}"
    parts = []
    for name, (seen, meaning) in _WORDS.items():
        if count := common[name]:
            who = f"{count:,}" if count < links else "all" if links > 1 else "it"
            parts.append(f"{who} {seen}" + f", {meaning}" * bool(meaning and count >= 0.9 * links))
    return "; ".join([what, *(parts or ["no reading shows whether a fade came first"])])
