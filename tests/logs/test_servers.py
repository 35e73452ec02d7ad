"""Histories fetched from a real Prometheus and a real InfluxDB."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlencode

import pytest

from monitor.accounting.periods import iso
from tests.support.commands import figures, only, refusal
from tests.support.processes import accepts, eventually, fetch, program, run
from tests.support.reports import replayed
from tests.support.samples import MARCH
from tests.support.servers import InfluxDB, Prometheus

pytestmark = pytest.mark.xdist_group("history servers")

RANGE = ["--from", iso(MARCH), "--to", iso(MARCH + 4000)]
# One outage across the edge of the first page, and a gap that a range query would fill.
SAMPLES = [
    {"time": MARCH + n, "link": link, "lock": not (link == "b" and 290 <= n < 320), "esn0_db": 9.5}
    for link in ("a", "b")
    for n in range(4000)
    if not 1000 <= n < 1200
]
# The hash of "secret", which is in no use elsewhere.
WEB_CONFIG = {
    "basic_auth_users": {"reader": "$2b$04$PFAF4klTQZcfHPcWjgRWJeIQvxZBq5ZZJAycLgnkm/CGkpXnTaE0."}
}


def assert_right(report, values):
    for own, right in zip(report["streams"], replayed(SAMPLES), strict=True):
        assert (own["link"], own["total"]) == (right["link"], right["total"])
    total = report["streams"][1]["total"]
    assert (total["unavailable_seconds"], total["no_data_seconds"]) == (30, 200)
    assert report["input"]["rows"] == values


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    with Prometheus(tmp_path_factory.mktemp("prometheus")) as server:
        points = [
            f'{name}{{link="{each["link"]}",job="modems"}} {float(each[field])} {each["time"]}\n'
            for name, field in (("modem_up", "lock"), ("modem_esn0_db", "esn0_db"))
            for each in SAMPLES
        ]
        (server.folder / "past").write_text("".join(points) + "# EOF\n")
        (server.folder / "web.yml").write_text(json.dumps(WEB_CONFIG))
        (server.folder / "token").write_text("reader:secret\n")
        promtool = program("promtool", "prometheus")
        run(
            promtool, "tsdb", "create-blocks-from", "openmetrics", "past", "data", cwd=server.folder
        )
        flags = ["--query.max-samples=1000", "--web.config.file=web.yml"]
        server.start(flags=flags, headers={"Authorization": "Basic cmVhZGVyOnNlY3JldA=="})
        server.options = ["--prometheus", server.url, "--token-file", server.folder / "token"]
        yield server


def test_prometheus_gives_raw_samples_in_pages_within_its_limit(prometheus, tmp_path):
    (tmp_path / "satlink.toml").write_text(
        '[mappings.modems]\ncolumns = { lock = "modem_up", esn0_db = "modem_esn0_db" }'
    )
    mapping = ["--config", tmp_path / "satlink.toml", "--mapping", "modems"]
    assert_right(figures("replay", *prometheus.options, *RANGE, *mapping), 2 * len(SAMPLES))


def test_an_outage_across_the_ranges_edge_is_one(prometheus):
    chosen = ["--series", 'modem_up{link="b"}', "--column", "lock=modem_up"]
    own = only(*prometheus.options, *chosen, "--from", iso(MARCH + 315), "--to", iso(MARCH + 400))
    assert (own["total"]["unavailable_seconds"], own["total"]["available_seconds"]) == (5, 80)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--column", "lock=modem_upp", *RANGE], "has no such samples"),
        (
            ["--column", "lock=modem_up", "--column", "ber=typo", *RANGE],
            "no column is called 'typo'",
        ),
        (["--series", "rate(", *RANGE], "400"),
        (["--column", "lock=modem_up"], "needs a range"),
        (RANGE, "which metrics"),
    ],
)
def test_mistakes_are_named(options, cause, prometheus):
    assert cause in refusal("replay", *prometheus.options, *options)


def test_a_missing_token_is_named(prometheus):
    told = refusal("replay", "--prometheus", prometheus.url, "--column", "lock=modem_up", *RANGE)
    assert "401" in told and "--token-file" in told


@pytest.fixture(scope="module")
def influxdb(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        server.start("auth-enabled = true\nmax-row-limit = 500")
        admin = "u=admin&p=secret"
        for query in (
            "CREATE USER admin WITH PASSWORD 'secret' WITH ALL PRIVILEGES",
            "CREATE DATABASE hub",
        ):
            assert fetch(f"{server.url}/query?{admin}&{urlencode({'q': query})}", b"")[0] == 200
        lines = (
            f"modem.return\\ S2,modem_id={each['link']} state={int(not each['lock'])}i,"
            f'ESN0={each["esn0_db"]},modcod="QPSK, 1/2" {each["time"]}'
            for each in SAMPLES
        )
        url = f"{server.url}/write?db=hub&precision=s&{admin}"
        assert fetch(url, "\n".join(lines).encode())[0] == 204
        yield server


def from_influxdb(server, database="hub"):
    return [
        *("--influxdb", server.url, "--database", database, "--series", "modem.return S2"),
        *(
            "--token-env",
            "HUB_TOKEN",
            "--column",
            "lock=state",
            "--locked",
            0,
            "--unlocked",
            1,
            *RANGE,
        ),
    ]


def test_influxdb_gives_all_although_it_cuts_long_answers(influxdb, monkeypatch):
    monkeypatch.setenv("HUB_TOKEN", "admin:secret")
    assert_right(figures("replay", *from_influxdb(influxdb)), 2 * len(SAMPLES))


def test_influxdbs_errors_are_told(influxdb, monkeypatch):
    monkeypatch.setenv("HUB_TOKEN", "admin:secret")
    assert "database not found" in refusal("replay", *from_influxdb(influxdb, "other"))
    monkeypatch.setenv("HUB_TOKEN", "admin:wrong")
    told = refusal("replay", *from_influxdb(influxdb))
    assert "401" in told and "wrong" not in told


@contextmanager
def failing(fault):
    """A server whose first page is sound."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.headers["Authorization"])
            values = [[MARCH + n, "1"] for n in range(100)]
            answer = {
                "status": "success",
                "data": {
                    "resultType": "matrix",
                    "result": [{"metric": {"__name__": "lock"}, "values": values}],
                },
            }
            now = fault if len(asked) > 1 else None
            body = json.dumps(
                answer | ({"warnings": ["a store failed"]} if now == "warning" else {})
            ).encode()
            body = b"<html>Sign in</html>" if now == "page" else body
            self.send_response({"error": 503, "redirect": 302}.get(now, 200))
            self.send_header("Content-Length", str(len(body) + 9 * (now == "cut")))
            if now == "redirect":
                self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        eventually(lambda: accepts(server.server_port))
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("warning", "a store failed"),
        ("error", "503"),
        ("cut", "cut off"),
        ("page", "not JSON"),
        ("redirect", "/elsewhere"),
    ],
)
def test_a_partial_or_failed_answer_is_never_a_shorter_history(fault, cause, monkeypatch):
    monkeypatch.setenv("TOKEN", "abc")
    with failing(fault) as (url, asked):
        told = refusal(
            "replay", "--prometheus", url, "--series", "lock", "--token-env", "TOKEN", *RANGE
        )
    assert cause in told and f"asked for {iso(MARCH + 300)}" in told
    assert set(asked) == {"Bearer abc"} and (len(asked) == 2 or fault == "warning")
