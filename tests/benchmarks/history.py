import itertools
import time
from dataclasses import replace
from statistics import median

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.steps import Steps, key, second_of
from monitor.store.sealing import seal
from monitor.store.store import Store
from simulators.designs import Design
from simulators.link import SimulatedLink
from tests.benchmarks.intake import sample
from tests.benchmarks.measuring import Result, disk_mb, every, memory_mb
from tests.support.daemon import Daemon

DAY = 86_400
RULES = Rules(interval_s=1, fade_margin_db=6, bit_rate=2_048_000)
SETTINGS = "[defaults]\nfade_margin_db = 6\nbit_rate = 2048000"


def with_a_year_behind(folder):
    now = int(time.time())
    link, samples = SimulatedLink(Design(), now - 365 * DAY, (1,)), 0
    with Store(folder / "one", create=True) as store:
        store.catalog.register({StreamName("link"): RULES})
        for _ in range(73):
            days = link.take(5 * DAY)
            samples += len(seal(store, replace(days, stream=days.stream + 1), now).fresh)
        runs = store.days.of_stream(1)
    ledger_mb, each = (
        disk_mb(folder / "one/ledger.sqlite"),
        disk_mb(folder / "one/archive") * 1e6 / samples,
    )
    yield Result(
        f"ledger of a link-year ({len(runs):,} runs)", f"{ledger_mb:.2f} MB", ledger_mb <= 10
    )
    yield Result(
        f"archive of its {samples:,} samples of {len(days.fields)} fields",
        f"{each:.2f} bytes a sample",
        each <= 8,
    )

    with station(folder / "hundred", runs, 100) as daemon:
        ready_s = time_to_start(daemon)
    yield Result("start with 100 such links", f"ready in {ready_s:.1f} s", ready_s < 5)

    last_day = runs[second_of(runs["first"]) > now - DAY]
    with (
        station(folder / "year", runs, 1000) as year,
        station(folder / "day", last_day, 1000) as day,
    ):
        yield Result("start with 1,000 such links", f"ready in {time_to_start(year):.1f} s")
        day.start(SETTINGS)
        (year_s, day_s), stall_s = scrapes_under_load([year, day], 1000)
        peak_mb = memory_mb(year.process.pid, "VmHWM")
    yield Result(
        "scrape of 1,000 streams",
        f"{year_s:.2f} s with a year behind, {day_s:.2f} s with a day; {year_s / day_s:.2f} times; {peak_mb:.0f} MB",
        year_s < 1 and year_s <= 1.15 * day_s,
    )
    yield Result("longest wait of a sample meanwhile", f"{1000 * stall_s:.0f} ms", stall_s <= 0.25)


def station(folder, runs, links):
    """Each link has a copy of the one link's ledger."""
    daemon = Daemon(folder)
    with Store(folder / "state", create=True) as store, store.ledger.writing():
        numbers = store.catalog.register({StreamName(f"link-{n}"): RULES for n in range(links)})
        for number in numbers.values():
            own = runs.copy()
            for bound in ("first", "last"):
                own[bound] = key(number, second_of(runs[bound]))
            store.days.splice(Steps.of(), own, store.catalog.schedule())
        store.ledger.rows(
            "UPDATE streams SET sealed_until = ?", int(second_of(runs["last"][-1])) + 1
        )
    return daemon


def time_to_start(daemon):
    began = time.monotonic()
    daemon.start(SETTINGS)
    return time.monotonic() - began


def scrapes_under_load(daemons, streams, seconds=75):
    """Each daemon's median scrape, and the first's slowest answer to a batch. Sealing comes due too."""
    waits, scrapes, batches = [], [], itertools.count()

    def post_a_tenth():
        first, second = next(batches) % 10 * streams // 10, int(time.time())
        body = "\n".join(
            sample(f"link-{n}", second) for n in range(first, first + streams // 10)
        ).encode()
        for daemon in daemons[::-1]:
            began = time.monotonic()
            assert daemon.post(body)[0] == 200
        waits.append(time.monotonic() - began)

    def scrape_each():
        for daemon in daemons:
            began = time.monotonic()
            assert daemon.get("/metrics")[0] == 200
            scrapes.append(time.monotonic() - began)

    with every(0.1, post_a_tenth), every(2, scrape_each):
        time.sleep(seconds)
    return [median(scrapes[place :: len(daemons)]) for place in range(len(daemons))], max(waits)
