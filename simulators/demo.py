"""The daemon with simulated links and a year of history, in a store that is thrown away."""

import shlex
import shutil
import sys
import tempfile
import time
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import msgspec

from monitor.accounting.names import StreamName
from monitor.accounting.periods import moment
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S
from monitor.accounting.timeline.entries import Entry
from monitor.config.load import config_from
from monitor.config.model import Config, Server, host_and_port, is_loopback
from monitor.config.toml import read_toml
from monitor.daemon.lifecycle import run_daemon
from monitor.sources.delivery import Delivery
from monitor.sources.interface import Inlet
from monitor.store.sealing import seal
from monitor.store.store import Store
from simulators.feed import Feed
from simulators.link import SPARSE_STEP_S, SimulatedLink, simulated_link

_HISTORY_DAYS = 366
_DAYS_AT_ONCE = 6
_RECENT_S = 3 * 3600  # simulated in full, for the plots of the recent signal
_ROUGH = StreamName("sim-ferry")
_NEWCOMERS = (_ROUGH, StreamName("sim-ekofisk"), StreamName("sim-troll"))
_NEWCOMERS_HISTORY_S = 7 * DAY_S  # short, since no second of the rough one is uneventful
_CUSTOMER = "sim-meridian"
_FAILING_HUB, _HUB_FAILED_AGO_S, _HUB_DOWN_S = "north", 8000, 380
_CREDITED, _CREDITED_DOWN_S = StreamName("sim-madrid"), 9400
_SHOWER_LINK = "sim-bergen"
_SHOWER_PEAK_AFTER_S = 65


class _SimulatedSource:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed

    async def run(self, inlet: Inlet) -> None:
        inlet.report(True, "simulated")
        names = list(self._feed.signals)
        async for batch in self._feed.when_due():
            inlet.deliver(Delivery(batch, names), None)


def run_demo(listen: str, seed: int) -> None:
    with tempfile.TemporaryDirectory(prefix="satlink-demo-") as folder:
        settings = Path(shutil.copy(Path(__file__).with_name("demo.toml"), folder))
        document = read_toml(settings) | {"server": {"listen": listen}}
        config, now = config_from(document, Path(folder)), int(time.time())
        if is_loopback(host_and_port(listen)[0]):
            config = replace(config, server=Server(listen=listen, allowed_hosts=()))
        print("Simulating a year of weather and failures...", flush=True)
        start = now - _HISTORY_DAYS * DAY_S - _RECENT_S
        links = {
            name: simulated_link(
                name,
                config,
                now - _NEWCOMERS_HISTORY_S if name in _NEWCOMERS else start,
                seed,
                "maritime" if name == _ROUGH else "calm",
            )
            for name in sorted(config.links.listed())
        }
        _fail_the_hub(config, links, now - _HUB_FAILED_AGO_S)
        last_month = int(_last_month(now).replace(day=12, hour=2).timestamp())
        links[_CREDITED].add_failure(last_month, last_month + _CREDITED_DOWN_S)
        _write_history(config, links, now)
        for name, link in links.items():
            if name.link == _SHOWER_LINK:
                link.add_shower(int(time.time()) + _SHOWER_PEAK_AFTER_S, 28, 11)

        def announce(url: str) -> None:
            print(
                f"\nAll links are simulated. Rain takes {_SHOWER_LINK} down in about a minute.\n"
                f"The hub called {_FAILING_HUB} failed two hours ago.\n\n"
                f"  Status page  {url}/\n"
                f"  Report       {url}/api/v1/report?format=text\n"
                f"  Metrics      {url}/metrics\n\n"
                f"Last month is ready to close. In another terminal:\n\n{_closing(settings, now)}\n"
                "Ctrl-C stops the demo and removes its data.\n",
                flush=True,
            )

        run_daemon(lambda: config, {"simulator": _SimulatedSource(Feed(links, None))}, announce)


def _fail_the_hub(config: Config, links: dict[StreamName, SimulatedLink], at: int) -> None:
    """Its links lose lock within seconds, and take their turns to come back."""
    own = [name for name in links if config.links.settings(name).tags.get("hub") == _FAILING_HUB]
    for turn, name in enumerate(own):
        links[name].add_failure(at + turn % 3, at + _HUB_DOWN_S + 11 * turn)


def _last_month(now: int) -> datetime:
    return moment(now).replace(day=1) - timedelta(days=1)


def _closing(settings: Path, now: int) -> str:
    beside = Path(sys.argv[0]).absolute().with_name("satlink")  # `make demo` leaves it off the PATH
    program = [str(beside)] if beside.exists() else [sys.executable, "-m", "monitor.cli"]
    program = ["satlink"] if shutil.which("satlink") else program
    month = f"{_last_month(now):%Y-%m}"
    file = str(settings.with_name(f"{_CUSTOMER}-{month}.zip"))
    close = ["--config", str(settings), "--period", month, "--customer", _CUSTOMER, "--out", file]
    return "".join(
        f"  {shlex.join([*program, *each])}\n" for each in (["close", *close], ["verify", file])
    )


def _write_history(config: Config, links: dict[StreamName, SimulatedLink], now: int) -> None:
    with Store(config.store_path, create=True) as store:
        with store.ledger.writing():
            numbers = store.catalog.register(
                {
                    name: msgspec.structs.replace(
                        config.rules_for(name), interval_s=1, bridge_s=SPARSE_STEP_S
                    )
                    for name in links
                }
            )

        def take(name: StreamName, seconds: int, sparse: bool = False) -> Samples:
            part = links[name].take(seconds, sparse)
            return replace(part, stream=part.stream + numbers[name])

        parts = [take(_ROUGH, _NEWCOMERS_HISTORY_S)]
        for name in (name for name in links if name != _ROUGH):
            if name in _NEWCOMERS:
                parts.append(take(name, _NEWCOMERS_HISTORY_S - _RECENT_S, sparse=True))
            else:
                for _ in range(_HISTORY_DAYS // _DAYS_AT_ONCE):
                    parts.append(take(name, _DAYS_AT_ONCE * DAY_S, sparse=True))
            parts.append(take(name, _RECENT_S))
        seal(store, Samples.join(parts), now)
        night = (now // DAY_S - 9) * DAY_S + 3600
        store.trail.add(
            Entry(
                kind="exclusion",
                start=night,
                end=night + 4 * 3600,
                link="sim-madrid",
                reason="Amplifier replaced, as announced (simulated)",
                author="demo",
                made=now,
            )
        )
