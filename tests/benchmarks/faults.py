"""The campaign of seeded faults, which tests/faults describes."""

import os
from itertools import groupby

from tests.benchmarks.measuring import Result
from tests.faults.campaign import FAULTS, Campaign


def a_thousand_faults(bench):
    campaign, began = Campaign(bench.folder), sum(os.times()[:4])
    seeds = range(0, 1000, 1000 // bench.size(1000))
    outcomes = sorted(map(campaign.run, seeds), key=lambda each: each.seed % len(FAULTS))
    for fault, group in groupby(outcomes, key=lambda each: each.fault):
        own = list(group)
        failed = [each for each in own if each.failure]
        named = sum(each.named_a_loss for each in own)
        told = f"{len(own) - named - len(failed)} exact, {named} with the loss named, {len(failed)} wrong"
        yield Result(fault, "\n".join([told, *map(str, failed)]), not failed)
    yield Result(f"{len(outcomes):,} faults", f"{sum(os.times()[:4]) - began:.0f} s of CPU")
