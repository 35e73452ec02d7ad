"""What the samples cannot show is stored beside them."""

import asyncio
import json
import signal
import sys
import time
from contextlib import asynccontextmanager

import pytest
from aiohttp import ClientSession
from structlog.testing import capture_logs

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.daemon.connections import Listener
from monitor.daemon.notice_book import COARSE_S, EXACT_A_DAY
from monitor.daemon.running_sources import RunningSources
from monitor.daemon.server import application
from monitor.daemon.services import Services, Settings
from monitor.errors import StoreError
from monitor.sources import mqtt
from monitor.sources.registry import make_sources
from monitor.store.notices import noted_notices
from monitor.store.store import Store
from tests.support.processes import free_port
from tests.support.samples import at

NOW = at("2026-03-10T08:00Z")
HOUR_S, DAY_S = 3600, 86_400


class Intake:
    """The daemon's inlets, pipeline and store, without its server and its bookkeeper."""

    def __init__(self, store, settings, folder):
        self.store, self.config = store, config_from(settings, folder)
        self.services = Services(Settings.of(self.config), store, store)
        self.sources = RunningSources(self.services)
        self.now = NOW

    async def post(self, second, *samples, link=None):
        """At that many seconds from NOW."""
        self.now = NOW + second + 0.3
        reader = self.services.settings.readers["http"]
        body = samples[0] if isinstance(samples[0], bytes) else json.dumps(samples).encode()
        delivery = reader.read("json", [(body, reader.origin(link))], time.time_ns())
        self.services.inlet("http").deliver(delivery, None)
        await self.services.pipeline.commit()
        return delivery

    async def start_sources(self, **extra):
        others = {label: (None, source) for label, source in extra.items()}
        await self.sources.become(make_sources(self.config, "test") | others)

    async def until(self, condition):
        for _ in range(1200):
            await asyncio.sleep(0.05)
            await self.services.pipeline.commit()
            if found := condition():
                return found
        raise AssertionError(self.notices())

    def notices(self, kind=None):
        links = {number: name.link for name, number in self.store.catalog.numbers().items()}
        stored = [each.notice for each in noted_notices(self.store.journal.database)]
        return [n._replace(stream=links.get(n.stream)) for n in stored if kind in (None, n.kind)]

    def spans(self, kind=None):
        return [(n.stream, n.start - NOW, n.end - NOW) for n in self.notices(kind)]


@pytest.fixture
def intake(tmp_path, monkeypatch):
    @asynccontextmanager
    async def make(real_time=False, **settings):
        with Store(tmp_path / "state", create=True) as store:
            made = Intake(store, settings, tmp_path)
            if not real_time:
                monkeypatch.setattr(time, "time", lambda: made.now)
                monkeypatch.setattr(time, "time_ns", lambda: int(made.now * 1000) * 10**6)
            yield made
            await made.sources.become({})

    return make


def good(second=None, link="hub", **more):
    return {"link": link, "lock": True} | ({} if second is None else {"time": NOW + second}) | more


def full_disk(*_):
    raise StoreError("the disk is full")


def bad(second=None, link="hub"):
    return good(second, link, lock="perhaps")


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("step_s", [1, 5, 60])
async def test_refusals_at_the_senders_pace_are_one_stretch_of_its_stream(intake, step_s, timed):
    async with intake() as daemon:
        for n in range(45):
            second = n * step_s
            hub = (bad if 10 <= n < 35 or n == 40 else good)(second if timed else None)
            await daemon.post(second, hub, good(link="other"))
        assert daemon.spans() == [
            ("hub", 10 * step_s, 35 * step_s),
            ("hub", 40 * step_s, 41 * step_s),
        ]
        assert daemon.notices()[0].detail.startswith(
            "25 refused, the first as bad_value: sample 1: lock 'perhaps'"
        )


async def test_a_refused_backlog_is_placed_by_its_own_times(intake):
    async with intake(sources=[{"type": "http", "max_late_s": HOUR_S}]) as daemon:
        await daemon.post(0, *((bad if -900 <= n < -300 else good)(n) for n in range(-910, -290)))
        late = await daemon.post(1, *map(good, range(-HOUR_S - 500, -HOUR_S + 10)))
        assert "is over 3600 s old (max_late_s)" in late.refusals[0].detail
        assert daemon.spans() == [("hub", -900, -300), ("hub", -HOUR_S - 500, -HOUR_S + 2)]


