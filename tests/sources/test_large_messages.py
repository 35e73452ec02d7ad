"""No message may take the daemon's memory, or hold up those behind it."""

import json
import time

import pytest

from monitor.config.sources import HttpSettings
from monitor.sources import decoding
from monitor.sources.payload_reader import UNFORESEEN, PayloadReader
from tests.support.capped import Cap
from tests.support.processes import accepts

GOOD = {"link": "hub", "lock": True}
LONG_KEY_OVER_LONG_ARRAY = GOOD | {"k" * 100_000: [0] * 50_000}


def read(*payloads, kind="json", max_bytes=2**24, **settings):
    reader = PayloadReader(HttpSettings(**settings), max_bytes)
    encoded = (each if isinstance(each, bytes) else json.dumps(each).encode() for each in payloads)
    return reader.read(kind, [(each, reader.origin()) for each in encoded], time.time_ns())


def test_a_sample_with_too_much_to_flatten_is_refused_alone():
    delivery = read([GOOD, LONG_KEY_OVER_LONG_ARRAY, GOOD])
    (refusal,) = delivery.refusals
    assert (len(delivery.samples), refusal.reason) == (2, "too_large")
    assert refusal.detail.startswith("sample 2: the paths of its nested values have over 1,000,000")


def test_a_spectrum_beside_the_readings_is_no_obstacle():
    sample = GOOD | {"demodulator": {"spectrum_dbm": [-90.5] * 32_768, "ber": 1e-7}}
    ((_, _, fields),) = read(sample, fields={"ber": "demodulator.ber"}).rows
    assert fields == {"lock": 1, "ber": 1e-7}


@pytest.mark.parametrize(
    ("kind", "unit", "count", "told"),
    [
        ("json", b"{},", 600_000, "over 524,288 objects"),
        ("json", b"[],", 600_000, "over 524,288 objects"),
        ("json", b"0,", 2_200_000, "over 2,097,152 values"),
        ("json", b"\n", 2_200_000, "over 2,097,152 values"),
        ("json", b'{"%s":[%s0]},' % (b"k" * 9000, b"0," * 100), 40, "characters of paths"),
        ("json", b'{"%s":[%s0]},' % (b"k" * 9000, b"0," * 200), 40, "characters of paths"),
        ("influx", b"m a=1\n", 600_000, "over 524,288 objects"),
        ("influx", b"a=1,", 300_000, "line 1: over 1,048,576 bytes"),
    ],
    ids=range(8),
)
def test_a_payload_that_would_swell_is_refused_and_its_neighbour_is_not(kind, unit, count, told):
    good = GOOD if kind == "json" else b"m,link=hub lock=t"
    delivery = read(b"[" + unit * count + b"0]", good, kind=kind)
    (refusal,) = delivery.refusals
    assert (len(delivery.samples), refusal.reason, told in refusal.detail) == (1, "too_large", True)


def test_a_raised_payload_limit_raises_the_others():
    sample = b'{"link": "hub", "lock": true, "note": "%s"}' % (b"," * 2_200_000)
    assert [len(read(sample, max_bytes=most).samples) for most in (2**24, 2**25)] == [0, 1]


def test_an_unforeseen_failure_refuses_only_its_message(monkeypatch):
    def flattened(record):
        raise MemoryError

    monkeypatch.setattr(decoding, "flattened", flattened)
    delivery = read(GOOD, GOOD | {"demod": {"ber": 0}}, GOOD)
    assert len(delivery.samples) == 2
    assert [each.detail for each in delivery.refusals] == [f"{UNFORESEEN}: MemoryError()"]


def test_what_waits_at_the_broker_behind_such_messages_is_stored(daemon, broker):
    broker.start()
    daemon.start(broker.source()).until_source_is(1)
    daemon.stop()
    now = int(time.time())
    refused = [
        LONG_KEY_OVER_LONG_ARRAY,
        {"time": now, "ber": "\N{ARABIC LIGATURE SALLALLAHOU ALAYHE WASALLAM}" * 10**6},
        {"time": now, "lock": True, "link": "a" + "\u0301\u0316" * 10**5},
        {"time": now, "ab" * 4_000_000: 1},
        *[b" " * 17_000_000] * 2,
        b" " * 100_000_000,
    ]
    with broker.publisher() as publish:
        for second, message in enumerate(refused):
            publish("satlink/hub/rx", message)
            publish("satlink/hub/rx", {"time": now - second, "lock": True})
    daemon.start(ready=lambda: True)
    with Cap(daemon.process, memory_mb=300, cpu_s=15):
        daemon.until(lambda: accepts(daemon.port))
        daemon.until(lambda: daemon.metric("satlink_samples_total") == len(refused))
    assert daemon.metric("satlink_samples_refused_total") == len(refused)
    daemon.until_stored(len(refused))
