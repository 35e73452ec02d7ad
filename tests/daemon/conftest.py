import socket

import pytest


@pytest.fixture
def connect(daemon, cleanup):
    """A bare client of the daemon. It sends what it is given, and reads only when the test does."""

    def connected(sent=b""):
        client = cleanup.enter_context(socket.create_connection(("127.0.0.1", daemon.port), 60))
        client.sendall(sent)
        return client

    return connected