async def test_a_batching_senders_broken_batches_cover_the_time_they_held(intake):
    async with intake() as daemon:
        for second in range(0, 100, 10):
            batch = [b"{oops"] if 50 <= second < 80 else map(good, range(second - 9, second + 1))
            await daemon.post(second, *batch, link="hub")
        assert daemon.spans() == [("hub", 41, 71)]


async def test_a_refusal_names_only_a_known_stream_and_registers_none(intake):
    async with intake(links={"hub": {}}) as daemon:
        await daemon.post(0, good(link="HUB", direction="RX"), good())
        await daemon.post(1, b"{oops", link="Hub")
        await daemon.post(2, b"{oops")
        await daemon.post(3, bad(link="stranger"), good(9999, link="ahead"))
        assert daemon.spans() == [("hub", 1, 2), (None, 2, 4)]
        assert daemon.store.catalog.numbers() == {StreamName("hub", "rx"): 1}
        assert daemon.store.journal.database.rows("SELECT * FROM feeds") == [(1, "http")]


async def test_another_shards_samples_are_no_loss_whatever_their_letter_case(intake):
    links = [f"Link-{n}" for n in range(20)]
    async with intake(shard="1/2", links={link: {} for link in links}) as daemon:
        await daemon.post(0, *(good(link=link.upper()) for link in links))
        ours = set(filter(daemon.config.shard.holds, links))
        assert {name.link for name in daemon.store.catalog.numbers()} == ours
        await daemon.post(1, *(bad(link=link) for link in links if link not in ours))
        assert daemon.spans() == []


async def test_notices_are_few_under_any_input(intake):
    async with intake() as daemon:
        for second in range(0, 4 * COARSE_S, 60):
            past = range(-second * 1000 - 60_000, -second * 1000, 1000)
            await daemon.post(second, good(second - 1), good(second), *map(bad, past))
        assert EXACT_A_DAY < len(daemon.spans()) <= EXACT_A_DAY + 4
        counts = [int(each.detail.split()[0].replace(",", "")) for each in daemon.notices()]
        assert sum(counts) == 40 * 60


async def test_notices_outlast_a_failed_commit(intake, monkeypatch):
    async with intake() as daemon:
        with monkeypatch.context() as broken:
            broken.setattr(daemon.store.journal, "append", full_disk)
            await daemon.post(0, good(0), bad(-1))
        await daemon.post(1, good(1))
        assert daemon.spans() == [("hub", -1, 0)]
        assert daemon.store.journal.database.rows("SELECT * FROM feeds") == [(1, "http")]


@pytest.mark.parametrize(
    ("offset_s", "source", "filed_s", "detail"),
    [
        (
            -5 * HOUR_S,
            {},
            -5 * HOUR_S,
            "5 h behind; if it is local time, set the source's timezone",
        ),
        (-35 * DAY_S, {}, -35 * DAY_S, "35.0 days behind; set it right"),
        (-35 * DAY_S, {"max_late_s": HOUR_S}, 0, "35.0 days behind; set it right"),
        (19_800, {}, 0, "5.5 h ahead; if it is local time, set the source's timezone"),
        (-420, {}, -420, "7 min behind; set it right"),
    ],
)
@pytest.mark.parametrize("batch", [1, 10])
async def test_a_steady_offset_is_named(intake, offset_s, source, filed_s, detail, batch):
    async with intake(sources=[{"type": "http"} | source]) as daemon:
        with capture_logs() as logged:
            for last in range(batch - 1, 120, batch):
                seconds = range(last - batch + 1, last + 1)
                hub = [good(n + offset_s * (30 <= n < 90)) for n in seconds]
                await daemon.post(last, *hub, good(link="other"))
        start = 30 + filed_s if filed_s else 29 + batch
        assert daemon.spans("clock_offset") == [("hub", start, 90 + filed_s)]
        assert daemon.notices("clock_offset")[0].detail == f"the sender's clock is {detail}"
        assert [each["link"] for each in logged if each["event"] == "clock offset"] == ["hub"]
        assert daemon.spans("rejected_rows") == ([] if filed_s else [("hub", 30, 90)])


LATE_BUT_RIGHT = {
    "a backlog": lambda n: (n, range(2 * n - 9000, 2 * n - 8998)),
    "history in bulk": lambda n: (n, range(100 * n - DAY_S, 100 * n - DAY_S + 100)),
    "the same history again": lambda n: (n, range(-DAY_S, 10 - DAY_S)),
    "long batches": lambda n: (1800 * n, range(1800 * (n - 1), 1800 * n, 30)),
    "averages stamped at their start": lambda n: (300 * n, [300 * (n - 1)]),
    "history beside live samples": lambda n: (n, [n - DAY_S, n]),
}


