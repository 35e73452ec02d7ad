"""The signal plot's view of a year."""

import json
import shutil
import time
from statistics import median

import pyarrow.compute as pc
import pyarrow.parquet as pq

from tests.benchmarks.inputs import DAY, SETTINGS
from tests.benchmarks.measuring import Result, time_to_get
from tests.support.browser import browser_tab
from tests.support.daemon import Daemon

_YEAR = f"/api/v1/signal?link=link-0&last={366 * DAY}"
_DRAWN = ".signal-plot[aria-busy=false]"


def a_year_in_view(bench):
    days = bench.size(365)
    state = shutil.copytree(
        bench.inputs.station(bench.signal, days)[0] / "state", bench.folder / "state"
    )
    began = time.monotonic()
    deepest_db = max(
        pc.max(pq.read_table(path, columns=["attenuation_db"], use_threads=False)[0]).as_py()
        for path in state.rglob("*.parquet")
    )
    scan_s = time.monotonic() - began

    firsts = []
    for _ in range(bench.rounds(3)):
        with Daemon(bench.folder).start(SETTINGS) as daemon:
            firsts.append(time_to_get(daemon, _YEAR))
    with Daemon(bench.folder).start(SETTINGS) as daemon:
        (stream,) = json.loads(daemon.get(_YEAR)[1])["streams"]
        assert abs(max(filter(None, stream["worst"]["attenuation_db"])) - deepest_db) < 1e-5
        later_s = median(time_to_get(daemon, _YEAR) for _ in range(bench.rounds(9)))
        drawn_s = _from_click_to_picture(daemon, bench.rounds(5))
    yield Result(f"the signal of {days} days", f"{later_s:.2f} s", later_s < 1)
    yield Result(
        f"against a scan of one column of its samples ({scan_s:.1f} s)",
        f"{later_s / scan_s:.2f} times",
    )
    yield Result("as a new daemon's first question", f"{median(firsts):.2f} s", median(firsts) < 1)
    yield Result("from the click to the picture in Chromium", f"{drawn_s:.2f} s", drawn_s < 1)


def _from_click_to_picture(daemon, rounds):
    def view(name):
        began = time.monotonic()
        page.get_by_role("button", name=name, exact=True).dispatch_event("click")
        page.wait_for_function("drawn => document.querySelector(drawn)", arg=_DRAWN)
        return time.monotonic() - began

    with browser_tab() as page:
        page.goto(f"{daemon.url}/link?link=link-0#signal")
        return median([view("Hour"), view("Year")][1] for _ in range(rounds))
