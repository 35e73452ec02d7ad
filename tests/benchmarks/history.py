"""What a year costs to import, to keep, and to have behind a running daemon."""

import itertools
import json
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from statistics import median

from monitor.accounting.samples import Samples
from monitor.store.journal import Uptime
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.benchmarks import baselines
from tests.benchmarks.copies import copied
from tests.benchmarks.inputs import DAY, SETTINGS, TODAY
from tests.benchmarks.load import Load
from tests.benchmarks.measuring import Result, disk_mb, every, memory_mb, time_to_get, timed
from tests.benchmarks.replay import MOST_MB
from tests.support.daemon import Daemon


def importing_a_year(bench):
    days = bench.size(365)
    folder, run = bench.inputs.station(bench.signal, days)
    rows = json.loads(run.output)["input"]["rows"]
    log = bench.inputs.log(bench.signal, days * DAY)
    parsing = timed([sys.executable, "-c", baselines.PYARROW, log])
    yield Result(f"import of {rows:,} rows", f"{run.peak_mb:.0f} MB", run.peak_mb <= MOST_MB)
    yield Result(
        f"against bare parsing ({parsing.seconds:.1f} s)",
        f"{run.seconds:.1f} s, {run.seconds / parsing.seconds:.1f} times",
    )
    each = disk_mb(folder / "state/archive") * 1e6 / rows
    yield Result("the archive", f"{each:.2f} bytes a sample", each <= 8)
    yield Result("the ledger", f"{disk_mb(folder / 'state/ledger.sqlite'):.2f} MB")
    kept_mb = _kept_for_good_mb(shutil.copytree(folder / "state", bench.folder / "state"))
    yield Result("kept for good, once the samples expire", f"{kept_mb:.2f} MB", kept_mb <= 10)


def _kept_for_good_mb(state):
    later = TODAY + 500 * DAY
    with Store(state) as store:
        # Samples expire only by a clock that has run for a day.
        store.journal.append(Samples(), Uptime(1, later - 2 * DAY, later))
        while upkeep(store, later, 400):
            pass
    assert not list(state.rglob("*.parquet"))
    with closing(sqlite3.connect(state / "ledger.sqlite")) as ledger:
        ledger.execute("VACUUM")  # a running store would use its free pages again
    return disk_mb(state)


def with_a_year_behind(bench):
    links = bench.size(1000, least=10)
    copied(bench.inputs.station(bench.signal, bench.size(365))[0], bench.folder, links)
    with Daemon(bench.folder) as daemon:
        began = time.monotonic()
        daemon.start(SETTINGS)
        ready_s = time.monotonic() - began
        yield Result(
            f"start with {links:,} stream-years", f"ready in {ready_s:.1f} s", ready_s <= 5
        )
        assert daemon.get("/metrics")[1].count("satlink_available_seconds_total{") == links
        scrape_s, stall_s = _scrapes_under_load(
            daemon, Load(bench.signal, links), bench.seconds(75)
        )
        peak_mb = memory_mb(daemon.process.pid, "VmHWM")
    yield Result("a scrape", f"{scrape_s:.2f} s; {peak_mb:.0f} MB", scrape_s < 1)
    yield Result("longest wait of a sample meanwhile", f"{1000 * stall_s:.0f} ms", stall_s <= 0.25)


def _scrapes_under_load(daemon, load, seconds):
    """The median scrape, and the slowest answer to a batch. Sealing comes due too."""
    waits, scrapes, batches, start = [], [], itertools.count(), int(time.time())

    def post_a_tenth():
        second, tenth = divmod(next(batches), 10)
        body = load.lines(start + second)[tenth::10].tobytes()
        began = time.monotonic()
        assert daemon.post(body)[0] == 200
        waits.append(time.monotonic() - began)

    with (
        every(0.1, post_a_tenth),
        every(2, lambda: scrapes.append(time_to_get(daemon, "/metrics"))),
    ):
        time.sleep(seconds)
    return median(scrapes), max(waits)
