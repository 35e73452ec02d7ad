import base64
import gzip
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.sources.delivery import Refusal
from monitor.sources.influx import points


def records(payload):
    return [record for _, record in points(payload)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (b'm s="a\nb",lock=f 7', {"s": "a\nb", "lock": False, "time": 7}),
        (b'm s="a\r\n\n# b\nm lock=t 8\n"', {"s": "a\r\n\n# b\nm lock=t 8\n"}),
        (b'm s="a\\\nb"', {"s": "a\\\nb"}),
        (rb'm s="\\",t="\"",u="\n",v=""', {"s": "\\", "t": '"', "u": "\\n", "v": ""}),
        (b'm,a"b=c"d e"f=1', {'a"b': 'c"d', 'e"f': 1}),
        (rb"m,a\ b\,c\=d=e\ f\,g\=h i\ j=1", {"a b,c=d": "e f,g=h", "i j": 1}),
        (rb"m,path=C:\dir x=1", {"path": "C:\\dir", "x": 1}),
        (rb"m,path=C:\\ x=1", {"path": "C:\\\\", "x": 1}),
        (rb"m,path=a\\ b x=1", {"path": "a\\ b", "x": 1}),
        (rb"a\ b\,c\=d=e x=1", {"measurement": "a b,c\\=d=e", "x": 1}),
        (
            b"m a=-1.e+78,b=1.,c=.5,d=-3i,e=18446744073709551615u",
            {"a": -1e78, "b": 1, "c": 0.5, "d": -3, "e": 2**64 - 1},
        ),
        (b"m a=t,b=T,c=True,d=FALSE", {"a": True, "b": True, "c": True, "d": False}),
        (b" \tm   x=1   -5 \r\n", {"x": 1, "time": -5}),
        (b'# it said s="\nm x=1\n#"', {"x": 1}),
        (b"m,link=hub link=1i", {"link": "hub"}),
        (b'm s="5 \xb0C",x=1', {"s": "5 \ufffdC", "x": 1}),
        ("m,s=a\u2028b x=1".encode(), {"s": "a\u2028b", "x": 1}),
    ],
)
def test_what_the_protocol_allows(line, expected):
    assert records(line) == [{"measurement": "m"} | expected]


@pytest.mark.parametrize(
    "line",
    [
        b'm s="open',
        b"m x=1_0",
        b"m x=1.5i",
        b"m x=",
        b"m,link=\xb0 x=1",
        b"m x=1 1.5",
        b'm s="a\nm x=3\n",x=?',
    ],
)
def test_a_bad_point_spoils_only_itself(line):
    found = list(points(b'm x=1,s="\n"\n' + line + b'\nm x=2,s="a\n"'))
    assert [number for number, _ in found] == [1, 3, 4 + line.count(b"\n")]
    assert [isinstance(each, Refusal) or each["x"] for _, each in found] == [1, True, 2]
    assert isinstance(found[1][1], Refusal)


@given(st.lists(st.text('ab \n\r"\\,=#'), min_size=1, max_size=4))
def test_any_strings_come_through_as_telegraf_writes_them(strings):
    escaped = (each.replace("\\", "\\\\").replace('"', '\\"') for each in strings)
    payload = "".join(f'm s="{each}",x=1i\n' for each in escaped).encode()
    assert records(payload) == [{"measurement": "m", "s": each, "x": 1} for each in strings]


def test_both_write_routes(daemon):
    daemon.configure("", 'write_token_file = "token"')
    (daemon.folder / "token").write_text("s3cret")
    daemon.start()
    hour = int(time.time()) // 3600 - 1
    plain = {"Content-Type": "text/plain; charset=utf-8"}
    basic = plain | {"Authorization": "Basic " + base64.b64encode(b"telegraf:s3cret").decode()}

    def line(link, stamp):
        return f'modem,link={link} alarm_text="no lock\nsince noon",lock=f {stamp}\n'.encode()

    for path in ("/write?db=telegraf", "/api/v2/write?bucket=b"):
        assert daemon.post(line("stranger", hour * 3600), path, plain)[0] == 401
        from_a_page = basic | {"Origin": "http://example.org"}
        assert daemon.post(line("stranger", hour * 3600), path, from_a_page)[0] == 415
        status, answer = daemon.post(line("stranger", 1), f"{path}&precision=days", basic)
        assert (status, "'days' is not one of" in answer["error"]) == (400, True)
        # A clock that began at 1970, three weeks ago.
        assert daemon.post(line("stranger", hour * 3600), f"{path}&precision=ms", basic)[0] == 400

    for unit, in_an_hour in {
        "h": 1,
        "m": 60,
        "s": 3600,
        "u": 3600 * 10**6,
        "": 3600 * 10**9,
    }.items():
        body, zipped = (
            gzip.compress(line(f"in-{unit}", hour * in_an_hour)),
            {"Content-Encoding": "gzip"},
        )
        assert daemon.post(body, f"/write?precision={unit}", basic | zipped) == (204, None)
    status, answer = daemon.post(b"oops\n" + line("partly", hour * 3600), "/write", basic)
    assert (status, answer["accepted"]) == (400, 1)
    assert answer["error"].startswith("partial write: line 1: ")

    streams = daemon.report()["streams"]
    assert [each["total"]["severely_errored_seconds"] for each in streams] == [1] * 6
    for each in streams:
        assert (
            daemon.metric("satlink_last_sample_timestamp_seconds", link=each["link"]) == hour * 3600
        )
