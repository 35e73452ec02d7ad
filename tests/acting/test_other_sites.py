"""In Chromium, with a second server on loopback: as another site, and as a proxy."""

import http.client
import json
import threading
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.browser import browser_tab
from tests.support.daemon import Daemon
from tests.support.statements import ON_CHANGE, Station, changes

FORM = "entry?link=hub&from=2026-03-10T00:00:00Z&to=2026-03-10T00:01:00Z"


class Neighbour(BaseHTTPRequestHandler):
    """Under /monitor/ a proxy that hides both its own name and the browser's word on the site."""

    def do_GET(self):
        status, headers, body = 200, [("Content-Type", "text/html")], self.server.page.encode()
        if self.path.startswith("/monitor/"):
            passed = {n: v for n, v in self.headers.items() if not n.startswith(("Host", "Sec-"))}
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            behind = http.client.HTTPConnection("127.0.0.1", self.server.daemon_port)
            behind.request(self.command, self.path.removeprefix("/monitor"), sent, passed)
            answer = behind.getresponse()
            status, headers, body = answer.status, answer.getheaders(), answer.read()
            behind.close()
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    Station(folder).set(ON_CHANGE).take(changes("hub", ("2026-03-10T00:00Z", 60)))
    for name in ("read", "write"):
        (folder / name).write_text(f"{name}-secret")
    with Daemon(folder) as daemon, browser_tab() as tab:
        daemon.configure(ON_CHANGE, 'read_token_file = "read"\nwrite_token_file = "write"')
        daemon.browser = tab.context.browser
        yield daemon.start()


@pytest.fixture
def neighbour(guarded, cleanup):
    def started():
        server = cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Neighbour))
        server.page, server.daemon_port = "", guarded.port
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        cleanup.callback(server.shutdown)
        return server

    return started


def logged_in(daemon, token, cleanup):
    context = daemon.browser.new_context(http_credentials={"username": "kari", "password": token})
    cleanup.callback(context.close)
    context.set_default_timeout(60_000)
    return context.new_page()


def reasons(daemon):
    listed = daemon.get("/api/v1/exclusions", Authorization="Bearer read-secret")[1]
    return [each["reason"] for each in json.loads(listed)]


def preview(tab, address, reason):
    tab.goto(f"{address}/{FORM}")
    tab.get_by_role("radio", name="Exclude").check()
    tab.get_by_label("Reason").fill(reason)
    tab.get_by_label("Author").fill("kari")
    tab.get_by_role("button", name="Show the effect").click()
    tab.wait_for_selector("#effect")


def test_a_reader_gives_the_write_token_once_and_through_a_proxy(guarded, neighbour, cleanup):
    tab, proxy = logged_in(guarded, "read-secret", cleanup), f"{neighbour().url}/monitor"
    preview(tab, proxy, "First")
    tab.get_by_label("Write token").fill("read-secret")
    tab.keyboard.press("Enter")
    assert "not the write token" in tab.inner_text(".complaint")
    assert (tab.get_by_label("Reason").input_value(), "First" in reasons(guarded)) == (
        "First",
        False,
    )
    tab.wait_for_load_state()
    assert tab.get_by_label("Write token").input_value() == ""
    tab.get_by_label("Write token").fill("write-secret")
    tab.keyboard.press("Enter")
    tab.wait_for_url(f"{proxy}/entries?done=*")
    tab.reload()

    preview(tab, proxy, "Second")
    tab.get_by_role("button", name="Save the exclusion").click()
    tab.wait_for_selector(".done")
    assert reasons(guarded)[-2:] == ["First", "Second"]
    assert reasons(guarded).count("First") == 1
    assert (tab.context.cookies(), "write-secret" in guarded.output()) == ([], False)


@pytest.mark.parametrize("is_proxied", [False, True])
def test_another_port_cannot_make_a_writers_browser_write(guarded, neighbour, cleanup, is_proxied):
    tab, other = logged_in(guarded, "write-secret", cleanup), neighbour()
    address = f"{neighbour().url}/monitor" if is_proxied else guarded.url
    # Its owner may read, and so can get a form of their own.
    theirs = logged_in(guarded, "read-secret", cleanup)
    preview(theirs, address, "Forged")
    fields = theirs.evaluate("Object.fromEntries(new FormData(document.forms[0]))") | {"do": "save"}
    inputs = "".join(f'<input name="{n}" value="{escape(v)}">' for n, v in fields.items())
    preview(tab, address, "Own")
    assert tab.get_by_label("Write token").count() == 0

    entry = {"link": "hub", "start": "2026", "end": "now", "reason": "Forged"}
    for path, encoding, body, status in (
        ("entry", "application/x-www-form-urlencoded", inputs, 409 if is_proxied else 403),
        ("api/v1/exclusions", "text/plain", f"<input name='{json.dumps(entry)}'>", 415),
        ("api/v1/links/hub/retire", "multipart/form-data", "<input name=reason>", 403),
        ("write", "text/plain", "<input name='m,link=forged lock' value=t>", 415),
    ):
        other.page = f'<form method=post action="{address}/{path}" enctype={encoding}>{body}'
        tab.goto(other.url)
        with tab.expect_navigation() as sent:
            tab.evaluate("document.forms[0].submit()")
        assert sent.value.status == status

    frames = FORM, "withdraw?entry=1", "close?period=2026-03", "entries"
    other.page = "".join(f'<iframe src="{address}/{each}"></iframe>' for each in frames)
    tab.goto(other.url)
    shown = [frame.locator("main h1").count() for frame in tab.main_frame.child_frames]
    assert sorted(shown) == [0, 0, 0, 1]
    assert "Forged" not in reasons(guarded)

    preview(tab, address, f"Own {is_proxied}")
    tab.get_by_role("button", name="Save the exclusion").click()
    tab.wait_for_selector(".done")
    assert reasons(guarded)[-1] == f"Own {is_proxied}"
