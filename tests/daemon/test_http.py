import base64
import gzip
import json
import ssl
import time

import pytest
import trustme

from monitor.accounting.periods import iso
from tests.support.processes import accepts, fetch, program, run
from tests.support.reports import replayed, settled
from tests.support.samples import scripted


def ago(seconds):
    return int(time.time()) - seconds


def test_posted_samples_give_the_figures_of_a_replay_and_a_clean_scrape(daemon):
    daemon.start("[links.spare]")
    odd = 'a "b" \\ <c> ø'
    samples = scripted("20g 5r 42U 20g 9B 14g", ago(110), odd, level_dbm=-50, esn0_db=9)
    samples += scripted("30g 15F 65g", samples[0]["time"], odd, direction="tx")
    daemon.send(samples[:100])
    lines = "\n".join(map(json.dumps, samples[100:])).encode()
    assert daemon.post(lines, headers={"Content-Type": "application/x-ndjson"})[0] == 200

    assert settled(daemon.report()["streams"]) == settled(replayed(samples))
    rx = {"link": odd, "direction": "rx"}
    assert daemon.metric("satlink_unavailable_seconds_total", cause="propagation", **rx) == 42
    assert daemon.metric("satlink_severely_errored_seconds_total", **rx) == 9
    assert daemon.metric("satlink_outages_total", direction="both") == 1
    assert daemon.metric("satlink_unavailability_ratio", window="30d", **rx) == pytest.approx(
        42 / 110
    )
    assert daemon.metric("satlink_silent", link="spare") == 1
    scrape = daemon.get("/metrics")[1]
    assert (
        sum('direction="rx"' in line and "spare" not in line for line in scrape.splitlines()) <= 60
    )
    run(program("promtool", "prometheus"), "check", "metrics", input=scrape)


def test_a_link_goes_down_on_its_tenth_severe_second_and_then_silent(daemon):
    daemon.start("[defaults]\ngrace_s = 4")
    samples = scripted("20g 10B", ago(29))
    daemon.send(samples[:-1])
    assert daemon.metric("satlink_available") == 1
    daemon.send(samples[-1:])
    assert daemon.metric("satlink_available") == 0
    assert daemon.events("link down")[0]["since"] == iso(samples[20]["time"])
    daemon.until(lambda: daemon.metric("satlink_silent") == 1)
    assert daemon.metric("satlink_available") is daemon.metric("satlink_bit_error_ratio") is None


def test_bad_samples_are_counted_by_reason_and_their_neighbours_still_count(daemon):
    daemon.start()
    good = {"link": "hub", "lock": True}
    bad = [
        ("malformed", 7),
        ("bad_value", good | {"ber": 2}),
        ("bad_value", good | {"lock": "perhaps"}),
        ("bad_value", good | {"ber": True}),
        ("bad_time", good | {"time": "noon"}),
        ("bad_name", {"lock": True}),
        ("bad_name", good | {"link": "x" * 201}),
        ("bad_name", good | {"direction": "both"}),
        ("no_fields", {"link": "hub", "lok": True}),
        ("future", good | {"time": ago(-300)}),
        ("too_old", good | {"time": 5}),
    ]
    for _ in range(20):
        status, answer = daemon.post([sample for _, sample in bad] + [good])
        assert (status, answer["accepted"], answer["rejected"]) == (200, 1, len(bad))
    assert answer["errors"][1] == {
        "reason": "bad_value",
        "detail": "sample 2: ber 2 is not a number from 0 to 1",
    }
    for reason in dict(bad):
        assert daemon.metric("satlink_samples_refused_total", reason=reason) == 20 * [
            r for r, _ in bad
        ].count(reason)
    assert len(daemon.events("sample refused")) < 3 * len(dict(bad))
    assert "did you mean 'lock'" in daemon.output()
    assert daemon.post(b'{"link": "hub", "lock": true}\n{"link": "hu')[1]["accepted"] == 1
    assert daemon.post(b"{")[0] == 400
    assert daemon.report()["input"]["rejected"] == 20 * len(bad) + 2


def test_limits_refuse_clearly(daemon):
    daemon.start("[limits]\nmax_payload_bytes = 300000\nmax_streams = 2")
    assert daemon.post(b" " * 300_001)[0] == 413
    assert daemon.post(gzip.compress(b" " * 10**7), headers={"Content-Encoding": "gzip"})[0] == 413
    status, answer = daemon.post(b"[" * 100_000 + b"]" * 100_000)
    assert (status, "nested deeper" in answer["errors"][0]["detail"]) == (400, True)
    status, answer = daemon.post([{"link": name, "lock": True} for name in "abca"])
    assert (answer["accepted"], answer["errors"][0]["reason"]) == (3, "too_many_streams")


def test_a_web_page_cannot_write_to_a_local_daemon(daemon):
    daemon.start()
    sample = {"link": "hub", "lock": True}
    for path in ("/api/v1/samples", "/api/v1/exclusions", "/api/v2/write"):
        for kind in ("text/plain", "application/x-www-form-urlencoded", "multipart/form-data"):
            assert daemon.post(sample, path, {"Content-Type": kind})[0] == 415
    assert daemon.post(sample, headers={"Host": "rebound.example"})[0] == 403
    assert daemon.report()["streams"] == []


