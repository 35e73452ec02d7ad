import gzip
import json
import time
from contextlib import suppress
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.config.mappings import FieldMap
from monitor.config.sources import HttpSettings
from monitor.errors import InputError
from monitor.logs.files.text import Block, tidy
from monitor.sources.comtech_protocol import MODELS, parse_reply, readings
from monitor.sources.line_readers import DvbLines
from monitor.sources.payload_reader import PayloadReader
from monitor.times import sample_time_ns
from monitor.values import ValueReader
from tests.sources.test_lines import DVB_OUTPUT
from tests.support.inlet import running
from tests.support.mutations import mutated

INFLUX = rb'modem,link=hub\ a ber=1e-07,errored_blocks=3i,lock=true,state="ok, \"fine\"" 1676522982000000000'
TELEGRAF = {
    "fields": {"ber": 1e-7, "errored_blocks": 3, "lock": True},
    "name": "modem",
    "tags": {"link": "hub a"},
    "timestamp": 1676522982,
}
ROW = (StreamName("hub a"), 1676522982 * 10**9, {"ber": 1e-7, "errored_blocks": 3, "lock": 1})


def read(kind, payload, **settings):
    reader = PayloadReader(HttpSettings(**settings), 10**6)
    return reader.read(kind, [(payload, reader.origin())], 5)


@pytest.mark.parametrize(
    ("kind", "payload"),
    [
        ("influx", b"# a comment\n" + INFLUX + b"\r\n"),
        ("json", json.dumps(TELEGRAF).encode()),
        ("json", json.dumps({"metrics": [TELEGRAF]}).encode()),
        (
            "json",
            json.dumps(
                ROW[2]
                | {"link": "hub a", "time": "2023-02-16T05:49:42+01:00", "esn0_db": float("nan")}
            ).encode(),
        ),
    ],
)
def test_telegraf_and_plain_forms_give_one_sample(kind, payload):
    delivery = read(kind, payload)
    assert (delivery.rows, delivery.refusals) == ([ROW], [])


def test_nonsense_beside_a_lost_lock_does_not_erase_the_outage():
    assert read("json", b'{"link": "a", "esn0_db": -9999, "lock": false}').rows[0][2] == {"lock": 0}
    assert read("json", b'{"link": "a", "esn0_db": -9999, "lock": true}').rows == []


def test_other_measurements_can_be_passed_over():
    delivery = read("influx", b"cpu idle=3\nmodem oops\n" + INFLUX, where={"measurement": "modem"})
    assert delivery.rows == [ROW]
    assert [refusal.detail for refusal in delivery.refusals] == [
        "line 2: not line protocol: 'modem oops'"
    ]


@pytest.mark.parametrize(
    "time",
    [
        "2026-03-01T12:00:00.123Z",
        "2026-03-01 12:00:00.123",
        1772366400.123,
        "1772366400.123",
        1772366400123,
        1772366400123000,
        1772366400123000000,
    ],
)
def test_one_instant_in_any_form_is_the_same_time(time):
    assert sample_time_ns(time) == 1772366400123000000


async def test_nested_json_with_paths_scales_and_value_maps(broker):
    fields = {
        "link": "unit.name",
        "lock": {"source": "demod.0.state", "map": {"TRACKING": 1, "SEARCHING": 0}},
        "esn0_db": {"source": "demod.0.esno", "scale": 0.01, "no_reading": [-9999]},
    }
    async with running(
        {"type": "mqtt", "url": broker.start().url, "topic": "site/#", "fields": fields}
    ) as inlet:
        await inlet.until(lambda: inlet.up)
        with broker.publisher() as publish:
            for state, esno in (("TRACKING", 1234), ("searching", -9999), ("BOOTING", 0)):
                publish(
                    "site/a/b", {"unit": {"name": "hub"}, "demod": [{"state": state, "esno": esno}]}
                )
        await inlet.until(lambda: inlet.refusals)
    assert [(row[0].link, row[2]) for row in inlet.rows] == [
        ("hub", approx({"lock": 1, "esn0_db": 12.34})),
        ("hub", {"lock": 0}),
    ]
    assert "'BOOTING' is not a known word" in inlet.refusals[0].detail


