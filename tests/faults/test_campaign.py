"""One seed of each fault. `make bench ARGS=faults` runs a thousand."""

import sys

from tests.faults.campaign import FAULTS
from tests.support.processes import ROOT, program, run


def test_after_each_kind_of_fault_the_figures_are_exact_or_the_loss_is_named():
    program("mosquitto", "mosquitto")
    seeds = [FAULTS.index(fault) for fault in dict.fromkeys(FAULTS)]
    # In a process of its own, which has no threads to be forked with.
    told = run(sys.executable, "-m", "tests.faults.campaign", *seeds, cwd=ROOT).stdout
    assert told.count("\npassed\n") == len(seeds)


def test_a_cut_ledger_without_its_spare_is_not_taken_for_version_1():
    told = run(sys.executable, "-m", "tests.faults.campaign", 91, cwd=ROOT).stdout
    assert all(each in told for each in ("ledger.sqlite cut", "ledger.spare deleted", "\npassed\n"))
