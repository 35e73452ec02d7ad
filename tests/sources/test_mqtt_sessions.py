"""What a broker keeps for the daemon, as its settings and the broker's terms change."""

import json
import re
import shutil
import time

import paho.mqtt.client as paho
import pytest

from monitor.config.load import config_from
from monitor.sources.mqtt_roster import Roster
from monitor.store.provenance import ROSTER_FILE
from tests.support.mqtt_path import path_to
from tests.support.processes import eventually
from tests.support.samples import scripted
from tests.support.servers import Mosquitto

BOTH = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def source(broker, topic, more=""):
    return f'[[sources]]\ntype = "mqtt"\nurl = "{broker.url}"\ntopic = "{topic}"\n{more}\n'


def client_ids(broker):
    return set(re.findall(r"as (satlink\w+)", broker.output()))


def has_session(broker, client_id):
    answers = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id, clean_session=False)
    client.on_connect = lambda _client, _data, flags, *_: answers.append(flags.session_present)
    client.connect("127.0.0.1", broker.port)
    eventually(lambda: client.loop(0.1) or answers)
    client.disconnect()
    return answers[0]


def until_up(daemon):
    daemon.until(lambda: daemon.metric("satlink_source_up") == 2)  # with HTTP


@pytest.mark.parametrize(
    "more", ['name = "broker"', 'protocol = "3.1.1"', 'client_id = "satlinkmine"']
)
def test_a_changed_topic_is_unsubscribed_and_its_backlog_is_kept(daemon, broker, more):
    now = int(time.time())
    until_up(daemon.start(source(broker.start(), "+/{link}/rx", more)))
    daemon.stop()
    with broker.publisher() as publish:
        publish("old/hub/rx", {"time": now - 5, "lock": True})
    until_up(daemon.start(source(broker, "new/{link}/{direction}", more)))
    daemon.until_stored(1)
    with broker.publisher() as publish:
        publish("old/hub/rx", {"time": now - 4, "lock": True})
        publish("new/hub/rx", {"time": now - 3, "lock": True})
        publish("new/last/rx", {"time": now, "lock": True})
    daemon.until(lambda: daemon.metric("satlink_silent", link="last") is not None)
    assert daemon.metric("satlink_samples_total") == 3
    assert daemon.metric("satlink_samples_refused_total") == 0
    assert len(client_ids(broker)) == 1


def test_subscriptions_of_a_release_that_kept_no_list_are_found_and_ended(daemon, broker):
    broker.start("allow_anonymous true\nlog_type all")
    daemon.start(broker.source('topic = "+/{link}/#"')).until_source_is(1)
    daemon.stop()
    (daemon.folder / "state" / ROSTER_FILE).unlink()
    daemon.start(broker.source()).until_source_is(1)
    broker.publish(scripted("1g", int(time.time())))
    eventually(lambda: "\t+/+/#\n" in broker.output().rpartition(" as satlink")[2])
    with broker.publisher() as publish:
        publish("other/hub/rx", {"lock": True})
        publish("satlink/last/rx", {"time": int(time.time()), "lock": True})
    daemon.until(lambda: daemon.metric("satlink_silent", link="last") is not None)
    assert daemon.metric("satlink_samples_refused_total") == 0


def test_a_session_that_no_source_has_is_ended_once_its_broker_answers(daemon, broker, tmp_path):
    with Mosquitto(tmp_path / "other") as other:
        daemon.start(broker.start().source()).until_source_is(1)
        broker.stop()
        daemon.reload(other.start().source())
        daemon.until(lambda: "cannot end an abandoned session" in daemon.output())
        daemon.stop()
        broker.start()
        daemon.start("").until(lambda: len(daemon.events("abandoned session ended")) == 2)
        for each in (broker, other):
            (client_id,) = client_ids(each)
            assert not has_session(each, client_id)
    assert "has lost the session" not in daemon.output()
    eventually(lambda: json.loads((daemon.folder / "state" / ROSTER_FILE).read_text()) == [])


def test_another_address_of_the_same_broker_keeps_the_backlog(daemon, broker):
    until_up(daemon.start(source(broker.start(), "satlink/{link}/rx")))
    daemon.stop()
    broker.publish(scripted("5g", int(time.time()) - 5))
    with path_to(broker):
        daemon.start(source(broker, "satlink/{link}/rx")).until_stored(5)
        daemon.stop()
    (kept,) = json.loads((daemon.folder / "state" / ROSTER_FILE).read_text())
    assert kept["former"] == []


