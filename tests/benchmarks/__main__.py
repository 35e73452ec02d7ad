"""Measures each row of docs/performance.md beside its baseline: make bench [ARGS="replay soak"]."""

import argparse
import compileall
import sys
import tempfile
import time
import traceback
from pathlib import Path

import pytest

from tests.benchmarks import (
    batched,
    faults,
    history,
    hub,
    intake,
    plots,
    replay,
    reports,
    soak,
    statements,
)
from tests.benchmarks.bench import SIGNALS, Bench
from tests.benchmarks.inputs import Inputs
from tests.support.processes import ROOT

BENCHMARKS = {
    "help": replay.start_up,
    "replay": replay.against_baselines,
    "replay-scale": replay.at_scale,
    "replay-links": replay.many_tiny_links,
    "import": history.importing_a_year,
    "report": reports.of_a_link_year,
    "report-links": reports.of_many_links,
    "signal": plots.a_year_in_view,
    "windows": reports.with_nightly_windows,
    "statement": statements.closing_a_month,
    "history": history.with_a_year_behind,
    "mqtt": intake.one_message_a_sample,
    "snmp": intake.polled_modems,
    "hub": hub.a_thousand_remotes,
    "batched": batched.ten_thousand_streams,
    "fleet": batched.fifty_thousand_streams,
    "ceiling": batched.ceiling,
    "soak": soak.a_year_live,
    "faults": faults.a_thousand_faults,
}
WITHOUT_SIGNAL = {"faults", "help"}


def arguments():
    parser = argparse.ArgumentParser("make bench ARGS=...", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(BENCHMARKS)}")
    add("--signal", choices=SIGNALS, help="default: both")
    add("--seconds", type=int, help="how long each steady load lasts")
    add("--rounds", type=int, help="how often each command is timed")
    add("--soak-days", type=int, default=365, help="the soak's length on its fast clock")
    add("--cache", type=Path, help="keep generated logs and stores here, for the next run")
    add("--scale", type=float, default=1, help="shrinks all work, to try it; no target is checked")
    options = parser.parse_args()
    if unknown := set(options.names) - BENCHMARKS.keys():
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    numbers = options.seconds, options.rounds, options.soak_days, options.scale
    if options.scale > 1 or any(each is not None and each <= 0 for each in numbers):
        parser.error("numbers must be positive, and --scale at most 1")
    return options


def misses(name, signal, options, inputs):
    print(f"\n{name}{f', {signal}' if signal else ''}", flush=True)
    began, missed = time.monotonic(), 0
    with tempfile.TemporaryDirectory(prefix="satlink-bench-") as folder:
        try:
            for result in BENCHMARKS[name](Bench(Path(folder), signal, inputs, options)):
                met = result.met if options.scale == 1 else None
                mark = "" if met is None else "met" if met else "MISSED"
                print(f"  {mark:7}{result.work}: {result.measured}", flush=True)
                missed += mark == "MISSED"
        except (Exception, pytest.skip.Exception):  # the others are still worth their time
            print(f"  FAILED {traceback.format_exc()[-3000:]}", flush=True)
            missed += 1
    print(f"  {'':7}({time.monotonic() - began:.0f} s)", flush=True)
    return missed


def main():
    options, missed = arguments(), 0
    # As an install does, and as the baselines' libraries are. Python may be set to keep no bytecode.
    compileall.compile_dir(ROOT / "monitor", quiet=1)
    signals = [options.signal] if options.signal else SIGNALS
    with tempfile.TemporaryDirectory(prefix="satlink-inputs-") as folder:
        inputs = Inputs((options.cache or Path(folder)).resolve())
        for name in options.names or BENCHMARKS:
            for signal in [None] if name in WITHOUT_SIGNAL else signals:
                missed += misses(name, signal, options, inputs)
    sys.exit(1 if missed else 0)


main()
