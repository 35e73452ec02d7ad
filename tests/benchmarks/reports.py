"""Reading figures from the store."""

import json
import shutil
import time
from statistics import median

from tests.benchmarks.copies import copied
from tests.benchmarks.inputs import DAY, SETTINGS, TODAY
from tests.benchmarks.measuring import Result, in_turns, time_to_get, timed
from tests.support.daemon import Daemon
from tests.support.processes import SATLINK

_SITE = (
    "[links.link-{0}.site]\nlatitude_deg = {1:.3f}\nlongitude_deg = {2:.3f}\n"
    "satellite_longitude_deg = 10\nfrequency_ghz = 11.7\ndish_m = 1.2\n"
    "rain_rate_mm_h = {3}\nrain_height_km = 3\n"
)
_WINDOW = '[[windows]]\nreason = "Night"\nlinks = ["link-{0}"]\nstart = "01:07"\nend = "03:07"\n'


def reporting(config, *options):
    return [*SATLINK, "report", "--config", config, "--format", "json", *options]


def of_a_link_year(bench):
    days = bench.size(365)
    folder, imported = bench.inputs.station(bench.signal, days)
    calm_folder, _ = bench.inputs.station("calm", days)
    commands = [reporting(each / "satlink.toml") for each in (folder, calm_folder)]
    ours, calm = in_turns(commands, bench.rounds(5))
    totals = [json.loads(run.output)["streams"][0]["total"] for run in (ours, imported)]
    assert totals[0] == totals[1]
    yield Result(
        f"a report on {days} days",
        f"{ours.seconds:.2f} s, {ours.peak_mb:.0f} MB",
        ours.peak_mb <= 250,
    )
    if bench.signal != "calm":
        ratio = ours.seconds / calm.seconds
        yield Result(
            f"against a calm link ({calm.seconds:.2f} s)", f"{ratio:.2f} times", ratio <= 2
        )
    shutil.copytree(folder / "state", bench.folder / "state")
    with Daemon(bench.folder).start(SETTINGS) as daemon:
        first, *later = (time_to_get(daemon, "/link?link=link-0") for _ in range(4))
    yield Result("its page", f"{median(later):.2f} s; the first time {first:.2f} s")


def of_many_links(bench):
    """Each link has a site of its own, and so its own sun transits and predictions."""
    links, last_month = bench.size(2000), time.gmtime(TODAY - time.gmtime(TODAY).tm_mday * DAY)
    days = time.gmtime(TODAY).tm_mday - 1 + last_month.tm_mday  # back to that month's start
    copied(bench.inputs.station(bench.signal, days)[0], bench.folder, links)
    sites = (_SITE.format(n, 35 + n % 50 / 2, n // 50 / 2, 25 + n % 30) for n in range(links))
    (config := bench.folder / "satlink.toml").write_text(SETTINGS + "".join(sites))
    command = reporting(config, "--period", time.strftime("%Y-%m", last_month))
    (run,) = in_turns([command], bench.rounds(3))
    streams = json.loads(run.output)["streams"]
    assert [each["total"]["complete"] for each in streams] == [True] * links
    yield Result(
        f"a month of {links:,} links with sites",
        f"{run.seconds:.2f} s, {run.peak_mb:.0f} MB",
        run.seconds <= 3,
    )


def with_nightly_windows(bench):
    links, days = bench.size(100, least=2), bench.size(365)
    one = shutil.copytree(bench.inputs.station(bench.signal, days)[0], bench.folder / "one")
    (one / "satlink.toml").write_text(SETTINGS + _WINDOW.format(0))
    uncut = timed(reporting(one / "satlink.toml"))
    cutting = timed([*SATLINK, "recompute", "--yes", "--config", one / "satlink.toml"])
    yield Result(
        f"{days} days of one link, with a window that is newer than its samples",
        f"{uncut.seconds:.1f} s, {uncut.peak_mb:.0f} MB; storing its cuts takes {cutting.seconds:.0f} s",
    )
    copied(one, bench.folder, links)  # so the windows have the same times
    configs = bench.folder / "windows.toml", bench.folder / "plain.toml"
    configs[0].write_text(SETTINGS + "".join(map(_WINDOW.format, range(links))))
    configs[1].write_text(SETTINGS)
    ours, plain = in_turns([reporting(config) for config in configs], bench.rounds(3))
    excluded = [each["total"]["excluded_seconds"] for each in json.loads(ours.output)["streams"]]
    assert excluded == [days * 7200] * links
    ratio = ours.seconds / plain.seconds
    yield Result(
        f"{days} days of {links} links, each with its own nightly window",
        f"{ours.seconds:.2f} s; without windows {plain.seconds:.2f} s; {ratio:.2f} times",
        ratio <= 2,
    )
