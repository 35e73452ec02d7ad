import asyncio
import os
import socket
import threading
import time

import pytest
import trustme

from tests.support.inlet import running
from tests.support.processes import SATLINK_SIM, Server, eventually, free_port, program, run
from tests.support.samples import scripted


def test_simulator_to_broker_to_daemon_to_prometheus_across_a_broker_restart(
    daemon, broker, prometheus, tmp_path
):
    daemon.start(broker.source())
    assert daemon.metric("satlink_source_up", source="broker") == 0
    broker.start()
    daemon.until_source_is(1)
    prometheus.start([daemon.port])

    # The outage is seconds 30 to 72 of 97. The first 62 go at once, and the rest in real time.
    command = [
        *SATLINK_SIM,
        "mqtt",
        broker.url,
        "--scenario",
        "rain-fade",
        "--start",
        int(time.time()) - 62,
    ]
    with Server(tmp_path / "simulator") as simulator:
        simulator.launch(command, ready=lambda: daemon.metric("satlink_available") == 0)
        broker.stop()
        daemon.until_source_is(0)
        broker.start()
        assert simulator.process.wait(120) == 0, simulator.output()

    eventually(lambda: prometheus.value('satlink_available_seconds_total{link="sim-1"}') == 50)
    assert prometheus.value('satlink_unavailable_seconds_total{cause="propagation"}') == 42
    assert prometheus.value("sum(satlink_unavailable_seconds_total)") == 42
    assert prometheus.value("satlink_outages_total") == 1
    run(program("promtool", "prometheus"), "check", "metrics", input=daemon.get("/metrics")[1])


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_it_subscribes_again_to_a_broker_that_forgot_it(daemon, broker, protocol):
    broker.start()
    daemon.start(broker.source(f'protocol = "{protocol}"')).until_source_is(1)
    broker.stop()
    daemon.until_source_is(0)
    (broker.folder / "mosquitto.db").unlink()
    broker.start()
    daemon.until_source_is(1)
    with broker.publisher() as publish:
        publish("satlink/hub/tx", "{not json")
        publish("satlink/hub/tx", b"\xff\xfe")
        publish("satlink/hub/tx", {"lock": True}, qos=0)
    daemon.until_stored(1)
    assert daemon.metric("satlink_available", link="hub", direction="tx") == 1
    assert daemon.metric("satlink_samples_refused_total", reason="malformed") == 2
    assert daemon.events("sample refused")[0]["topic"] == "satlink/hub/tx"


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_old_messages_without_a_time_are_never_taken_as_new_samples(daemon, broker, protocol):
    broker.start()
    with broker.publisher() as publish:
        publish("satlink/stale/rx", {"lock": True}, retain=True)
        publish("satlink/dated/rx", scripted("1g", int(time.time()) - 99, "dated")[0], retain=True)
    daemon.start(broker.source(f'protocol = "{protocol}"')).until_stored(1)
    assert daemon.metric("satlink_samples_refused_total", reason="retained") == 1

    daemon.stop()
    with broker.publisher() as publish:
        for _ in range(100):
            publish("satlink/stale/rx", {"lock": False})
    daemon.start().until(
        lambda: daemon.metric("satlink_samples_refused_total", reason="untimed_backlog") == 100
    )
    assert [stream["link"] for stream in daemon.report()["streams"]] == ["dated"]


@pytest.mark.parametrize(
    "setting", ['password_file = "password"', 'password_env = "BROKER_PASSWORD"']
)
def test_tls_and_a_password(daemon, broker, setting):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(daemon.folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        broker.folder / "tls.pem"
    )
    run(
        program("mosquitto_passwd", "mosquitto"),
        "-b",
        "-c",
        broker.folder / "users",
        "monitor",
        "s3cret",
    )
    broker.start("certfile tls.pem\nkeyfile tls.pem\npassword_file users")
    broker.url = broker.url.replace("mqtt", "mqtts")
    (daemon.folder / "password").write_text("s3cret\n")

    daemon.start(
        broker.source(f'username = "monitor"\n{setting}'),
        env=os.environ | {"BROKER_PASSWORD": "s3cret"},
    )
    daemon.until(lambda: "CERTIFICATE_VERIFY_FAILED" in daemon.output())
    daemon.reload(broker.source(f'ca_file = "ca.pem"\nusername = "stranger"\n{setting}'))
    daemon.until(lambda: "Not authorized" in daemon.output())
    daemon.reload(broker.source(f'ca_file = "ca.pem"\nusername = "monitor"\n{setting}'))
    daemon.until_source_is(1)

    def log_in(client):
        client.tls_set(str(daemon.folder / "ca.pem"))
        client.username_pw_set("monitor", "s3cret")

    with broker.publisher(log_in) as publish:
        for sample in scripted("2000g", int(time.time()) - 2000):
            publish("satlink/hub/rx", sample)
    daemon.until_stored(2000)
    assert "s3cret" not in daemon.output()


def test_a_broker_without_mqtt_5_is_asked_again_in_3_1_1(daemon):
    """Mosquitto cannot be told to refuse MQTT 5, so a socket gives an old broker's answer."""
    levels = []
    with socket.create_server(("127.0.0.1", 0)) as old_broker:

        def refuse_twice():
            for _ in range(2):
                with old_broker.accept()[0] as connection:
                    levels.append(connection.recv(999).partition(b"MQTT")[2][0])
                    connection.sendall(b"\x20\x02\x00\x01")
                    time.sleep(0.2)

        threading.Thread(target=refuse_twice, daemon=True).start()
        daemon.start(
            f'[[sources]]\ntype = "mqtt"\nurl = "mqtt://127.0.0.1:{old_broker.getsockname()[1]}"'
        )
        daemon.until(lambda: len(levels) == 2)
    assert levels == [5, 4]


async def test_a_full_queue_holds_the_broker_back_and_what_waited_is_not_stamped_as_new(broker):
    async with running({"type": "mqtt", "url": broker.start().url}) as inlet:
        await inlet.until(lambda: inlet.up)
        inlet.is_full = True
        with broker.publisher() as publish:
            publish("satlink/hub/rx", {"lock": False})
            publish("satlink/hub/rx", {"lock": True, "time": int(time.time())})
        await asyncio.sleep(2.5)
        assert inlet.rows == inlet.refusals == []
        inlet.is_full = False
        assert await inlet.next_fields() == {"lock": 1}
    assert [refusal.reason for refusal in inlet.refusals] == ["untimed_backlog"]


@pytest.mark.parametrize(("scheme", "protocol"), [("ws", "3.1.1"), ("wss", "5")])
def test_websockets_carry_a_session_and_its_backlog(daemon, broker, scheme, protocol):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(daemon.folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        broker.folder / "tls.pem"
    )
    tls = "certfile tls.pem\nkeyfile tls.pem" * (scheme == "wss")
    listener = f"listener {port} 127.0.0.1\nsocket_domain ipv4\nprotocol websockets"
    broker.start(f"allow_anonymous true\n{listener}\n{tls}")
    broker.url = f"{scheme}://127.0.0.1:{port}/mqtt"
    daemon.start(broker.source(f'protocol = "{protocol}"\n' + 'ca_file = "ca.pem"' * bool(tls)))
    daemon.until_source_is(1)
    samples = scripted("3000g", int(time.time()) - 4000)
    with broker.publisher() as publish:
        publish("satlink/hub/rx", {"lock": True})  # first, as it must not wait behind the long one
        publish("satlink/hub/rx", samples[:2500])
    daemon.until_stored(2501)
    daemon.stop()
    broker.publish(samples[2500:])
    daemon.start().until_stored(3001)
