"""Measures each row of docs/performance.md beside its baseline: make bench [ARGS="replay soak"]."""

import sys
import tempfile
from pathlib import Path

from tests.benchmarks import history, intake, replay, soak

BENCHMARKS = {
    "replay": replay.against_baselines,
    "replay-scale": replay.at_scale,
    "help": replay.start_up,
    "mqtt": intake.one_message_a_sample,
    "batched": intake.ten_thousand_streams,
    "snmp": intake.polled_modems,
    "history": history.with_a_year_behind,
    "soak": soak.a_year_live,
}

chosen = sys.argv[1:] or list(BENCHMARKS)
if unknown := set(chosen) - BENCHMARKS.keys():
    sys.exit(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
missed = 0
for name in chosen:
    print(f"\n{name}", flush=True)
    with tempfile.TemporaryDirectory(prefix="satlink-bench-") as folder:
        for result in BENCHMARKS[name](Path(folder)):
            mark = {True: "met", False: "MISSED", None: ""}[result.met]
            print(f"  {mark:7}{result.work}: {result.measured}", flush=True)
            missed += result.met is False
sys.exit(1 if missed else 0)
