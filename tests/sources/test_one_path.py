"""However rows reach us, they give the same samples."""

import json
import time
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.config.log_formats import log_format
from monitor.config.sources import HttpSettings, StdinSettings
from monitor.errors import InputError
from monitor.logs.files.log_file import log_files
from monitor.logs.files.text import Block
from monitor.logs.reading import Reading
from monitor.logs.replay import Replay
from monitor.sources.delivery import Delivery
from monitor.sources.line_readers import line_reader
from monitor.sources.payload_reader import PayloadReader
from tests.support.inlet import running
from tests.support.samples import MARCH, at

NS = 10**9
FIELDS = {"esn0_db": {"source": "snr", "scale": 0.1, "no_reading": [999], "means_unlocked": [-1]}}
# Lock, BER and S/N as they are sent, and the sample that they are.
CASES = [
    ((True, 2e-9, 120), {"lock": 1, "ber": 2e-9, "esn0_db": 12}),
    (("Locked", "<1E-9", "95"), {"lock": 1, "ber": 0, "esn0_db": 9.5}),
    ((1, None, 999), {"lock": 1}),
    ((False, 7, "garbled"), {"lock": 0}),
    ((None, "No Lock", None), {"lock": 0}),
    (("perhaps", "No Lock", None), {"lock": 0}),
    ((True, 0, -1), {"lock": 0, "ber": 0}),
    ((True, 7, 120), None),
    (("perhaps", 0, 120), None),
    ((True, "No Sync", 120), None),
]
TIMES = {
    "ISO": lambda second: iso(second),
    "local": lambda second: f"{datetime.fromtimestamp(second, ZoneInfo('America/Lima')):%F %T}",
    "Unix": lambda second: second,
    "milliseconds": lambda second: second * 1000,
}


def posted(payloads, arrival_s=MARCH, untimed=None, **settings):
    reader = PayloadReader(HttpSettings(link="hub", **settings), 10**7)
    origin = reader.origin(untimed=untimed)
    return reader.read(
        "json", [(json.dumps(each).encode(), origin) for each in payloads], arrival_s * NS
    )


@pytest.mark.parametrize("form", TIMES)
@pytest.mark.parametrize("kind", ["csv", "jsonl"])
async def test_a_followed_log_a_payload_and_a_replay_give_the_same_samples(form, kind, tmp_path):
    records, right = [], []
    for n, ((lock, ber, snr), fields) in enumerate(CASES * 9):
        link = "ab"[n // 3 % 2]
        records.append(
            {"time": TIMES[form](MARCH + n), "link": link, "lock": lock, "ber": ber, "snr": snr}
        )
        right += [((link, "rx"), (MARCH + n) * NS, fields)] if fields else []
    cells = [records[0], *(each.values() for each in records)]
    csv = [",".join("" if cell is None else str(cell) for cell in row) for row in cells]
    (tmp_path / "log").write_text(
        "\n".join([*(csv if kind == "csv" else map(json.dumps, records)), ""])
    )
    zone, mappings = {"timezone": "America/Lima"}, {"ours": {"columns": FIELDS}}
    config = config_from({"mappings": mappings, "sources": [{"type": "http", "fields": FIELDS}]})

    source = {"type": "file", "path": "log", "mapping": "ours"} | zone
    async with running(source, folder=tmp_path, mappings=mappings) as followed:
        await followed.until(lambda: followed.rows)
    with log_files([tmp_path / "log"]) as logs:
        replay = Replay(logs, Reading(log_format(config.mappings, "ours", zone), UTC))
        replayed = Delivery.join(
            [Delivery(each, replay.reading.numbering.names) for each in replay.batches()]
        )
    settings = zone | {"fields": config.sources[0].fields}
    at_once, gathered = posted([records], **settings), posted(records, **settings)
    singly = Delivery.join([posted([each], **settings) for each in records])

    for each in (followed, replayed, at_once, gathered, singly):
        assert each.rows == right
    for each in (followed, at_once, gathered, singly):
        assert [(r.stream, r.time_ns) for r in sorted(each.refusals, key=lambda r: r.time_ns)] == [
            ((record["link"], "rx"), (MARCH + n) * NS)
            for n, record in enumerate(records)
            if n % 10 >= 7
        ]
    assert replay.reading.diagnostics.rejected == len(records) - len(right)


@pytest.mark.parametrize("start", ["2026-10-24T23:00Z", "2026-03-29T00:00Z"])
def test_a_live_senders_local_times_are_right_through_a_change_of_the_clocks(start):
    for second in range(at(start), at(start) + 4 * 3600, 450):
        local = f"{datetime.fromtimestamp(second, ZoneInfo('Europe/Oslo')):%FT%T}"
        delivery = posted([{"time": local, "lock": True}], second + 2, timezone="Europe/Oslo")
        assert [row[1] for row in delivery.rows] == [second * NS]


@pytest.mark.parametrize(
    ("times", "untimed", "message"),
    [
        (["2026-03-29T02:30:00"], None, "skipped the time '2026-03-29T02:30:00'"),
        (
            ["2026-10-25T02:05:00", "2026-10-25T02:29:59"],
            None,
            "twice; send times with their offset",
        ),
        (["2026-10-25T02:29:59"], "untimed_backlog", "twice; send times with their offset"),
    ],
)
def test_a_local_time_that_cannot_be_placed_is_refused(times, untimed, message):
    samples = [{"time": each, "lock": True} for each in (*times, "2026-10-25T02:10:00+02:00")]
    delivery = posted([samples], at("2026-10-25T01:30Z"), untimed, timezone="Europe/Oslo")
    assert [row[1] for row in delivery.rows] == [at("2026-10-25T00:10Z") * NS]
    assert [(r.reason, message in r.detail) for r in delivery.refusals] == [
        ("bad_time", True)
    ] * len(times)


def test_an_unknown_timezone_is_named_with_its_place():
    with pytest.raises(InputError, match=r"sources\[1\].*timezone.*'America/Lima'"):
        config_from({"sources": [{"type": "mqtt", "timezone": "America/Lma"}]})


def test_a_senders_own_times_can_be_ignored():
    samples = [{"time": 5, "lock": True}, {"timestamp": "noon", "lock": False}]
    delivery = posted(samples, fields={"time": ""})
    assert ([row[1] for row in delivery.rows], delivery.remarks) == ([MARCH * NS] * 2, [])
    assert posted(samples, untimed="retained", fields={"time": ""}).rows == []

    config = config_from({"mappings": {"ours": {"columns": {"time": ""}}}})
    reader, _ = line_reader(StdinSettings(mapping="ours"), config)
    now_ns = time.time_ns()
    (row,) = reader.read(Block(b"when,lock\n2001-01-01 00:00:00,1\n", 1), now_ns, True).rows
    assert row[1] == now_ns


def test_a_hopeless_message_spoils_none_that_came_with_it():
    delivery = posted([{"lock": True}, [0] * 100_001, {"lock": False}])
    assert [row[2] for row in delivery.rows] == [{"lock": 1}, {"lock": 0}]
    assert [refusal.detail for refusal in delivery.refusals] == [
        "over 100000 faults, the first being: sample 1: 0 is not a JSON object"
    ]
