import json
import sys
from dataclasses import replace

from monitor.accounting.names import StreamName
from simulators.designs import Design
from simulators.feed import Feed
from simulators.link import SimulatedLink
from simulators.outputs import write_csv
from tests.benchmarks import baselines
from tests.benchmarks.measuring import Result, in_turns
from tests.support.processes import SATLINK
from tests.support.samples import at

SECONDS = 93 * 86_400
# No gaps, which the baselines do not handle.
DESIGN = Design(margin_db=3.5, days_between_gaps=1e9)


class Modem:
    """A link that logs lock, BER and attenuation."""

    def __init__(self, seed):
        self._link = SimulatedLink(DESIGN, at("2026-01-01T00:00Z"), (seed,))

    def take(self, seconds):
        samples = self._link.take(seconds)
        return replace(
            samples,
            fields={name: samples.fields[name] for name in ("lock", "ber", "attenuation_db")},
        )


def log(path, links, seconds):
    with path.open("wb") as file:
        write_csv(Feed({StreamName(f"link-{n}"): Modem(n) for n in range(links)}, seconds), file)
    return path


def replaying(path):
    return [*SATLINK, "replay", path, "--format", "json"]


def against_baselines(folder):
    path = log(folder / "log.csv", 1, SECONDS)
    scripts = (baselines.PYARROW, baselines.DUCKDB, baselines.PANDAS)
    ours, parsing, duckdb, pandas = in_turns(
        [replaying(path), *([sys.executable, "-c", each, path] for each in scripts)], 5
    )
    unavailable = json.loads(ours.output)["streams"][0]["total"]["unavailable_seconds"]
    assert 0 < unavailable == int(duckdb.output) == int(pandas.output)
    yield Result(
        f"{SECONDS:,} rows",
        f"{ours.seconds:.2f} s, {ours.peak_mb:.0f} MB; all agree on {unavailable:,} s",
    )
    for name, other, most in (
        ("bare parsing", parsing, 2.5),
        ("pandas", pandas, 1),
        ("DuckDB", duckdb, None),
    ):
        ratio = ours.seconds / other.seconds
        yield Result(
            f"against {name} ({other.seconds:.2f} s)", f"{ratio:.2f} times", most and ratio <= most
        )


def at_scale(folder):
    shapes = {
        "once": (1, SECONDS),
        "ten times the length": (1, 10 * SECONDS),
        "100 links interleaved": (100, SECONDS // 100),
    }
    runs = in_turns(
        [replaying(log(folder / f"{n}.csv", *shape)) for n, shape in enumerate(shapes.values())], 3
    )
    yield Result("once", f"{runs[0].seconds:.2f} s")
    for name, run, most in zip(list(shapes)[1:], runs[1:], (11, 2), strict=True):
        ratio = run.seconds / runs[0].seconds
        yield Result(
            name,
            f"{run.seconds:.2f} s, {ratio:.1f} times; {run.peak_mb:.0f} MB",
            ratio <= most and run.peak_mb <= 450,
        )


def start_up(_):
    ours, bare = in_turns([[*SATLINK, "--help"], [sys.executable, "-c", ""]], 11)
    yield Result(
        "satlink --help",
        f"{ours.seconds:.2f} s; Python alone {bare.seconds:.2f} s",
        ours.seconds < 0.3,
    )
