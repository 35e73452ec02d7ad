import mmap
import signal
import sys
from pathlib import Path
from statistics import median

import msgspec

from monitor.accounting.names import StreamName
from monitor.accounting.seconds.batches import history_of
from monitor.config.load import load_config
from monitor.report.build import build_report
from monitor.report.scope import Scope
from simulators.designs import Design
from simulators.link import SimulatedLink
from tests.benchmarks.measuring import Result, disk_mb, memory_mb
from tests.support.daemon import Daemon
from tests.support.processes import ROOT, accepts
from tests.support.reports import settled
from tests.support.samples import at

START, DAY, STEP = at("2027-01-01T00:00Z"), 86_400, 4 * 3600
RESTART_AFTER_DAYS = (40, 75, 110, 145, 180)  # and then half a year in one process


def a_year():
    link = SimulatedLink(Design(), START, (7,))
    return (link.take(STEP) for _ in range(365 * DAY // STEP))


def payload(samples):
    columns = [
        samples.second.tolist(),
        *(samples.fields[name].tolist() for name in ("lock", "ber", "attenuation_db", "fault")),
    ]
    return msgspec.json.encode(
        [
            {"time": t, "lock": lock == 1, "ber": ber, "attenuation_db": depth, "fault": fault == 1}
            for t, lock, ber, depth, fault in zip(*columns, strict=True)
        ]
    )


def a_year_live(folder):
    """One link at 1 Hz over HTTP, with 30 days of retention."""
    (folder / "clock").write_bytes(bytes(8))
    with Daemon(folder) as daemon, (folder / "clock").open("r+b") as file:
        clock = memoryview(mmap.mmap(file.fileno(), 8)).cast("q")
        clock[0], readings = START, []
        daemon.configure("[storage]\nretention_days = 30")
        command = [
            sys.executable,
            ROOT / "tests/benchmarks/hurried_daemon.py",
            folder / "clock",
            "run",
            "--config",
            daemon.config,
        ]

        def start():
            daemon.launch(
                command, lambda: accepts(daemon.port) and daemon.get("/-/ready")[0] == 200
            )

        start()
        for samples in a_year():
            clock[0] += STEP
            assert daemon.post(payload(samples), "/api/v1/samples?link=hub")[1]["accepted"] == len(
                samples
            )
            day, within = divmod(clock[0] - START, DAY)
            if not within:
                assert daemon.get("/metrics")[0] == 200
                pid = daemon.process.pid
                files = len(list(Path(f"/proc/{pid}/fd").iterdir()))
                readings.append((memory_mb(pid), files, disk_mb(folder / "state")))
                if day in RESTART_AFTER_DAYS:
                    daemon.stop(signal.SIGKILL if day % 2 else signal.SIGTERM)
                    start()
        live = daemon.report()["streams"]

    config = load_config(daemon.config)
    record = history_of(a_year, [StreamName("hub")], config.live_rules_for)
    same = settled(live) == settled(
        build_report([record], config.reporting(), Scope(), {})["streams"]
    )
    yield Result(
        f"a year with {len(RESTART_AFTER_DAYS)} restarts",
        f"{len(live[0]['outages'])} outages; {'equal to' if same else 'UNLIKE'} its replay",
        same,
    )
    for name, column, unit in zip(
        ("memory", "open files", "disk"),
        zip(*readings, strict=True),
        (" MB", "", " MB"),
        strict=True,
    ):
        quarters = [column[start : start + 92] for start in range(0, 365, 92)]
        peaks = [max(quarter) for quarter in quarters]
        yield Result(
            f"{name} by quarter, median and most",
            ", ".join(f"{median(each):.0f}/{max(each):.0f}" for each in quarters) + unit,
            peaks[-1] <= 1.25 * max(peaks[:2]),
        )
