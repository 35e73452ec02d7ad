"""No message may block the feed."""

import signal
import sys
import time

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.sources.mqtt_packets import read_publish
from tests.support.inlet import Collected, running
from tests.support.mqtt_path import path_to
from tests.support.samples import scripted

DIES_OF_A_MESSAGE = """
import os, signal
from monitor.cli import main
from monitor.sources import payload_reader

def decode(kind, payload, *more, usual=payload_reader.decode):
    if b"fatal" in payload:
        os.kill(os.getpid(), signal.SIGKILL)
    usual(kind, payload, *more)

payload_reader.decode = decode
main()
"""


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
async def test_messages_that_fail_unforeseen_or_are_huge_are_refused_and_acknowledged(
    broker, protocol, monkeypatch
):
    def deliver(inlet, delivery, raw, stored=None, usual=Collected.deliver):
        if any(name.link == "cursed" for name in delivery.names):
            raise OverflowError("a defect")
        usual(inlet, delivery, raw, stored)

    monkeypatch.setattr(Collected, "deliver", deliver)
    source = {"type": "mqtt", "url": broker.start().url, "protocol": protocol}
    limits = {"max_payload_bytes": 10_000}
    async with running(source, limits=limits) as inlet:
        await inlet.until(lambda: inlet.up)
        with broker.publisher() as publish:
            for sample in scripted("30g", 1000):  # more than the broker has in flight
                publish("satlink/cursed/rx", sample | {"link": "cursed"})
                publish("satlink/hub/rx", sample)
            publish("satlink/hub/rx", b" " * 3_000_000)
            publish("satlink/hub/rx", b'{"time": 2000, "lock": true}'.ljust(10_000))
        await inlet.until(lambda: len(inlet.rows) == 31)
    assert [each.reason for each in inlet.refusals] == ["malformed"] * 30 + ["too_large"]
    async with running(source, limits=limits) as inlet:
        broker.publish(scripted("1g", 3000))
        await inlet.until(lambda: inlet.rows)
    assert (len(inlet.rows), inlet.refusals) == (1, [])


async def test_a_property_that_the_client_library_would_choke_on_is_passed_over(broker):
    with path_to(broker.start()) as path:
        async with running({"type": "mqtt", "url": broker.url}) as inlet:
            await inlet.until(lambda: inlet.up)
            # The topic and the id are followed by no properties; put an unknown one there.
            path.rewrite = lambda piece: piece.replace(
                b"\x00\x01\x00   {", b"\x00\x01\x03\x7f\xff\xff{"
            )
            with broker.publisher() as publish:
                publish("satlink/hub/rx", '   {"time": 1000, "lock": false}')
            await inlet.until(lambda: inlet.rows)
    assert inlet.up


def test_long_properties_are_no_part_of_the_payload():
    properties = Properties(PacketTypes.PUBLISH)
    properties.ContentType = "x" * 20_000
    body = b"\x00\x03a/b\x01\x02" + properties.pack() + b"{}"
    message = read_publish(0x3B, body, len(body), has_properties=True, waited=False)
    assert message == ("a/b", b"{}", 2, True, True, 1, 258, False)


def test_a_message_that_kills_the_daemon_is_refused_at_the_fourth_start(daemon, broker):
    daemon.start(broker.start().source()).until_source_is(1)
    daemon.stop()
    with broker.publisher() as publish:
        publish("satlink/hub/rx", "fatal" * 1000)
    broker.publish(scripted("5g", int(time.time()) - 5))
    command = [sys.executable, "-c", DIES_OF_A_MESSAGE, "run", "--config", daemon.config]
    for _ in range(3):
        assert daemon.launch(command, lambda: True).process.wait(120) == -signal.SIGKILL
    daemon.launch(command).until(lambda: daemon.get("/-/ready")[0] == 200)
    daemon.until_stored(5)
    assert daemon.metric("satlink_samples_refused_total", reason="too_large") == 1
    assert "died 2 times" in daemon.output()
    assert not list(daemon.folder.glob("state/mqtt-reading-*"))