@pytest.mark.parametrize("sender", LATE_BUT_RIGHT)
async def test_late_samples_are_no_offset(intake, sender):
    async with intake() as daemon:
        for second, times in map(LATE_BUT_RIGHT[sender], range(60)):
            await daemon.post(second, *map(good, times))
        assert daemon.notices() == []


async def test_a_broker_that_hangs_is_down_from_when_it_was_last_heard(intake, broker, monkeypatch):
    monkeypatch.setattr(mqtt, "_KEEPALIVE_S", 2)
    async with intake(
        True, sources=[{"type": "mqtt", "name": "broker", "url": broker.url}]
    ) as daemon:
        health, began = daemon.services.health, time.time()
        await daemon.start_sources()
        (first,) = await daemon.until(daemon.notices)
        assert first[:3] == ("source_down", "broker", None) and first.start >= int(began)
        await daemon.until(lambda: daemon.notices()[0].end > first.end)
        broker.start()
        await daemon.until(lambda: health.source("broker").up)
        up_at = time.time()
        await daemon.until(lambda: time.time() > up_at + 2.5)
        broker.publish([good() | {"time": int(time.time())}])
        await daemon.until(lambda: health.source("broker").taken)
        broker.process.send_signal(signal.SIGSTOP)
        stopped_at = time.time()
        await daemon.until(lambda: len(daemon.notices()) == 2)
        before, hung = daemon.notices()
        assert before.end <= up_at + 1 and before.end <= hung.start <= stopped_at


async def test_a_source_that_dies_is_down_but_a_silent_device_is_not(intake):
    class Panic(BaseException):
        pass

    class Dying:
        async def run(self, inlet):
            inlet.report(True)
            raise Panic

    sources = [
        {
            "type": "comtech",
            "name": "modem",
            "link": "hub",
            "model": "cdm-570",
            "host": "127.0.0.1",
            "port": free_port(),
        },
        {"type": "file", "path": "absent.csv"},
        {"type": "command", "name": "command", "command": [sys.executable, "-c", ""]},
    ]
    async with intake(True, sources=sources) as daemon:
        await daemon.start_sources(dying=Dying())
        await daemon.until(
            lambda: len(daemon.notices()) >= 3 and daemon.services.health.source("modem").detail
        )
        assert {each.source for each in daemon.notices("source_down")} == {
            "absent.csv",
            "command",
            "dying",
        }
        assert not daemon.services.health.source("dying").up


async def test_a_followed_log_gives_the_notices_of_its_replay(intake, tmp_path):
    start = int(time.time()) - 9000
    rows = [f"{iso(start + n)[:19]},1" for n in (*range(4000), *range(400, 450))]
    rows[20:45] = ["rubbish"] * 25
    (tmp_path / "modem.csv").write_text("\n".join(["time,lock", *rows, ""]))
    async with intake(
        True, sources=[{"type": "file", "path": "modem.csv", "link": "hub"}]
    ) as daemon:
        await daemon.start_sources()
        await daemon.until(lambda: daemon.notices("assumed_time"))
        found = [(n.kind, n.stream, n.start - start, n.end - start) for n in daemon.notices()]
    assert [each for each in found if each[0] != "source_down"] == [
        ("rejected_rows", "hub", 20, 45),
        ("assumed_time", "hub", 400, 4000),
    ]


@asynccontextmanager
async def client_of(services):
    listener = Listener(application(services), None, lambda: services.config().limits)
    port = await listener.open("127.0.0.1", 0)
    try:
        async with ClientSession(f"http://127.0.0.1:{port}") as client:
            yield client
    finally:
        await listener.close()


async def test_http_is_down_while_it_answers_503(intake, monkeypatch):
    async with intake() as daemon, client_of(daemon.services) as client:

        async def status_at(second):
            daemon.now = NOW + second
            answer = asyncio.ensure_future(client.post("/api/v1/samples", json=good()))
            await daemon.until(answer.done)
            return answer.result().status

        assert await status_at(0) == 200
        with monkeypatch.context() as broken:
            broken.setattr(daemon.store.journal, "append", full_disk)
            assert [await status_at(second) for second in (5, 20)] == [503, 503]
        await daemon.services.pipeline.commit()
        assert [await status_at(second) for second in (21, 60)] == [200, 200]
        assert daemon.spans("source_down") == daemon.spans() == [(None, 5, 22)]
