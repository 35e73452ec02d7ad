"""Closing a month, and verifying its statement."""

import json
import shutil
import time

from tests.benchmarks.inputs import DAY, SETTINGS, TODAY
from tests.benchmarks.measuring import Result, in_turns, timed
from tests.support.processes import SATLINK

_CONTRACT = (
    '[links.link-0]\ncustomer = "acme"\n[links.link-0.objectives.contract]\n'
    "availability_percent = 99.9\nfee = 1000\ncredit_tiers = [[99.9, 10]]\n"
)


def closing_a_month(bench):
    """With a week before it, so that there is a lead-in to leave out."""
    last_month = time.gmtime(TODAY - time.gmtime(TODAY).tm_mday * DAY)
    days = time.gmtime(TODAY).tm_mday - 1 + last_month.tm_mday + 7
    folder = shutil.copytree(bench.inputs.station(bench.signal, days)[0], bench.folder / "station")
    (config := folder / "satlink.toml").write_text(SETTINGS + _CONTRACT)
    period, file = time.strftime("%Y-%m", last_month), folder / "statement.zip"
    closing = timed(
        [
            *SATLINK,
            "close",
            "--config",
            config,
            "--period",
            period,
            "--customer",
            "acme",
            "--out",
            file,
        ]
    )
    log = bench.inputs.log(bench.signal, days * DAY)
    verifying, replaying = in_turns(
        [
            [*SATLINK, "verify", file, "--format", "json"],
            [*SATLINK, "replay", log, "--config", config, "--period", period, "--format", "json"],
        ],
        bench.rounds(3),
    )
    ours, theirs = json.loads(verifying.output)["report"], json.loads(replaying.output)
    assert ours["streams"][0]["total"] == theirs["streams"][0]["total"]
    rows, size = ours["input"]["rows"], file.stat().st_size
    for work, run in ((f"closing {rows:,} samples", closing), ("verifying them", verifying)):
        yield Result(
            work,
            f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB; "
            f"{run.seconds / replaying.seconds:.1f} times a replay of the log",
            run.peak_mb <= 450,
        )
    yield Result("the statement", f"{size / 1e6:.1f} MB, {size / rows:.1f} bytes a sample")