async def test_longmynds_bare_values_and_a_mapping_that_matches_nothing(broker):
    fields = {
        "lock": {
            "source": "rx_state",
            "true": ["demod_s", "demod_s2"],
            "false": ["Init", "Hunting", "found header"],
        },
        "ber": {"source": "ber", "scale": 1e-4},
        "esn0_db": "mer",
        "level_dbm": "powr",
    }
    source = {
        "type": "mqtt",
        "url": broker.start().url,
        "topic": "dt/longmynd/#",
        "format": "value",
        "link": "qo100",
    }
    async with running(source | {"fields": fields}) as inlet:
        await inlet.until(lambda: inlet.up)
        with broker.publisher() as publish:
            for topic, value in [
                ("rx_state", "demod_s2"),
                ("mer", "8.7"),
                ("ber", "20"),
                ("rx_state", "Hunting"),
                *[("agc1", "7")] * 100,
            ]:
                publish(f"dt/longmynd/{topic}", value, qos=2)
        await inlet.until(lambda: inlet.remarks)
    assert [row[2] for row in inlet.rows] == [
        {"lock": 1},
        {"esn0_db": 8.7},
        {"ber": 0.002},
        {"lock": 0},
    ]
    assert inlet.remarks == ["the mapping of level_dbm matches nothing: no message had 'powr'"]


def test_line_protocol_over_http_with_a_mapping(daemon):
    daemon.start('[[sources]]\ntype = "http"\nfields = { link = "host", lock = "sync" }')
    now = int(time.time())
    lines = [f"modem,host=hub sync=f {now - n}000000000".encode() for n in range(12)]
    telegraf = {
        "Content-Type": "text/plain; charset=utf-8",
        "Authorization": "Token ",
        "Content-Encoding": "gzip",
    }
    assert (
        daemon.post(gzip.compress(b"\n".join(lines[:6])), "/api/v2/write?org=a&bucket=b", telegraf)[
            0
        ]
        == 204
    )
    assert (
        daemon.post(
            b"\n".join(lines[6:]), headers={"Content-Type": "application/x-influxdb-line-protocol"}
        )[0]
        == 200
    )
    assert daemon.metric("satlink_available", link="hub") == 0


def assert_sound(delivery):
    for _, time_ns, fields in delivery.rows:
        assert 0 <= time_ns < 2**63
        assert all(
            FIELDS[name].lowest <= value <= FIELDS[name].highest for name, value in fields.items()
        )
    for refusal in delivery.refusals:
        refusal.detail.encode()


@pytest.mark.parametrize("seed", range(8))
def test_damaged_input_gives_sound_samples_or_refusals(seed):
    random = Random(seed)
    plain = json.dumps(
        {
            "time": "2026-03-01T12:00:00Z",
            "link": "a",
            "direction": "tx",
            "lock": 1,
            "bits": 9,
            "x": [{"y": 1}],
        }
    ).encode()
    for _ in range(700):
        assert_sound(
            read(
                "json",
                mutated(
                    random,
                    random.choice([plain, plain + b"\n" + plain, json.dumps(TELEGRAF).encode()]),
                ),
            )
        )
        assert_sound(read("influx", mutated(random, INFLUX)))
        lines = Block(tidy(mutated(random, DVB_OUTPUT.encode()) + b"\n", print), 1)
        assert_sound(DvbLines(StreamName("a")).read(lines, 5, True))
        reply = parse_reply(
            mutated(random, random.choice([b">0/FLT=001000", b">0/BER=4.8E3", b">0/RSL===41"]))
        )
        with suppress(InputError):
            assert not reply or isinstance(
                readings(MODELS["cdm-570"], {reply.query: reply.value}), dict
            )


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | st.from_regex(r"[<>]?-?[0-9.,]+(e-?[0-9]+)?", fullmatch=True),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=400)
@given(
    st.dictionaries(
        st.sampled_from(["time", "link", "direction", "fields", "name", "metrics", *FIELDS]),
        JSON,
        max_size=3,
    )
)
def test_any_json_gives_sound_samples_or_refusals(record):
    assert_sound(read("json", json.dumps({"link": "a", "lock": True} | record).encode()))


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(FIELDS)),
    JSON,
    st.sampled_from(
        [
            FieldMap(scale=0.1),
            FieldMap(power_of_ten=True),
            FieldMap(bit_mask=4),
            FieldMap(pattern="(.)?x"),
        ]
    ),
)
def test_any_value_is_read_within_its_range_or_refused(name, raw, mapping):
    with suppress(InputError):
        value = ValueReader(name, mapping, None)(raw)
        assert value != value or FIELDS[name].lowest <= value <= FIELDS[name].highest


def test_counts_that_arrive_together_without_a_time_add_up():
    delivery = read("json", b'{"link": "a", "errored_blocks": 1, "blocks": 100}\n' * 20)
    assert len({row[1] for row in delivery.rows}) == 20
