"""Holds a store's report to the truth, second by second.

That the truth lies between the best and the worst case of every stretch means: no truly unavailable
second is called available, and no truly available one unavailable. Exclusions apply after the rules
have run, so they can pick the seconds that a report is asked about.
"""

from unittest.mock import patch

import numpy as np

from monitor.config.model import Config
from monitor.report.scope import Scope
from simulators.mishaps import KINDS
from simulators.truth import is_severe
from tests.properties.cases import END, LENGTH, START, marked, stretches_of
from tests.support.reports import exclusion, stored
from tests.support.samples import at

_reporting = Config.reporting
_SLOWING = ("slow-sender", "slow-counters")
_SILENCING = ("field-stops", "lock-renamed", "stopped-counter", "frozen")
_SAMPLES_TO_SETTLE = 6  # a new step is followed "within a few samples"
_NEAR_S = 120  # how far a doubt or lost time may reach beyond its mishap


def untruths(cases, store, config):
    """One line for each thing that the report has wrong."""

    def report(left_out=lambda case: (), **scope):
        entries = [exclusion(*each, link=case.link) for case in cases for each in left_out(case)]
        # Not through the trail, which keeps every entry for good.
        with patch.object(Config, "reporting", lambda self, _=(): _reporting(self, entries)):
            streams = stored(store, config, END, Scope(**scope))
        return {(each["link"], each["direction"]): each for each in streams}

    whole = report()
    excused = {case.link: _excused(case, _doubted(whole, case)) for case in cases}
    # Before the hour the link did not exist, so no second there may be called anything.
    in_outage = report(lambda c: [*excused[c.link], *stretches_of(~marked(c.truth.unavailable))])
    in_service = report(lambda case: [*excused[case.link], *case.truth.unavailable])
    undisturbed = report(lambda case: stretches_of(_near_mishap(case)), start=START)

    wrong = []
    for case in cases:

        def seconds(streams, kind, link=case.link):
            return streams[link, "rx"]["total"][f"{kind}_seconds"] if (link, "rx") in streams else 0

        observed = seconds(undisturbed, "available") + seconds(undisturbed, "unavailable")
        found = {
            "s wrongly called available": seconds(in_outage, "available"),
            "s wrongly called unavailable": seconds(in_service, "unavailable"),
            "s lost away from any mishap": (~_near_mishap(case)).sum() - observed,
            "s doubted away from any mishap": (
                marked(_doubted(whole, case)) & ~_near_mishap(case)
            ).sum(),
            "directions made up, with no doubt": sum(
                direction not in ("rx", "both") and (direction == "RX" or not each.get("doubts"))
                for (link, direction), each in whole.items()
                if link == case.link
            ),
        }
        wrong += [f"{count} {what}, in {case}" for what, count in found.items() if count]
    return wrong


def _excused(case, doubted):
    # A misfiled sample stands for one step, which may reach past the end of its doubt.
    step_s = int(_steps(case)[0].max())
    doubted = [(start, end + (step_s - 1) * (end < START)) for start, end in doubted]
    return [*stretches_of(undecidable(case)), *doubted]


def _doubted(streams, case):
    doubts = streams.get((case.link, "rx"), {}).get("doubts", [])
    return [(at(each["start"]), at(each["end"])) for each in doubts]


def _near_mishap(case):
    near = _widened(case.during(*KINDS), _NEAR_S)
    near[0] = True  # a counter's first reading says nothing yet
    for each in (each for each in case.mishaps if each.name == "local-time"):
        shift = 3600 * each.setting  # its samples may land on others
        near |= _widened(marked([(each.start + shift, each.end + shift)]), _NEAR_S)
    return near


def _widened(marks, by_s):
    return marked((start - by_s, end + by_s) for start, end in stretches_of(marks))


def undecidable(case):
    """A sampling step at each edge, and what the ten-second rule itself leaves open.

    No data breaks a run and leaves the state as it was. So after a true change, the old state
    rightly stands until ten seconds in a row have been heard.
    """
    step, settling = _steps(case)
    uncovered = _uncovered(case, np.where(settling, 1, step))
    blind = uncovered | case.during(*_SILENCING)  # may be no data, but is still held to the truth
    severe = is_severe(case.samples.fields)
    # A lost sample is bridged. Counts tell of the step before a sample, which stands for the next.
    has_counts = "blocks" in case.fields or "blocks_total" in case.fields
    reach = step * (1 + _widened(case.during("holes"), 1) + (has_counts & (step > 1)))
    edges = np.flatnonzero(np.diff(severe) | np.diff(blind) | np.diff(uncovered)) + 1
    open_ = marked(
        (START + edge - by_s, START + edge + by_s)
        for edge in edges
        if (by_s := reach[max(0, edge - 30) : edge + 30].max()) > 1 or not _is_exact(case, edge)
    )
    heard = ~(blind | settling | open_)
    runs = [*stretches_of(heard & severe), *stretches_of(heard & ~severe)]
    long_runs = marked((start, end) for start, end in runs if end - start >= 10)
    for change in (each - START for outage in case.truth.unavailable for each in outage):
        witnessed = change + np.argmax(np.append(long_runs[change:], True))
        open_[change:witnessed] |= ~blind[change:witnessed]
    return open_


def _is_exact(case, edge):
    return not case.during(*KINDS)[max(0, edge - 2) : edge + 2].any()


def _steps(case):
    """The sampling step in each second, and whether the monitor may still be finding it out."""
    step, settling = np.zeros(LENGTH, dtype=int), np.zeros(LENGTH, dtype=bool)
    for each in (each for each in case.mishaps if each.name in _SLOWING):
        step += each.setting * marked([(each.start, each.end)])
        settling |= marked([(each.start, each.start + _SAMPLES_TO_SETTLE * each.setting)])
    return np.maximum(step, 1), settling


def _uncovered(case, step):
    if case.settings.get("sampling") == "on-change":
        return case.during("broker-down", "refused")
    step = np.minimum(step, case.settings.get("interval_s", LENGTH))
    times = [each["time"] for each in case.taken]
    covered = marked(
        (time, after if after - time <= 2 * step[time - START] else time + step[time - START])
        for time, after in zip(times, [*times[1:], END + LENGTH], strict=False)
    )
    return ~covered
