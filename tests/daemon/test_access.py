import json
import resource
import socket
import time

import pytest
import yaml
from aiohttp.test_utils import make_mocked_request

from monitor.config.load import config_from, load_config
from monitor.daemon.access import Access
from monitor.errors import InputError
from tests.support.dashboards import DEPLOY
from tests.support.processes import accepts
from tests.support.samples import scripted

SAMPLE = {"link": "hub-secret", "lock": True}
READS = ("/", "/metrics", "/api/v1/report", "/api/v1/links", "/api/v1/discards", "/link?link=x")


def test_only_allowed_hosts_may_read(daemon):
    daemon.configure("", 'allowed_hosts = ["Monitor.example.org", "*.noc.example"]')
    daemon.start().send([SAMPLE])
    for path in READS:
        status, body = daemon.get(path, Host="rebound.example", **{"X-Forwarded-For": "::1"})
        assert (status, "allowed_hosts" in body, "secret" in body) == (403, True, False)
    for status, hosts in {
        200: ("monitor.EXAMPLE.org:443", "monitor.example.org.", "a.noc.example", "[::1]:9579"),
        403: ("monitor.example.org.evil.example", "evilnoc.example", "127.0.0.1.evil.example", ""),
    }.items():
        assert {host: daemon.get("/metrics", Host=host)[0] for host in hosts} == dict.fromkeys(
            hosts, status
        )
    assert daemon.get("/-/ready", Host="probe.example")[0] == 200
    # A proxy that is listed for its readers does not let them write.
    assert daemon.post(SAMPLE, headers={"Host": "monitor.example.org"})[0] == 403


def test_the_shipped_settings_allow_their_own_clients_and_no_others():
    scraped = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    (target,) = scraped["scrape_configs"][0]["static_configs"][0]["targets"]
    for name, client in {
        "satlink.example.toml": "localhost:9579",
        "container/satlink.toml": target,
        "container/compose.satlink.toml": target,
    }.items():
        access = Access(True, None, None, load_config(DEPLOY / name).server.allowed_hosts)
        requests = (make_mocked_request("GET", "/", {"Host": h}) for h in (client, "a.example"))
        assert list(map(access.may_read, requests)) == [True, False]


def test_without_a_settings_file_a_web_page_cannot_read_and_a_proxy_can(tmp_path):
    (file := tmp_path / "satlink.toml").write_text("")
    hosts = ("rebound.example:9579", "proxy.example", "proxy.example:8443", "localhost:9579")
    requests = [make_mocked_request("GET", "/", {"Host": host}) for host in hosts]
    assert list(map(Access.of(load_config(None)).may_read, requests)) == [False, True, True, True]
    assert all(map(Access.of(load_config(file)).may_read, requests))


def test_without_the_setting_a_proxy_works_and_the_log_advises_once(daemon):
    daemon.start()
    assert "allowed_hosts" not in daemon.output()
    assert [daemon.get("/metrics", Host="monitor.example.org")[0] for _ in range(3)] == [200] * 3
    assert daemon.output().count("allowed_hosts") == 1


@pytest.mark.parametrize("host", ["https://a.example", "a.example:443", "a.example/x", "a*", ""])
def test_an_allowed_host_that_could_never_match_is_a_mistake(host):
    with pytest.raises(InputError, match=r"allowed_hosts: .* no scheme, port or path"):
        config_from({"server": {"allowed_hosts": ["::1", host]}})


def test_a_read_token_alone_guards_writes_and_their_answers(daemon):
    (daemon.folder / "read").write_text("s3cret")
    daemon.configure("", 'read_token_file = "read"')
    daemon.start()
    token = {"Authorization": "Bearer s3cret"}
    assert daemon.post(SAMPLE, headers=token)[0] == 200
    entry = {"link": "hub-secre", "start": "2026", "end": "now", "reason": "guess"}
    assert "hub-secret" in daemon.post(entry, "/api/v1/exclusions", token)[1]["error"]
    for path, body in {
        "/api/v1/samples": SAMPLE,
        "/api/v1/samples?source=x": SAMPLE,
        "/api/v1/exclusions": entry,
        "/api/v1/links/hub-secre/retire": {"reason": "guess"},
        "/api/v2/write": b"m,link=hub lock=t",
    }.items():
        for headers in ({}, {"Authorization": "Token any"}):
            status, answer = daemon.post(body, path, headers)
            assert (status, "secret" in answer["error"]) == (401, False)
    assert "no write token" in daemon.output()


