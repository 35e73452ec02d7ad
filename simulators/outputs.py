"""Where a feed can go: a log, a broker, or the daemon's HTTP route."""

import asyncio
import csv
import io
import sys
from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import IO, Any
from urllib.parse import urlsplit

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from monitor.accounting.fields import FIELDS
from monitor.errors import InputError
from monitor.sources.backoff import Backoff
from simulators.feed import Feed
from simulators.truth import Truth

_GIVE_UP_AFTER = 10
_IN_FLIGHT = 500


def write_json_lines(feed: Feed, out: IO[bytes]) -> None:
    for batch in feed.batches():
        out.write(msgspec.json.Encoder().encode_lines(feed.objects(batch)))


def write_csv(feed: Feed, out: IO[bytes]) -> None:
    (_write_rows if feed.senders else _write_columns)(feed, out)


def _write_rows(feed: Feed, out: IO[bytes]) -> None:
    """A header cannot change, so a field that is renamed or stops leaves its column empty."""
    columns = ["time", "link", "direction", *next(iter(feed.senders.values())).fields]
    out.write(f"{','.join(columns)}\n".encode())
    for batch in feed.batches():
        text = io.StringIO()
        rows = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
        rows.writerows(feed.objects(batch))
        out.write(text.getvalue().encode())


def _write_columns(feed: Feed, out: IO[bytes]) -> None:
    links, directions = (pa.array(each) for each in zip(*feed.signals, strict=True))
    plain = not any(mark in "".join(name) for name in feed.signals for mark in ',"')
    options = pyarrow.csv.WriteOptions(
        include_header=False, quoting_style="none" if plain else "needed"
    )
    for number, batch in enumerate(feed.batches()):
        clock = pa.array(batch.second, pa.timestamp("s")).cast(pa.string())
        columns = {
            "time": pc.binary_join_element_wise(pc.replace_substring(clock, " ", "T"), "Z", ""),
            "link": links.take(batch.stream),
            "direction": directions.take(batch.stream),
        }
        for name in (name for name in FIELDS if name in batch.fields):
            values = pa.array(batch.fields[name], from_pandas=True)
            columns[name] = values.cast(pa.bool_()) if FIELDS[name].kind == "flag" else values
        if number == 0:
            out.write(f"{','.join(columns)}\n".encode())
        pyarrow.csv.write_csv(pa.table(columns), out, options)


def write_truth(feed: Feed, file: Path | None) -> None:
    """Runs a copy of the feed to its end, so the feed itself can still be sent."""
    if file is None:
        return
    if feed.seconds is None:
        raise InputError("--truth needs a --duration")
    streams = []
    for name, signal in deepcopy(feed.signals).items():
        truth = Truth()
        for batch in Feed({name: signal}, feed.seconds).batches():
            truth.add(batch)
        mishaps = feed.senders[name].mishaps if feed.senders else []
        streams.append(name._asdict() | truth.summary(mishaps))
    try:
        file.write_bytes(msgspec.json.format(msgspec.json.encode({"streams": streams})) + b"\n")
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


class _Attempts:
    """Lets a sender ride out a restart of whatever it sends to."""

    def __init__(self, url: str) -> None:
        self._url, self._backoff, self._failures = url, Backoff(), 0

    def succeeded(self) -> None:
        self._failures = 0
        self._backoff.reset()

    async def failed(self, cause: object) -> None:
        self._failures += 1
        if self._failures > _GIVE_UP_AFTER:
            raise InputError(f"cannot send to {self._url}: {cause}")
        if self._failures == 1:
            print(f"{self._url}: {cause}; trying again", file=sys.stderr)
        await self._backoff.wait()


async def publish(
    feed: Feed, url: str, topic: str, username: str | None = None, password: str | None = None
) -> None:
    """One message for each sample, at QoS 1."""
    import aiomqtt

    broker, attempts = urlsplit(url), _Attempts(url)
    if broker.scheme != "mqtt" or not broker.hostname:
        raise InputError(f"{url!r} is not like mqtt://127.0.0.1:1883")
    batches = feed.when_due()
    unsent: list[dict[str, Any]] = []
    while True:
        try:
            async with aiomqtt.Client(
                broker.hostname,
                broker.port or 1883,
                username=username,
                password=password,
                timeout=3,
            ) as client:
                client.pending_calls_threshold = _IN_FLIGHT
                while True:
                    if not unsent:
                        if (batch := await anext(batches, None)) is None:
                            return
                        unsent = feed.objects(batch)
                    sent = (
                        client.publish(_topic(topic, each), msgspec.json.encode(each), qos=1)
                        for each in islice(unsent, _IN_FLIGHT)
                    )
                    for outcome in await asyncio.gather(*sent, return_exceptions=True):
                        if isinstance(outcome, BaseException):
                            raise outcome
                    del unsent[:_IN_FLIGHT]
                    attempts.succeeded()
        except aiomqtt.MqttError as error:
            await attempts.failed(error)
        except ValueError as error:
            raise InputError(f"cannot publish to the topic {topic!r}: {error}") from None


def _topic(pattern: str, sample: dict[str, Any]) -> str:
    return pattern.replace("{direction}", sample["direction"]).replace("{link}", sample["link"])


async def post(feed: Feed, url: str, token: str | None = None) -> None:
    import aiohttp

    if not url.startswith(("http://", "https://")):
        raise InputError(f"{url!r} is not like http://127.0.0.1:9579")
    url = url if urlsplit(url).path.strip("/") else f"{url.rstrip('/')}/api/v1/samples"
    headers = {"Content-Type": "application/json"} | (
        {"Authorization": f"Bearer {token}"} if token else {}
    )
    attempts = _Attempts(url)
    refusable = any(sender.mishaps for sender in feed.senders.values())
    answers = (200, 400) if refusable else (200,)
    async with aiohttp.ClientSession(headers=headers) as session:
        async for batch in feed.when_due():
            objects = feed.objects(batch)
            body = msgspec.json.encode(objects)
            while objects:
                try:
                    async with session.post(url, data=io.BytesIO(body)) as response:
                        answer = (await response.text()).strip()
                except (aiohttp.ClientError, TimeoutError) as error:
                    await attempts.failed(error)
                    continue
                if response.status == 503:
                    await attempts.failed(answer)
                elif response.status not in answers or (
                    not refusable and msgspec.json.decode(answer)["rejected"]
                ):
                    raise InputError(f"{url} answered {response.status}: {answer[:300]}")
                else:
                    attempts.succeeded()
                    break
