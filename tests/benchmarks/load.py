"""A fleet's samples as JSON, cheaply enough to leave the daemon its core."""

import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from simulators.sender import messages_of
from tests.benchmarks.inputs import Modem

_RECORDED_S = 20_000
_SENDERS = 4


def _padded(texts):
    width = max(map(len, texts))
    joined = "".join(text.ljust(width) for text in texts).encode()
    return np.frombuffer(joined, np.uint8).reshape(len(texts), width)


class Load:
    """Every stream plays one recording, each from a place of its own.

    Samples are padded to one width, so a second of the fleet is a few array copies.
    """

    def __init__(self, signal, streams):
        recording = Modem(signal, 0, 1, days_between_gaps=1e9).take(_RECORDED_S)
        readings = [
            {
                n: int(v) if n.endswith("blocks") else v
                for n, v in each.items()
                if n in recording.fields
            }
            for each in messages_of(recording, [StreamName("any")])
        ]
        self._readings = _padded([json.dumps(r, separators=(",", ":"))[1:] for r in readings])
        self._links = _padded([f'"link":"link-{n}",' for n in range(streams)])
        self._places = np.random.default_rng(1).integers(_RECORDED_S, size=streams)
        self.streams = streams

    def lines(self, second):
        """One row of bytes for each stream."""
        parts = [
            _padded([f'{{"time":"{iso(second)}",']),
            self._links,
            self._readings.take((self._places + second) % _RECORDED_S, axis=0),
            _padded(["\n"]),
        ]
        return np.hstack([np.broadcast_to(part, (self.streams, part.shape[1])) for part in parts])

    def post_each_second(self, daemon, seconds, batch=1000, patience_s=60):
        """Yields how long after its time each second was stored. Stops if the daemon is overrun."""

        def post(bodies):
            headers = {"Content-Type": "application/x-ndjson"}
            with closing(HTTPConnection("127.0.0.1", daemon.port, timeout=120)) as connection:
                for body in bodies:
                    connection.request("POST", "/api/v1/samples", body.tobytes(), headers)
                    response = connection.getresponse()
                    answer = response.read()
                    if response.status == 503:
                        return False
                    assert json.loads(answer)["accepted"] == len(body), answer
            return True

        start = int(time.time()) + 1
        with ThreadPoolExecutor(_SENDERS) as senders:
            for second in range(start, start + seconds):
                lines = self.lines(second)
                bodies = [lines[first : first + batch] for first in range(0, self.streams, batch)]
                time.sleep(max(0, second - time.time()))
                taken = list(senders.map(post, (bodies[n::_SENDERS] for n in range(_SENDERS))))
                yield (lag_s := time.time() - second)
                if lag_s > patience_s or not all(taken):
                    return
