import json
import sys

from tests.benchmarks import baselines
from tests.benchmarks.inputs import DAY
from tests.benchmarks.measuring import Result, in_turns
from tests.support.processes import SATLINK

MOST_MB = 450


def replaying(path):
    return [*SATLINK, "replay", path, "--format", "json"]


def against_baselines(bench):
    rows = bench.size(93) * DAY
    path = bench.inputs.log(bench.signal, rows)
    scripts = (baselines.PYARROW, baselines.DUCKDB, baselines.PANDAS)
    ours, parsing, duckdb, pandas = in_turns(
        [replaying(path), *([sys.executable, "-c", each, path] for each in scripts)],
        bench.rounds(5),
    )
    unavailable = json.loads(ours.output)["streams"][0]["total"]["unavailable_seconds"]
    assert unavailable == int(duckdb.output) == int(pandas.output)
    assert unavailable or bench.options.scale < 1
    yield Result(
        f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB",
        f"{ours.seconds:.2f} s, {ours.peak_mb:.0f} MB; all agree on {unavailable:,} s",
        ours.peak_mb <= MOST_MB,
    )
    # The scripts ignore levels and block counts, which are most of a rough log's work.
    is_calm = bench.signal == "calm"
    for name, other, most in (
        ("bare parsing", parsing, 2.5),
        ("pandas", pandas, 1 if is_calm else None),
        ("DuckDB", duckdb, 1.6 if is_calm else None),
    ):
        ratio = ours.seconds / other.seconds
        yield Result(
            f"against {name} ({other.seconds:.2f} s)", f"{ratio:.2f} times", most and ratio <= most
        )


def at_scale(bench):
    rows, year = bench.size(93) * DAY, bench.size(365) * DAY
    shapes = {"a year": (year, 1), "100 links interleaved": (rows // 100, 100)}
    logs = [bench.inputs.log(bench.signal, *shape) for shape in [(rows, 1), *shapes.values()]]
    once, *runs = in_turns([replaying(log) for log in logs], bench.rounds(3))
    yield Result("93 days", f"{once.seconds:.2f} s")
    for name, run, most in zip(shapes, runs, (1.1 * year / rows, 2), strict=True):
        ratio = run.seconds / once.seconds
        yield Result(
            name,
            f"{run.seconds:.2f} s, {ratio:.1f} times; {run.peak_mb:.0f} MB",
            ratio <= most and run.peak_mb <= MOST_MB,
        )


def many_tiny_links(bench):
    links = bench.size(2000, least=3)
    logs = [bench.inputs.log(bench.signal, 60, count) for count in (links, 2)]
    many, two = in_turns([replaying(log) for log in logs], bench.rounds(3))
    assert len(json.loads(many.output)["streams"]) == links
    ratio = many.seconds / two.seconds
    yield Result(
        f"{links:,} links of a minute each",
        f"{many.seconds:.2f} s; 2 links {two.seconds:.2f} s; {ratio:.1f} times",
        ratio <= 6,
    )


def start_up(bench):
    ours, bare = in_turns([[*SATLINK, "--help"], [sys.executable, "-c", ""]], bench.rounds(11))
    yield Result(
        "satlink --help",
        f"{ours.seconds:.2f} s; Python alone {bare.seconds:.2f} s",
        ours.seconds < 0.3,
    )
