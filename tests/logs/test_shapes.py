"""The shapes that stations keep, in replay and in a followed file alike."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.config.sources import StdinSettings
from monitor.logs.files import text
from monitor.logs.files.text import Block
from monitor.sources.line_readers import line_reader
from tests.support.commands import figures, only, refusal, satlink
from tests.support.reports import stream
from tests.support.samples import at

CASES = Path(__file__).with_name("cases")
START = at("2026-04-14T09:30:00Z")
DOWN = range(15, 30)
DAY = {"date": "2026-04-14"}


def stamp(n, form="%Y-%m-%d %H:%M:%S"):
    return datetime.fromtimestamp(START + n, UTC).strftime(form)


def lines(up, down=None, header=None, seconds=range(45)):
    """`{t}` is the time, `{u}` the Unix time and `{l}` the lock."""
    rows = [
        (down if n in DOWN and down is not None else up)
        .replace("{t}", stamp(n))
        .replace("{u}", str(START + n))
        .replace("{l}", str(int(n not in DOWN)))
        for n in seconds
    ]
    rows = [
        re.sub(r"\{(%.*?)\}", lambda m, n=n: stamp(n, m[1]), row)
        for n, row in zip(seconds, rows, strict=True)
    ]
    return "".join(f"{line}\n" for line in [header] * bool(header) + rows)


def dish(uptime, end, ring=20):
    slots = [9] * ring
    for back in range(min(ring, uptime)):
        slots[(uptime - 1 - back) % ring] = int(end - 1 - back in DOWN)
    return json.dumps(
        {"dishGetHistory": {"current": str(uptime), "popPingDropRate": slots}}, indent=2
    )


def series(values):
    return [[START + n, values[n in DOWN]] for n in range(45)]


SATDUMP = "[{%H:%M:%S - %d/%m/%Y}] (I) Progress inf%, "
GOES = "{%Y-%m-%dT%H:%M:%SZ} [monitor] gain: 22.54, freq:  2899.3, omega: 1.618, vit(avg):   54, rs(sum):    0, "
ESN0 = {"min_esn0_db": 3}
# The log, the keys of a mapping, and the link's settings. Each has 30 available seconds and 15 not.
SHAPES = {
    "Blockstream": (
        "Configuring the receiver\nFrequency: 1691000000\n"
        + lines(
            "{t}  Lock = True; Level = -47.98dBm; SNR = 11.30dB; BER = 0.00e+00;",
            "{t}  Lock = False;",
        ),
    ),
    "goesrecv": (
        "Found a tuner\n" + lines(GOES + "packets: 57, drops:  0", GOES + "packets: 18, drops: 13"),
    ),
    "SatDump": (
        "[09:29:59 - 14/04/2026] (D) Parameters :\n[09:29:59 - 14/04/2026] (D)    - device : 0\n"
        "[09:29:59 - 14/04/2026] (D)    - viterbi_ber_thresold : 0.3\n"
        + lines(
            f"{SATDUMP}SNR : 8.1dB, Peak SNR: 9.0dB\n{SATDUMP}Viterbi : SYNCED BER : 0.066, Deframer : SYNCED",
            f"{SATDUMP}SNR : 0.0dB, Peak SNR: 9.0dB\n{SATDUMP}Viterbi : NOSYNC BER : 0.39, Deframer : NOSYNC",
        ),
    ),
    "logfmt": (lines('ts={%Y-%m-%dT%H:%M:%SZ} level=info msg="modem poll, ok" lock={l} snr=9.4'),),
    "a Unix time as a pair": (lines("ts={u} lock={l}"),),
    "a message that runs into a key": (
        lines("{t} INFO poll snr=9.4", "{t} WARN low signal snr=1.1"),
        {},
        ESN0,
    ),
    "a logger's milliseconds": (
        lines(
            "{t},250 INFO modem: Rx Lock: Locked, C/N: 9.4 dB",
            "{t},250 WARNING modem: Rx Lock: No Lock",
        ),
    ),
    "syslog": (lines("{%b %d %H:%M:%S} rack7 poller[812]: lock={l}"), DAY),
    "words alone in an outage": (lines("{t} SNR: 9.4 dB", "{t} NO LOCK"), {}, ESN0),
    "words after the pairs": (
        lines("{t} SNR=9.0 dB BER=0 Locked", "{t} SNR=9.9 dB BER=0 Unlocked"),
    ),
    "words before the pairs": (lines("{t} LOCKED snr=9.0 ber=0", "{t} NO LOCK snr=9.9 ber=0"),),
    "words after a program's name": (lines("{t} pi rx[81]: lock=1", "{t} pi rx[81]: no lock"),),
    "another unit's lock in words": (lines("{t} lock={l}\n{t} GPS unlocked"),),
    "the old state and the new": (lines("{t} state: down to up", "{t} state: locked -> unlocked"),),
    "a time among the pairs": (lines("{t} lock={l} time=612 ms"),),
    "colours and no-break spaces": (lines("\x1b[32m{t}\N{NO-BREAK SPACE}lock = {l}\x1b[m"),),
    "line protocol": (lines("modem,link=link lock={l} {u}000000000"),),
    "two words in a cell between blanks": (
        lines("{t} 0 Sync", "{t} 0 Sync Loss", "Date Time BER Status"),
    ),
    "a number that means unlocked": (
        lines("{t},9.4", "{t},99.9", "time,Eb/No"),
        {"unlocked": [99.9]},
        ESN0,
    ),
    "a flag under another name": (lines("{t},true,0", "{t},false,0", "time,online,ber"),),
    "the state beside the previous one": (
        lines("{t},Down,Up", "{t},Up,Down", "time,Previous State,State"),
    ),
    "SINR beside Es/N0": (lines("{t},9.4,1", "{t},1.2,9", "time,Es/N0,SINR"), {}, ESN0),
    "per cent in a key": (lines("{t},0.5", "{t},100", "time,percent_packet_loss"),),
    "long form with InfluxDB 1's tags": (
        lines("lock,link=link,{u}000000000,{l}", header="name,tags,time,value"),
    ),
    "long form by its cells": (
        lines("ISV3,lock,{t},{l}", header="Object,Performance Event,Time,Value"),
    ),
    "decimal commas in pairs": (
        lines("{%d.%m.%Y %H:%M:%S}; MER = 9,40 dB", "{%d.%m.%Y %H:%M:%S}; MER = 2,90 dB"),
        {},
        ESN0,
    ),
    "lines under a time": (lines("{%a %b %d %H:%M:%S UTC %Y}\nLock: {l}\nSNR: 9.4"),),
    "a time, a topic and JSON": (
        lines('{%Y-%m-%dT%H:%M:%S+0000} modems/a {"demod": {"lock": {l}}}'),
    ),
    "JSON under a time": (lines('{u}\n{\n  "lock": {l},\n  "more": [\n    1\n  ]\n}'),),
    "a pattern for the time": (
        lines("poll#7 @{%Y%m%d%H%M%S}@ lock={l}"),
        {"columns": {"time": {"pattern": "@([0-9]+)@"}}},
    ),
    "a pattern for a time column": (
        lines("t{u}s,{l}", header="stamp,lock"),
        {"columns": {"time": {"source": "stamp", "pattern": "t([0-9]+)s"}}},
    ),
    "a pattern for a value": (
        lines("{t} we have 9.4 decibels", "{t} we have 1.4 decibels"),
        {"columns": {"esn0_db": {"pattern": "have (.*) decibels"}}},
        ESN0,
    ),
    "a named pair": (lines("{t} q=9.4 v=1", "{t} q=1.4 v=1"), {"columns": {"esn0_db": "q"}}, ESN0),
    "a ratio named with its constant": (
        lines('at: {t} | body: {"dish":{"x":0}}', 'at: {t} | body: {"dish":{"x":1}}'),
        {"columns": {"errored_blocks": "dish.x", "blocks": {"value": 1}}},
    ),
    "a mark before the row": (
        lines("{t} 7 21.6", "* {t} 7 3.2"),
        {"columns": {"esn0_db": "4"}},
        {"min_esn0_db": 10},
    ),
    "a mark within the row": (
        lines("{t} 7 21.6", "{t} ! 7 3.2"),
        {"columns": {"esn0_db": "4"}},
        {"min_esn0_db": 10},
    ),
    "a word within the row": (lines("{t},9.4,20", "{t},LOW,1.2,20", "time,snr,temp"), {}, ESN0),
    "a mark on the value": (lines("{t},9.4", "{t},1*", "time,snr"), {}, ESN0),
    "a mark on the time": (lines("{t},9.4", "*{t},1.2", "time,snr"), {}, ESN0),
    "a mark on good rows": (lines("{t},9.4*", "{t},1.2", "time,snr"), {}, ESN0),
    "more cells in good rows": (lines("{t},1,9.4,33,x", "{t},0,0", "time,lock,snr"),),
    "fewer cells in good rows": (lines("{t},1,9.4", "{t},0,0.0,alarm", "time,lock,snr,note"),),
    "words in place of the row": (
        lines("{t},2500.1,9.4", "{t},No Signal", "time,freq,snr"),
        {},
        ESN0,
    ),
    "an unreadable cell beside a severe one": (
        lines("{t},1,0,9.4", "{t},1,####,1.2", "time,lock,ber,snr"),
        {},
        ESN0,
    ),
    "an unreadable lock beside a severe cell": (lines("{t},1,0", "{t},ERR,0.2", "time,lock,ber"),),
    "good and bad counts": (lines("{t},71,29", "{t},70,30", "Time,Good Frames,Bad Frames"),),
    "good and bad counts in long form": (
        lines("{t},good,71\n{t},bad,29", "{t},bad,30\n{t},good,70", "time,name,value"),
    ),
    "a loss in per cent": (lines("{t},29", "{t},30", "Time,Packet Loss (%)"),),
    "a loss with its sign": (lines("{t},1 %", "{t},100 %", "Time,Ping loss"),),
    "a hub's states": (lines("{t},Online", "{t},Offline", "Time,State"),),
    "long form with labels": (
        lines(
            '{t},"modem_lock{link=""link"",job=""a""}",{l}\n{t},temperature,20',
            header="Time,Metric,Value",
        ),
    ),
    "long form as Grafana names it": (
        lines("modem.lock {host: link};{u}000;{l}", header="Series;Time;Value"),
    ),
    "long form without a header": (lines("{t},snr,9.4\n{t},lock,{l}"),),
    "long form under other names": (
        lines("{t},lock,{l}", header="Zeit,Was,Wert"),
        {"pivot": ["Was", "Wert"]},
    ),
    "long form in JSON": (
        lines(
            '{"time": {u}, "name": "lock", "value": {l}}\n{"time": {u}, "name": "t", "value": "x"}'
        ),
    ),
    "InfluxDB's answer": (
        json.dumps(
            {
                "results": [
                    {
                        "statement_id": 0,
                        "series": [
                            {
                                "name": "modem",
                                "columns": ["time", "lock"],
                                "values": series([True, False]),
                            }
                        ],
                    }
                ]
            }
        )
        + "\n",
    ),
    "Prometheus's answer, indented": (
        json.dumps(
            {
                "status": "success",
                "data": {
                    "resultType": "matrix",
                    "result": [
                        {
                            "metric": {"__name__": "esn0", "job": "a"},
                            "values": series(["9.4", "NaN"]),
                        },
                        {"metric": {"__name__": "lock", "job": "a"}, "values": series(["1", "0"])},
                    ],
                },
            },
            indent=1,
        )
        + "\n",
    ),
    "a dish's replies that overlap": (
        "".join(
            f"{(START + end + late) * 1000}\n{dish(end, end)}\n{(START + end + late) * 1000 + 400}\n"
            for end, late in ((12, 0), (25, 1), (40, -1), (45, 2))
        ),
    ),
    "a dish's replies with their times below": (
        "".join(f"{dish(1000 + end, end)}\nEnded: {START + end}\n" for end in (20, 35, 45)),
    ),
    "flags for each second": (lines("{t},0,0,0", "{t},0,0,1", "Time,ES,SES,UAS"),),
}


def case(name, available, unavailable, no_data=0, keys=None, **settings):
    content = (CASES / name).read_text()
    return pytest.param(content, keys or {}, settings, (available, unavailable, no_data), id=name)


ALL = [
    *(pytest.param(*(*shape, {}, {})[:3], (30, 15, 0), id=name) for name, shape in SHAPES.items()),
    case("short-rows-first.log", 30, 15),
    case("short-rows-first.csv", 30, 15),
    case("short-rows-within.log", 30, 15),
    case("banner.log", 15, 30),
    case("marked-rows.txt", 30, 15, 0, DAY | {"columns": {"esn0_db": "4"}}, min_esn0_db=10),
    case("unknown-locked-word.csv", 26, 24, 0, {"locked": ["已同步"]}),
    case("good-and-bad-counts.log", 45, 0),
    case("label-and-json.log", 30, 15),
    case("dish-history.txt", 30, 15),
    case("cn-in-brackets.csv", 30, 15, min_esn0_db=3),
    case("quarter-hour-bins.csv", 10_680, 120),
    case("bins-without-uas.csv", 10_800, 0),
    case("json-last-cell.csv", 30, 15, min_esn0_db=0),
    case("time-is-a-range.csv", 1020, 0, 180, min_esn0_db=3),
    case("prometheus-range.json", 30, 15),
    case("influx-annotated.csv", 16, 12),
    case("grafana-long.csv", 18, 12),
]


def seconds(figures):
    return tuple(
        figures["total"][f"{kind}_seconds"] for kind in ("available", "unavailable", "no_data")
    )


def saved(folder, content, keys=None, settings=None):
    """The arguments that replay it."""
    import tomli_w

    (folder / "log").write_text(content)
    document = {"mappings": {"own": keys or {}}, "defaults": settings or {}}
    (folder / "satlink.toml").write_text(tomli_w.dumps(document))
    return folder / "log", "--config", folder / "satlink.toml", "--mapping", "own"


@pytest.mark.parametrize("block_bytes", [text.BLOCK_BYTES, 200])
@pytest.mark.parametrize(("content", "keys", "settings", "right"), ALL)
def test_in_replay(content, keys, settings, right, block_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    report = figures("replay", *saved(tmp_path, content, keys, settings))
    (own,) = report["streams"]
    total, *fates = report["input"]["lines"].values()
    assert (seconds(own), report["input"]["rejected"]) == (right, 0)
    assert total == sum(fates) == len(content.splitlines())
    assert {each["kind"] for each in own["doubts"]} <= {"placed_in_bin"} or right[2]


def followed(content, keys, settings, lines_at_once):
    config = config_from({"mappings": {"own": keys}, "defaults": settings})
    reader, _ = line_reader(StdinSettings(mapping="own"), config)
    whole, deliveries = content.splitlines(keepends=True), []
    for n in range(0, len(whole), lines_at_once):
        block = Block(text.tidy("".join(whole[n : n + lines_at_once]).encode(), print), n + 1)
        deliveries += [reader.read(block, (START + 12_000) * 10**9, True), *iter(reader.more, None)]
    return deliveries


def as_samples(deliveries):
    return [
        {"time": time_ns / 1e9, "link": "link"} | fields
        for each in deliveries
        for _, time_ns, fields in each.rows
    ]


@pytest.mark.parametrize("lines_at_once", [1, 10**6])
@pytest.mark.parametrize(("content", "keys", "settings", "right"), ALL)
def test_in_a_followed_log(content, keys, settings, right, lines_at_once):
    if lines_at_once == 1 and content.startswith("2026-04-14 09:30:00,0\n"):
        keys = {"columns": {"lock": "2"}}  # until a locked row comes, nothing says what it is
    if lines_at_once == 1 and "Ended: " in content:
        pytest.skip("a reply that comes by itself is dated by its arrival")
    deliveries = followed(content, keys, settings, lines_at_once)
    assert [refusal for each in deliveries for refusal in each.refusals] == []
    assert seconds(stream(as_samples(deliveries), **settings)) == right


def test_every_field_of_a_long_form_is_read():
    for name in ("influx-annotated.csv", "grafana-long.csv"):
        assert "lock = 'lock', esn0_db = 'esn0'" in satlink("replay", CASES / name).err
        assert only(CASES / name, "--set", "min_esn0_db=10")["total"]["available_seconds"] == 0


def test_starlink_without_its_header():
    assert seconds(only(CASES / "starlink-no-header.csv", "--mapping", "starlink")) == (30, 15, 0)


def test_starlink_status_without_its_header(tmp_path):
    rows = lines(
        "{t},ut01,rev3,abc,CONNECTED,77,,0.0,0.0,5200", "{t},ut01,rev3,abc,NO_PINGS,77,,0.0,1.0,0"
    )
    (tmp_path / "log").write_text(rows)
    assert seconds(only(tmp_path / "log", "--mapping", "starlink-status")) == (30, 15, 0)


def test_a_dishs_reply_without_a_time_asks_for_it(tmp_path):
    arguments = saved(tmp_path, dish(50, 45, 45))
    assert "--reply-time" in refusal("replay", *arguments)
    own = only(*arguments, "--reply-time", iso(START + 45))
    assert (own["start"], seconds(own)) == (iso(START), (30, 15, 0))


@pytest.mark.parametrize("offset_s", [1, 7, 14])
@pytest.mark.parametrize("row", ["{time},{name},{value}", "{time} {name}={value}"])
def test_fields_that_come_at_different_seconds_make_one_sample(row, offset_s, tmp_path):
    rows = [
        row.format(time=stamp(n + late), name=name, value=value)
        for n in range(0, 1500, 15)
        for late, name, value in ((0, "lock", int(not 600 <= n < 900)), (offset_s, "snr", 9.4))
    ]
    content = "\n".join(["time,name,value"] * ("," in row) + rows) + "\n"
    own = only(*saved(tmp_path, content, {}, ESN0))
    assert (seconds(own), own["doubts"]) == ((1200, 300, 0), [])
    assert seconds(stream(as_samples(followed(content, {}, ESN0, 1)), **ESN0)) == (1200, 300, 0)


@pytest.mark.parametrize("block_bytes", [text.BLOCK_BYTES, 3000])
def test_a_slow_field_holds_beside_a_fast_one(block_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", block_bytes)
    rows = [f"{stamp(n)},fan,1" for n in range(300)] + [f"{stamp(n)},snr,9.4" for n in range(600)]
    rows += [f"{stamp(n)},lock,{int(not 300 <= n < 360)}" for n in range(0, 600, 30)]
    content = "\n".join(["time,name,value", *rows]) + "\n"
    assert seconds(only(*saved(tmp_path, content, {}, ESN0))) == (540, 60, 0)


def test_series_of_several_devices_are_never_merged_unasked(tmp_path):
    rows = [
        f"{stamp(n)},lock,{int(n not in DOWN or box == 'a')},{box}"
        for box in "ab"
        for n in range(300)
    ]
    arguments = saved(tmp_path, "\n".join(["time,field,value,box", *rows]) + "\n")
    assert "--column link=box" in refusal("replay", *arguments)
    report = figures("replay", *arguments, "--column", "link=box")
    assert list(map(seconds, report["streams"])) == [(300, 0, 0), (285, 15, 0)]
    assert seconds(only(*arguments, "--where", "box=a")) == (300, 0, 0)


def test_a_named_series_that_never_comes_is_an_error():
    told = refusal("replay", CASES / "grafana-long.csv", "--column", "ber=rx_ber")
    assert "no column is called 'rx_ber'" in told


@pytest.mark.parametrize(
    "content",
    [
        '{"status": "error", "errorType": "timeout", "error": "too slow"}',
        (CASES / "prometheus-range.json")
        .read_text()
        .replace('"data"', '"warnings": ["a store failed"], "data"'),
        (CASES / "influx-annotated.csv").read_text()
        + "\n#datatype,string,string\n,error,reference\n,timeout,\n",
        '{"results": [{"statement_id": 0, "partial": true}]}',
    ],
    ids=["failed", "warned", "ends in an error", "partial"],
)
def test_a_saved_answer_that_is_not_whole_is_refused(content, tmp_path):
    assert re.search("error|partial", refusal("replay", *saved(tmp_path, content)))


def test_messages_in_place_of_readings_are_doubted(tmp_path):
    content = lines("{t} snr=9.4\n{t} saved a picture", "{t} searching for the carrier")
    own = only(*saved(tmp_path, content, {}, ESN0))
    assert [(each["kind"], each["start"], each["end"]) for each in own["doubts"]] == [
        ("no_readings", iso(START + 14), iso(START + 30))
    ]
    notices = [notice for each in followed(content, {}, ESN0, 1) for notice in each.notices]
    assert (notices[-1].kind, notices[-1].end) == ("no_readings", START + 30)


def test_lines_that_differ_only_in_a_keys_digit_are_not_alike(tmp_path):
    arguments = saved(tmp_path, lines("{t} demod1=1\n{t} demod2={l}"))
    assert seconds(only(*arguments, "--column", "lock=demod2")) == (30, 15, 0)
    assert seconds(only(*arguments, "--column", "lock=demod1")) == (45, 0, 0)


def test_a_followed_log_that_opens_without_lock_is_still_text():
    content = lines("{t} snr=9.4 ber=1e-9", "{t} NO LOCK", seconds=range(15, 45))
    assert seconds(stream(as_samples(followed(content, {}, {}, 1)))) == (15, 15, 0)


def test_a_dishs_reply_that_was_cut_off_is_doubted_for_all_its_time(tmp_path):
    replies = [f"{START + end}\n{json.dumps(json.loads(dish(end, end)))}\n" for end in (20, 40, 60)]
    own = only(*saved(tmp_path, replies[0] + replies[1][:-30] + "\n" + replies[2]))
    assert [(each["start"], each["end"]) for each in own["doubts"]] == [
        (iso(START + 20), iso(START + 40))
    ]


@pytest.mark.parametrize(
    "rows",
    [
        [
            (n + k, up)
            for n, up in ((0, 1), (900, 0), (1500, 1), (4000, 0), (4400, 1))
            for k in range(3)
        ],
        [(n, int(n != 6000)) for n in range(0, 12_000, 300) if not 6000 < n < 8000],
    ],
    ids=["each told thrice", "with a heartbeat"],
)
def test_changes_among_other_rows_are_doubted_too(rows, tmp_path):
    content = "time,lock\n" + "".join(f"{stamp(n)},{up}\n" for n, up in rows)
    assert [each["kind"] for each in only(*saved(tmp_path, content))["doubts"]] == [
        "irregular_sampling"
    ]


def test_two_values_under_one_key_are_asked_about(tmp_path):
    told = refusal("replay", *saved(tmp_path, lines("{t} a: lock=1 b: lock={l}")))
    assert "lock could be any of 'lock 1', 'lock 2'" in told


@pytest.mark.parametrize(
    ("cell", "start"),
    [
        ("2026-04-14 09:{a}-09:{b}", "09:30"),
        ("2026-04-14 09:{a}:00 - 2026-04-14 09:{b}:00", "09:30"),
        ("2026-04-14T09:{a}:00+02:00/2026-04-14T09:{b}:00+02:00", "07:30"),
        ("4/14/2026 9:{a} - 9:{b} PM", "21:30"),
        ("14.04.2026 09:{a} \N{EN DASH} 09:{b}", "09:30"),
        ("2026-04-14 09:{a}:00-05:00", "14:30"),
    ],
)
def test_a_time_given_as_a_range_is_its_start(cell, start, tmp_path):
    rows = [cell.format(a=30 + n, b=31 + n) + ",1" for n in range(20)]
    own = only(*saved(tmp_path, "\n".join(["time,lock", *rows]) + "\n"))
    assert (own["start"], seconds(own)) == (f"2026-04-14T{start}:00Z", (1200, 0, 0))


@pytest.mark.parametrize(
    "changes",
    [
        [0, 3600, 3640],
        [0, 3600, 7000],
        [0, 600, 1300, 1900, 2600],
        [0, 3600, 3650, 7200, 7230, 9000, 9045, 20_000, 20_030],
        [0, 1000, 1900, 3100, 4000, 5200, 6100, 7000, 8300, 9200, 10_100, 11_300, 12_000],
    ],
)
def test_a_log_of_changes_is_never_read_as_polled_without_a_doubt(changes, tmp_path):
    rows = [f"{stamp(n)},{'Unlocked' if k % 2 else 'Locked'}" for k, n in enumerate(changes)]
    arguments = saved(tmp_path, "\n".join(["time,lock", *rows]) + "\n")
    assert any("on-change" in each["detail"] for each in only(*arguments)["doubts"])
    own = only(*arguments, "--set", "sampling=on-change")
    # The last sample stands for one second, which cannot end an outage.
    down = sum(b - a for a, b in zip(changes[1::2], changes[2::2], strict=False))
    assert (own["total"]["unavailable_seconds"], own["doubts"]) == (down + 1, [])