def test_why_the_daemon_is_not_ready_is_told_only_to_readers(daemon):
    (daemon.folder / "read").write_text("s3cret")
    daemon.configure("", 'read_token_file = "read"')
    daemon.start(ready=lambda: accepts(daemon.port))
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
    daemon.until(lambda: "store" in daemon.get("/-/ready", Authorization="Bearer s3cret")[1])
    assert daemon.get("/-/ready") == (503, "not ready\n")


def test_any_script_is_taken_and_the_log_stays_json(daemon):
    link = "北京\u200cخط"
    daemon.start(
        "[defaults]\nfade_margin_db = 3\nobjectives.propagation-year.enabled = false\n"
        '[defaults.objectives."合同"]\n'
        'availability_percent = 99.9999\ncauses = ["propagation", "unattributed"]'
    )
    samples = scripted("20g 40r 20g", int(time.time()) - 80, link)
    for second, sample in enumerate(samples[20:60]):  # a fade with a shape, or it is not plotted
        sample["attenuation_db"] += second // 10
    daemon.send(samples)
    entry = {"link": link, "start": samples[1]["time"], "end": samples[2]["time"]}
    reasons = [
        "می\u200cخواهیم",  # noqa: RUF001
        "計画\u3000停止",
        "Travaux\u202f: antenne",
        "תחזוקה\u200f",
        "🧑\u200d🔧 \U0001fae8",
    ]
    for reason in reasons:
        status, made = daemon.post(
            entry | {"reason": reason, "author": reason}, "/api/v1/exclusions"
        )
        assert (status, made["reason"], made["author"]) == (201, reason, reason)
    for reason in (
        "a\nb",
        "a\rb",
        "a\x1b[2J",
        "a\x85b",
        "a\u2028b",
        "a\u2029b",
        "\u3000\u200f",
        "",
    ):
        status, answer = daemon.post(entry | {"reason": reason}, "/api/v1/exclusions")
        assert (status, "one line of text" in answer["error"]) == (400, True)
    status, page = daemon.get("/api/v1/report?format=html")
    assert (status, "meets 合同" in page) == (200, True)
    assert all(reason in page for reason in reasons)
    assert daemon.stop() == 0
    assert daemon.events("a reader printed") == []  # which reads every line as JSON


def test_a_daemon_that_cannot_listen_says_so_in_json(daemon):
    with socket.create_server(("127.0.0.1", daemon.port)):
        (line,) = daemon.command("run", status=2).stderr.splitlines()
    assert "cannot listen" in json.loads(line)["error"]


def test_every_writing_route_refuses_another_site_and_takes_its_own(daemon):
    daemon.start()
    own = f"127.0.0.1:{daemon.port}"
    foreign = [
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": f"http://{own}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ]
    paths = [
        "/api/v1/samples",
        "/write",
        "/api/v2/write",
        *(f"/api/v1/{kind}s" for kind in ("exclusion", "attribution", "discard")),
        "/api/v1/exclusions/1/withdraw",
        *(f"/api/v1/links/hub/{verb}" for verb in ("rename", "retire", "reinstate")),
    ]
    for path in paths:
        for headers in foreign:
            status, answer = daemon.post(SAMPLE, path, headers)
            assert (status, "another site" in answer["error"]) == (403, True)
    for headers in (
        {},
        {"Origin": f"http://{own}"},
        {"Origin": "http://localhost:8080", "Sec-Fetch-Site": "same-origin"},
        {"Origin": "http://localhost:8080", "X-Forwarded-Host": "localhost:8080"},
    ):
        assert daemon.post(SAMPLE, headers=headers)[0] == 200
    # Without a write token, a proxy that hides its name still does not let its readers write.
    proxied = {"Origin": "https://monitor.example.org", "Sec-Fetch-Site": "same-origin"}
    assert daemon.post(SAMPLE, headers=proxied)[0] == 403
