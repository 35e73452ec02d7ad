"""Outages that began in a predicted sun transit (S.579 note 4)."""

from dataclasses import replace

from monitor.accounting.steps import Steps
from monitor.accounting.timeline.causes import Basis
from monitor.accounting.timeline.entries import attributed
from monitor.accounting.timeline.timeline import Kind, Timeline


def blamed_on_the_sun(account: Timeline, transits: Steps) -> Timeline:
    """An equipment alarm is better evidence, and stands."""
    outages = account.outages.copy()
    sunlit = (transits.at(outages["start"]) != 0) & (outages["basis"] != Basis.FAULT)
    outages["basis"][sunlit] = Basis.SUN
    kinds = Steps.ranges(outages["start"][sunlit], outages["end"][sunlit], Kind.SUN)
    return replace(attributed(account, kinds), outages=outages)
