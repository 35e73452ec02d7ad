"""A real mail server and a real webhook, on loopback."""

import email.policy
import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.processes import free_port

SECRET = "s3cr3t-t0ken"


class MailServer:
    """It refuses the addresses in `unknown`."""

    def __init__(self, **options):
        self.port, self.mails, self.unknown = free_port(), [], set()
        self.url = f"mailto://127.0.0.1:{self.port}?from=satlink@example.org&to=noc@example.org"
        self._controller = Controller(self, hostname="127.0.0.1", port=self.port, **options)

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.unknown:
            return f"550 nobody is called {address}"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def titles(self):
        return [mail["Subject"] for mail in self.mails]


class Webhook:
    """It takes a post only while its `status` is 200. With None it never finishes its answer."""

    def __init__(self, status=200):
        self.port, self.status, self.posts, self.attempts = free_port(), status, [], 0
        self.url = f"json://127.0.0.1:{self.port}/hook/{SECRET}"
        self._closing = threading.Event()

    def __enter__(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                hook._answer(self, json.loads(self.rfile.read(int(self.headers["Content-Length"]))))

            def do_GET(self):
                self.send_response(200)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, request, post):
        status = self.status
        self.attempts += 1
        if status is None:
            with suppress(OSError):
                request.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
                while not self._closing.wait(0.1):
                    request.wfile.write(b"z")
            return
        if status == 200:
            self.posts.append(post)
        request.send_response(status, f"about {request.path}")
        request.send_header("Location", "/elsewhere")
        request.end_headers()
        request.wfile.write(request.path.encode())

    @property
    def titles(self):
        return [post["title"] for post in self.posts]