def test_each_source_keeps_its_own_session_whatever_their_order_and_names():
    roster = Roster("0123456789ab")

    def ids(*sources):
        config = config_from({"sources": [{"type": "mqtt"} | each for each in sources]})
        roster.assign(config.sources)
        return [roster.of(each.label).client_id for each in config.sources]

    a, b = ids({"topic": "a", "link": "a"}, {"topic": "b", "link": "b"})
    assert ids({"topic": "b", "name": "x", "link": "b"}, {"topic": "c", "link": "a"}) == [b, a]
    assert roster.of("mqtt://127.0.0.1:1883/c").readable == ["a"]
    first, second, new = ids({"topic": "d", "name": "x"}, {"topic": "c"}, {"topic": "a"})
    assert (first, second, new in (a, b)) == (b, a, False)
    assert roster.of("x").readable == [], "link b's messages would be read as another's"
    assert ids({"topic": "c", "client_id": "mine"}) == ["mine"]
    assert {each.client_id for each in roster.abandoned()} == {a, b, new}


@BOTH
def test_a_lost_session_is_logged_counted_and_doubted_until_the_gap_is_filled(
    daemon, broker, protocol
):
    daemon.start(broker.start().source(f'protocol = "{protocol}"')).until_source_is(1)
    began = int(time.time()) - 30
    broker.publish(scripted("20g", began))
    daemon.until_stored(20)
    daemon.stop()
    broker.stop()
    (broker.folder / "mosquitto.db").unlink()
    broker.start()
    daemon.start().until(lambda: daemon.metric("satlink_source_backlogs_lost_total") == 1)
    assert "has lost the session" in daemon.events("backlog lost")[0]["detail"]
    daemon.until(lambda: daemon.metric("satlink_doubt", kind="lost_backlog"))
    (doubt,) = daemon.report()["streams"][0]["doubts"]
    assert "has lost the session" in doubt["detail"]
    daemon.send(scripted(f"{int(time.time()) + 5 - began}g", began))
    daemon.until(lambda: daemon.report()["streams"][0]["doubts"] == [])


@BOTH
def test_a_grant_of_qos_0_is_told_and_so_is_each_break(daemon, broker, protocol):
    broker.start("allow_anonymous true\nmax_qos 0")
    daemon.start(broker.source(f'protocol = "{protocol}"')).until_source_is(1)
    assert daemon.metric("satlink_source_at_risk", reason="qos_0") == 1
    assert "granted only QoS 0" in daemon.output()
    assert (
        "granted only QoS 0" in daemon.command("check", "--probe", "--timeout", 1, status=2).stdout
    )
    assert daemon.metric("satlink_source_backlogs_lost_total") == 0
    broker.stop()
    broker.start()
    daemon.until(lambda: daemon.metric("satlink_source_backlogs_lost_total") == 1)
    assert daemon.metric("satlink_source_at_risk") == 0


def test_a_shortened_expiry_is_told(daemon, broker):
    """Mosquitto never shortens it, so its answer is replaced on the way."""
    for_an_hour = bytes([0x20, 8, 0, 0, 5, 0x11]) + (3600).to_bytes(4)
    with path_to(broker.start()) as path:
        path.rewrite = lambda piece: for_an_hour if piece[0] == 0x20 else piece
        daemon.start(broker.source()).until_source_is(1)
        assert daemon.metric("satlink_source_at_risk", reason="short_expiry") == 1
    assert "expiry to 3600 s" in daemon.output()


def test_a_store_that_was_moved_to_another_disk_keeps_its_session(daemon, broker):
    daemon.start(broker.start().source()).until_source_is(1)
    daemon.stop()
    broker.publish(scripted("5g", int(time.time()) - 5))
    shutil.copytree(daemon.folder / "state", daemon.folder / "moved")
    shutil.rmtree(daemon.folder / "state")
    daemon.start(broker.source() + '[storage]\npath = "moved"').until_stored(5)
    assert daemon.metric("satlink_source_at_risk") == 0
    assert daemon.metric("satlink_source_backlogs_lost_total") == 0
