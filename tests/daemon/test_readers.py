"""Nobody who reads may endanger intake, or keep an operator waiting."""

import json
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.capped import Cap, children

DAY = 86_400
SAMPLE = [{"link": "link-0", "lock": True}]


def asking(path):
    return f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()


def start_with_links(daemon, count, days, settings=""):
    daemon.start(settings)
    now = int(time.time())
    times = (now - days * DAY, now - 1)
    daemon.send(
        [{"link": f"link-{n}", "time": t, "lock": True} for n in range(count) for t in times]
    )


def readers(daemon):
    """Only once they run their own program: stopping one before that would stop the daemon too."""

    def has_started(pid):
        with suppress(OSError):
            return b"monitor.daemon.reader" in Path(f"/proc/{pid}/cmdline").read_bytes()

    return list(filter(has_started, children(daemon.process.pid)))


def test_a_long_report_comes_whole_and_one_too_long_is_refused_at_once(daemon):
    start_with_links(daemon, 50, 365)
    with Cap(daemon.process, memory_mb=300, cpu_s=5):
        status, body = daemon.get("/api/v1/report?by=15min")
    assert (status, "over 1,000,000 periods" in body) == (400, True)
    with Cap(daemon.process, memory_mb=450, cpu_s=30):
        streams = daemon.report("by=15min&link=link-1&link=link-2&link=link-3")["streams"]
    for stream in streams:
        quarters = stream["quarter_hours"]
        assert len(quarters) in (365 * 96 + 1, 365 * 96 + 2)
        assert (
            sum(each["no_data_seconds"] for each in quarters) == stream["total"]["no_data_seconds"]
        )
    assert len(streams) == 3


def test_a_report_that_needs_too_much_memory_fails_alone(daemon):
    start_with_links(daemon, 1, 390, "[limits]\nmax_report_mb = 40")
    status, body = daemon.get("/api/v1/report?by=15min")
    assert (status, "over 40 MB ([limits] max_report_mb)" in body) == (400, True)
    daemon.send(SAMPLE)
    assert daemon.report()["input"]["rows"] == 3


def test_an_html_report_of_a_whole_fleet_is_refused(daemon):
    start_with_links(daemon, 501, 1)
    status, body = daemon.get("/api/v1/report?format=html")
    assert (status, "covers 500 streams at most" in body) == (400, True)


def test_reports_hold_up_nothing_else_and_stop_when_abandoned(daemon, connect):
    start_with_links(daemon, 25, 365)
    clients = [connect(asking("/api/v1/report?by=15min")) for _ in range(2 + 32)]
    daemon.until(lambda: len(readers(daemon)) == 2)
    busy = readers(daemon)
    for pid in busy:
        os.kill(pid, signal.SIGSTOP)  # so that they surely outlast what follows

    assert daemon.get("/api/v1/report") == (
        503,
        '{"error":"too many reports are under way; try again shortly"}\n',
    )
    entry = {"link": "link-0", "start": int(time.time()) - 60, "end": "now", "reason": "works"}
    for kind in ("exclusions", "discards"):
        assert daemon.post(entry, f"/api/v1/{kind}")[0] == 201
        assert len(json.loads(daemon.get(f"/api/v1/{kind}")[1])) == 1
    daemon.send(SAMPLE)
    assert [daemon.get(path)[0] for path in ("/", "/metrics", "/link?link=link-1")] == [200] * 3

    for client in reversed(clients):
        client.close()
    daemon.until(lambda: not set(busy) & set(readers(daemon)))
    with Cap(daemon.process, memory_mb=500, cpu_s=5):
        assert len(daemon.report()["streams"]) == 25


def test_a_client_that_stops_reading_gives_way_and_learns_that_its_answer_is_cut(daemon, connect):
    start_with_links(daemon, 1, 120, "[limits]\nmax_idle_s = 600")
    stalled = [connect(b"GET /api/v1/report?by=15min HTTP/1.0\r\n\r\n") for _ in range(2)]
    for client in stalled:
        assert client.recv(12, socket.MSG_WAITALL) == b"HTTP/1.0 200"
    assert len(daemon.report()["streams"]) == 1
    with pytest.raises(ConnectionResetError):
        for client in stalled:
            while client.recv(2**20):
                pass


def test_a_reader_may_die_and_does_not_outlive_the_daemon(daemon):
    start_with_links(daemon, 25, 365)
    with ThreadPoolExecutor() as asker:
        answer = asker.submit(daemon.get, "/api/v1/report?by=15min")
        (pid,) = daemon.until(lambda: readers(daemon))
        os.kill(pid, signal.SIGKILL)
        assert answer.result()[0] == 503
    daemon.reload('title = "Bergen"')
    assert daemon.report()["title"] == "Bergen"
    daemon.reload('title = "Oslo"')
    assert daemon.report()["title"] == "Oslo"
    (pid,) = readers(daemon)
    daemon.stop(signal.SIGKILL)

    def has_ended():
        try:
            return ") Z " in Path(f"/proc/{pid}/stat").read_text()
        except OSError:
            return True

    daemon.until(has_ended)
