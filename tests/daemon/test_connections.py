"""Idle, slow and greedy clients."""

import gzip
import select
import socket
import ssl
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
import trustme

from tests.support.capped import Cap
from tests.support.processes import accepts, fetch

SAMPLE = b'{"link": "hub", "lock": true}'
POST = b"POST /api/v1/samples HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"


def has_ended(client):
    with suppress(ConnectionResetError):
        while select.select([client], [], [], 0)[0]:
            if not client.recv(2**16):
                return True
        return False
    return True


def test_a_client_that_falls_silent_at_any_point_is_dropped(daemon, connect):
    daemon.start("[limits]\nmax_idle_s = 1")
    clients = [
        connect(),
        connect(b"GET /metrics HTTP/1.1\r\nHo"),
        connect(b"GET /-/healthy HTTP/1.1\r\nHost: localhost\r\n\r\n"),
        connect(POST + b"Content-Length: 100\r\n\r\n" + SAMPLE),
    ]
    daemon.until(lambda: all(map(has_ended, clients)), 30)
    assert daemon.metric("satlink_samples_total") == 0


def test_a_request_head_that_trickles_is_dropped_and_a_body_is_not(daemon, connect):
    daemon.start("[limits]\nmax_idle_s = 3")
    head, body = connect(b"GET /"), connect(POST + b"Transfer-Encoding: chunked\r\n\r\n")

    def trickle():
        body.sendall(b"1\r\n \r\n")
        with suppress(ConnectionError):
            head.sendall(b"a")
        return has_ended(head)

    daemon.until(trickle, 30)
    body.sendall(b"%x\r\n%s\r\n0\r\n\r\n" % (len(SAMPLE), SAMPLE))
    assert body.recv(100).startswith(b"HTTP/1.1 200")


@pytest.mark.parametrize("secure", [False, True])
def test_idle_connections_are_bounded_and_keep_no_sender_out(daemon, connect, secure):
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(tls)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        daemon.folder / "tls.pem"
    )
    certificate = 'tls_cert_file = "tls.pem"\ntls_key_file = "tls.pem"'
    daemon.configure("[limits]\nmax_connections = 20\nmax_idle_s = 600", certificate * secure)
    daemon.start(ready=lambda: accepts(daemon.port))
    idle = [connect() for _ in range(55)]
    url = daemon.url.replace("http", "http" + "s" * secure) + "/api/v1/samples"
    assert fetch(url, SAMPLE, {"Content-Type": "application/json"}, tls)[0] == 200
    daemon.until(lambda: sum(not has_ended(each) for each in idle) <= 20)
    assert not has_ended(idle[-1])
    assert "max_connections" in daemon.output()
    assert daemon.stop() == 0


def test_many_compressed_bodies_at_once_share_a_little_memory(daemon):
    daemon.start()
    fitting, beyond = (gzip.compress(SAMPLE + b" " * size, 6) for size in (16 * 10**6, 2 * 10**7))

    def post(body):
        return daemon.post(body, headers={"Content-Encoding": "gzip"})[0]

    with Cap(daemon.process, memory_mb=320, cpu_s=20), ThreadPoolExecutor(60) as senders:
        assert list(senders.map(post, [fitting, beyond] * 30)) == [200, 413] * 30


def test_compressed_bodies_are_read_whole_or_not_at_all(daemon):
    daemon.start()
    lines = b"".join(b"m,link=hub%d ber=0.0012\n" % (n % 3) for n in range(9000))
    bare = zlib.compressobj(wbits=-15)

    def post(body, coding="gzip"):
        kind = "application/x-influxdb-line-protocol"
        status, answer = daemon.post(
            body, headers={"Content-Encoding": coding, "Content-Type": kind}
        )
        return status, answer.get("accepted") or answer["error"]

    assert post(gzip.compress(lines[:70_000]) + gzip.compress(lines[70_000:])) == (200, 9000)
    assert post(zlib.compress(lines), "deflate") == (200, 9000)
    assert post(bare.compress(lines) + bare.flush(), "deflate") == (200, 9000)
    assert post(lines, "identity") == (200, 9000)
    assert post(gzip.compress(lines)[:-20]) == (
        400,
        "the body cannot be decompressed: it is cut short",
    )
    assert post(lines)[0] == 400
    assert post(lines, "br") == (415, "the Content-Encoding 'br' is not read; use gzip")


def test_a_sender_that_does_not_wait_for_the_answer_loses_nothing(daemon, connect):
    daemon.start()
    client = connect(POST + b"Content-Length: %d\r\n\r\n%s" % (len(SAMPLE), SAMPLE))
    client.shutdown(socket.SHUT_WR)
    daemon.until_stored(1)
