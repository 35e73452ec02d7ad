import json
import signal
from pathlib import Path
from statistics import median

import msgspec
import numpy as np

from monitor.accounting.names import StreamName
from simulators.feed import Feed
from simulators.outputs import write_csv
from tests.benchmarks.inputs import DAY, Modem
from tests.benchmarks.measuring import Result, disk_mb, memory_mb, timed
from tests.benchmarks.replay import replaying
from tests.support.fast_clock import FastClockDaemon
from tests.support.reports import settled
from tests.support.samples import at

START, STEP = at("2027-01-01T00:00Z"), 4 * 3600
RESTARTS = 5  # in the first half; the second is spent in one process


def payload(samples):
    columns = {"time": samples.second, **samples.fields, "lock": samples.fields["lock"] == 1}
    sample = msgspec.defstruct("Sample", list(columns))
    return msgspec.json.encode(list(map(sample, *(each.tolist() for each in columns.values()))))


def a_year_live(bench):
    """One link at 1 Hz over HTTP. Its samples are kept for a twelfth of the time."""
    days, folder, readings = bench.size(bench.options.soak_days, least=4), bench.folder, []
    restart_days = {days * n // (2 * RESTARTS) for n in range(1, RESTARTS + 1)} - {0}
    link, retention = Modem(bench.signal, START, 7), max(1, days // 12)
    with FastClockDaemon(folder, START) as daemon:
        daemon.start(f"[storage]\nretention_days = {retention}")
        for elapsed in range(STEP, days * DAY + 1, STEP):
            samples = link.take(STEP)
            daemon.set_time(START + elapsed)
            answer = daemon.post(payload(samples), "/api/v1/samples?link=hub")[1]
            assert answer["accepted"] == len(samples)
            day, within = divmod(elapsed, DAY)
            if not within:
                assert daemon.get("/metrics")[0] == 200
                pid = daemon.process.pid
                files = len(list(Path(f"/proc/{pid}/fd").iterdir()))
                readings.append((memory_mb(pid), files, disk_mb(folder / "state")))
                if day in restart_days:
                    daemon.stop(signal.SIGKILL if day % 2 else signal.SIGTERM)
                    daemon.start()
        live = daemon.report()["streams"]

    with (folder / "log.csv").open("wb") as log:
        write_csv(Feed({StreamName("hub"): Modem(bench.signal, START, 7)}, days * DAY), log)
    replayed = json.loads(timed(replaying(folder / "log.csv")).output)["streams"]
    same = settled(live) == settled(replayed)
    yield Result(
        f"{days} days with {len(restart_days)} restarts",
        f"{len(live[0]['outages'])} outages; {'equal to' if same else 'UNLIKE'} its replay",
        same,
    )
    # The ledger is kept for good, and may take 10 MB a year.
    for (name, unit, allowance), column in zip(
        (("memory", " MB", 0), ("open files", "", 0), ("disk", " MB", 10 * days / 365)),
        zip(*readings, strict=True),
        strict=True,
    ):
        quarters = np.array_split(column, 4)
        peaks = [max(quarter) for quarter in quarters]
        yield Result(
            f"{name} by quarter, median and most",
            ", ".join(f"{median(each):.0f}/{max(each):.0f}" for each in quarters) + unit,
            peaks[-1] <= 1.25 * max(peaks[:2]) + allowance,
        )
