"""Large fleets at 1 Hz over HTTP, 1,000 samples to a request."""

import time
from dataclasses import dataclass, field
from statistics import median

import duckdb
import numpy as np

from tests.benchmarks.load import Load
from tests.benchmarks.measuring import (
    SCRAPE_EVERY_S,
    Result,
    cpu_s,
    every,
    memory_mb,
    time_to_get,
)
from tests.benchmarks.memory import LEAST_S, MOST_GROWTH, growth
from tests.support.daemon import Daemon

_LARGE = '[limits]\nmax_streams = 1000000\n[metrics]\nseries = "essential"\n'
_SETTLING_S = 10  # in which the streams are registered


@dataclass
class Observed:
    streams: int
    seconds: int
    lags: list = field(default_factory=list)
    memory: list = field(default_factory=list)
    scrapes: list = field(default_factory=list)
    cores: float = 0
    peak_mb: float = 0
    page_s: float = 0
    stored: int = 0

    @property
    def keeps_up(self):
        return self.stored == self.streams * self.seconds and min(self.lags[-30:]) < 1

    @property
    def scrape_s(self):
        """Without the first, which finds no stream yet."""
        return median(self.scrapes[1:])

    def __str__(self):
        return (
            f"{self.stored:,} of {self.streams * self.seconds:,} stored; each second's samples were "
            f"in after {median(self.lags):.2f} s, at worst {max(self.lags):.1f} s"
        )


def under_load(folder, signal, streams, seconds, settings=""):
    seen, load, used = Observed(streams, seconds), Load(signal, streams), []
    with Daemon(folder).start(settings) as daemon:
        pid = daemon.process.pid
        used.append((cpu_s(pid), time.monotonic()))
        with every(SCRAPE_EVERY_S, lambda: seen.scrapes.append(time_to_get(daemon, "/metrics"))):
            for lag_s in load.post_each_second(daemon, seconds):
                seen.lags.append(lag_s)
                seen.memory.append(memory_mb(pid))
                used.append((cpu_s(pid), time.monotonic()))
        seen.scrapes.append(time_to_get(daemon, "/metrics"))
        cpu, clock = np.subtract(used[-1], used[min(_SETTLING_S, len(used) // 2 - 1)])
        seen.cores, seen.peak_mb = cpu / clock, memory_mb(pid, "VmHWM")
        pages = (f"/link?link=link-{n * streams // 6}" for n in range(6))
        # The first page also loads the plotting library.
        seen.page_s = median([time_to_get(daemon, page) for page in pages][1:])
        daemon.process.terminate()
        assert daemon.process.wait(600) == 0  # it first seals what it has
    count = f"SELECT count(*) FROM '{folder}/state/archive/*/*.parquet'"
    seen.stored = duckdb.sql(count).fetchall()[0][0]
    return seen


def ten_thousand_streams(bench):
    seen = under_load(bench.folder, bench.signal, bench.size(10_000), bench.seconds(600))
    yield Result(f"{seen.streams:,} streams for {seen.seconds} s", str(seen), seen.keeps_up)
    yield Result("CPU", f"{seen.cores:.2f} cores")
    yield Result("a scrape of every series", f"{seen.scrape_s:.2f} s")
    yield Result("a link's page", f"{seen.page_s:.2f} s", seen.page_s <= 0.3)
    minutes = np.array_split(seen.memory, max(1, seen.seconds // 60))
    yield Result(
        "memory by minute, median and most",
        ", ".join(f"{np.median(each):.0f}/{max(each):.0f}" for each in minutes) + " MB",
    )
    if (grown := growth(seen.memory)) is None:
        yield Result("steady growth of memory", f"needs a run of {LEAST_S} s")
    else:
        yield Result("steady growth of memory", f"{grown:+.1%}", grown <= MOST_GROWTH)


def fifty_thousand_streams(bench):
    seen = under_load(bench.folder, bench.signal, bench.size(50_000), bench.seconds(240), _LARGE)
    yield Result(f"{seen.streams:,} streams for {seen.seconds} s", str(seen), seen.keeps_up)
    yield Result("CPU", f"{seen.cores:.2f} cores", seen.cores <= 0.5)
    yield Result("peak memory", f"{seen.peak_mb:.0f} MB", seen.peak_mb <= 750)
    yield Result("a scrape of the essential series", f"{seen.scrape_s:.2f} s", seen.scrape_s <= 2)
    yield Result("a link's page", f"{seen.page_s:.2f} s", seen.page_s <= 0.3)


def ceiling(bench):
    """From 100,000 streams, upwards while the daemon keeps up, or else one step down."""
    for size in (100_000, 150_000, 200_000, 300_000):
        result, keeps_up = _attempt(bench, size)
        yield result
        if not keeps_up:
            if size == 100_000:
                yield _attempt(bench, 75_000)[0]
            return


def _attempt(bench, size):
    folder, streams = bench.folder / str(size), bench.size(size)
    seen = under_load(folder, bench.signal, streams, bench.seconds(150), _LARGE)
    measured = (
        f"{'keeps up' if seen.keeps_up else 'falls behind'}; {seen}; {seen.cores:.2f} cores; "
        f"{seen.peak_mb:.0f} MB; a scrape {seen.scrape_s:.1f} s; a page {seen.page_s:.2f} s"
    )
    return Result(f"{streams:,} streams for {seen.seconds} s", measured), seen.keeps_up