def test_tokens_and_tls(daemon):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        daemon.folder / "tls.pem"
    )
    tls = ssl.create_default_context()
    authority.configure_trust(tls)
    for kind in ("read", "write"):
        (daemon.folder / kind).write_text(f"{kind}-s3cret\n")
    daemon.configure(
        "",
        'tls_cert_file = "tls.pem"\ntls_key_file = "tls.pem"\nread_token_file = "read"\nwrite_token_file = "write"',
    )
    url = daemon.url.replace("http", "https")
    daemon.start(ready=lambda: accepts(daemon.port) and fetch(f"{url}/-/ready", tls=tls)[0] == 200)

    def statuses(authorization):
        headers = {"Authorization": authorization, "Content-Type": "application/json"}
        body = b'{"link": "hub", "lock": true}'
        return fetch(f"{url}/metrics", None, headers, tls)[0], fetch(
            f"{url}/api/v1/samples", body, headers, tls
        )[0]

    assert statuses("") == statuses("Bearer wrong-s3cret") == statuses("Basic !") == (401, 401)
    assert statuses("Bearer read-s3cret") == (200, 401)
    assert statuses("Basic " + base64.b64encode(b"any:read-s3cret").decode()) == (200, 401)
    assert statuses("Bearer write-s3cret") == (200, 200)
    assert "s3cret" not in daemon.output()


def test_beyond_loopback_nothing_is_written_without_a_token(daemon):
    daemon.configure("", f'listen = "0.0.0.0:{daemon.port}"')
    daemon.start()
    status, answer = daemon.post({"link": "hub", "lock": True})
    assert (status, "write_token_file" in answer["error"]) == (403, True)
    assert daemon.get("/metrics")[0] == 200


def test_entries_by_route_and_by_command_correct_the_gauges(daemon):
    daemon.start()
    start = ago(500)
    daemon.send(scripted("20g 40B 20g", start))

    def unavailable(cause):
        return daemon.metric("satlink_window_unavailable_seconds", window="year", cause=cause)

    assert unavailable("unattributed") == 40
    entry = {"link": "hub", "start": iso(start), "end": start + 30, "reason": "works"}
    status, made = daemon.post(entry, "/api/v1/exclusions")
    assert (status, made["author"], unavailable("unattributed")) == (
        201,
        "HTTP client 127.0.0.1",
        30,
    )
    daemon.command(
        "attribute",
        "add",
        "--link",
        "hub",
        "--from",
        start,
        "--to",
        "now",
        "--cause",
        "sun",
        "--reason",
        "seen",
    )
    assert unavailable("sun") == 30
    assert daemon.post({"reason": "no"}, f"/api/v1/exclusions/{made['id']}/withdraw")[0] == 200
    assert unavailable("sun") == 40
    assert daemon.metric("satlink_unavailable_seconds_total") == 40
    assert json.loads(daemon.get("/api/v1/exclusions")[1])[0]["withdrawn"]["reason"] == "no"
    assert daemon.post({"reason": "no"}, "/api/v1/exclusions/9/withdraw")[0] == 404
    assert daemon.post(entry, "/api/v1/attributions") == (
        400,
        {"error": "an attribution needs a cause"},
    )
    daemon.post(entry | {"start": "now", "end": ago(-3600)}, "/api/v1/exclusions")
    assert daemon.metric("satlink_excluded") == 1


def test_a_stream_that_cannot_be_judged_names_the_missing_setting(daemon):
    daemon.start()
    daemon.send([{"link": "hub", "time": ago(n), "esn0_db": 9} for n in range(5)])
    assert "set min_esn0_db" in daemon.report()["notes"][0]
    assert daemon.metric("satlink_silent", link="hub") == 1
    assert "set min_esn0_db" in daemon.output()


def test_fades_interference_and_the_next_sun_transit_are_metrics(daemon):
    site = "latitude_deg = 60.4, longitude_deg = 5.3, satellite_longitude_deg = -0.8"
    site += ", frequency_ghz = 11.7, dish_m = 3.7"
    daemon.start(f"[links.hub]\nfade_margin_db = 6\nsite = {{ {site} }}")
    daemon.send(scripted("5g 4r 5g 12r 5g", ago(31), i_over_n_db=-9, level_dbm=-50, esn0_db=9))
    assert [
        daemon.metric("satlink_fade_seconds", threshold_db="3", length=each)
        for each in ("short", "long")
    ] == [4, 12]
    assert daemon.metric("satlink_objective_used_seconds", objective="interference-10db") == 31
    listed = json.loads(daemon.command("plan", "sun", "--format", "json").stdout)["transits"]
    assert (
        iso(int(daemon.metric("satlink_sun_transit_start_timestamp_seconds"))) == listed[0]["start"]
    )
    scrape = daemon.get("/metrics")[1]
    assert scrape.count('link="hub"') <= 60
    run(program("promtool", "prometheus"), "check", "metrics", input=scrape)


def test_an_unreadable_value_hides_no_severe_one(daemon):
    daemon.start("[links.Hub]\nmin_esn0_db = 3")
    start = int(time.time()) - 100
    samples = [
        {
            "time": start + n,
            "link": "hub",
            "ber": "####" if n >= 20 else 0,
            "esn0_db": 1 if 20 <= n < 35 else 9,
        }
        for n in range(36)
    ]
    daemon.post(json.dumps(samples).encode())
    report = daemon.report()
    assert (report["input"]["rejected"], report["streams"][0]["outages"][0]["seconds"]) == (1, 15)
