import asyncio
import time

import pytest

from monitor.config.load import config_from
from monitor.daemon import courier as module
from monitor.notifications import sending
from monitor.notifications.messages import Message
from tests.support.processes import eventually


@pytest.fixture
async def courier(monkeypatch):
    monkeypatch.setattr(module, "_SHORTEST_WAIT_S", 0.02)
    made = []

    def start(url, *outbox, **settings):
        config = config_from({"notify": [{"url": url} | settings]})
        (receiver,) = sending.receivers_of(config)
        made.append(
            module.Courier(receiver, list(outbox), lambda: config, lambda: asyncio.sleep(0))
        )
        return made[-1]

    yield start
    for each in made:
        await each.stop()


def message(title, age_s=0):
    made = int(time.time()) - age_s
    return Message(event="test", severity="info", made=made, title=title, lines=[f"of {title}"])


async def until(condition):
    await asyncio.to_thread(eventually, condition)


async def test_messages_wait_for_their_receiver_in_order_and_ever_longer(courier, webhook):
    webhook.status, began = 503, time.monotonic()
    own = courier(webhook.url, message("first", age_s=600), message("second"))
    await until(lambda: own.health.failures >= 5)
    assert time.monotonic() - began >= 0.02 * (1 + 2 + 4 + 8)
    assert (own.health.failure, own.health.waiting) == (
        "the server answered 503 Service Unavailable",
        2,
    )
    webhook.status = 200
    await until(lambda: not own.outbox)
    assert webhook.titles == ["first", "second"]
    assert ["comes late" in post["message"] for post in webhook.posts] == [True, False]
    assert (own.health.failure, own.health.sent) == (None, 2)


async def test_a_long_queue_goes_as_one_message_and_has_a_bound(courier, webhook):
    own = courier(
        webhook.url, message("stale", 4000), *map(message, map(str, range(210))), give_up_s=3600
    )
    await until(lambda: not own.outbox)
    assert webhook.titles == ["200 messages that had to wait, newest first"]
    assert (own.health.sent, own.health.given_up) == (200, 11)


async def test_an_old_message_is_given_up(courier, webhook):
    own = courier(webhook.url, message("stale", 4000), message("fresh"), give_up_s=3600)
    await until(lambda: not own.outbox)
    assert (webhook.titles, own.health.given_up) == (["fresh"], 1)


async def test_one_bad_address_neither_holds_up_nor_floods_the_others(courier, mail):
    mail.unknown = {"gone@example.org"}
    own = courier(f"{mail.url},gone@example.org", message("first"), message("second"))
    await until(lambda: own.health.failures >= 5)
    assert mail.titles == ["first", "second"]
    mail.unknown = set()
    await until(lambda: not own.health.waiting)
    assert [(each["Subject"], each["To"]) for each in mail.mails[2:]] == [
        ("first", "gone@example.org"),
        ("second", "gone@example.org"),
    ]


async def test_a_hanging_server_holds_only_a_few_threads(courier, webhook, monkeypatch):
    monkeypatch.setattr(sending, "LONGEST_ATTEMPT_S", 0.05)
    webhook.status = None
    own = courier(webhook.url, message("first"))
    await until(lambda: own.health.failures >= 5 and webhook.attempts >= 3)
    assert webhook.attempts == 3
