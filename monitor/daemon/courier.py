"""Empties one receiver's outbox, in order, whatever the other receivers do."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress

from monitor.config.model import Config
from monitor.daemon.logging import log
from monitor.notifications.messages import Message, as_one, as_sent
from monitor.notifications.sending import Delivered, Receiver, attempt, failure_of
from monitor.views.health import ReceiverHealth

_SHORTEST_WAIT_S, _LONGEST_WAIT_S = 2, 300
_MOST_WAITING = 200
_MOST_SINGLY = 5  # more than these go as one message
_MOST_HANGING = 3
_PARTING_S = 1


class Courier:
    def __init__(
        self,
        receiver: Receiver,
        outbox: list[Message],
        config: Callable[[], Config],
        save: Callable[[], Awaitable[None]],
    ) -> None:
        self.receiver, self.outbox, self._config, self._save = receiver, outbox, config, save
        self.health = ReceiverHealth(waiting=len(outbox))
        # What some of a URL's recipients have taken. One bad address must not hold up the others.
        self._half_sent: list[Message] = []
        self._delivered: dict[str, Delivered] = {}
        self._attempts: list[Future[str | None]] = []
        self._woken, self._under_way = asyncio.Event(), asyncio.Lock()
        self._is_failing = False
        self._task = asyncio.create_task(self._run())

    def wake(self) -> None:
        """Once new messages are in the outbox, and on disk."""
        self._give_up()
        if not self._is_failing:
            self._woken.set()

    def readdress(self, receiver: Receiver) -> None:
        """A reload may have mended it, so it is tried at once."""
        self.receiver = receiver
        self._woken.set()

    async def stop(self) -> None:
        """A moment's patience with a message under way saves sending it again."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._under_way.acquire(), _PARTING_S)
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _run(self) -> None:
        wait_s = _SHORTEST_WAIT_S
        while True:
            self._woken.clear()
            self._give_up()
            async with self._under_way:
                has_moved = await self._deliver()
            await self._save()
            if has_moved:
                wait_s = _SHORTEST_WAIT_S
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(wait_s if self.health.waiting else None):
                    await self._woken.wait()
            wait_s = min(2 * wait_s, _LONGEST_WAIT_S) if self.health.waiting else _SHORTEST_WAIT_S

    async def _deliver(self) -> bool:
        """Whether any message has left its queue."""
        queue = self.outbox or self._half_sent
        is_many = queue is self.outbox and len(queue) > _MOST_SINGLY
        self._is_failing = False
        if not (batch := queue.copy() if is_many else queue[:1]):
            return False
        message = as_one(batch, self._config())
        delivered = self._delivered.get(message.id, set())
        self.health.failure = await self._try(message, delivered)
        if self.health.failure is None:
            self.health.sent += len(batch)
            log.info("notification sent", receiver=self.receiver.name, title=message.title)
        else:
            self.health.failures += 1
            log.warning(
                "notification failed; will try again",
                receiver=self.receiver.name,
                error=self.health.failure,
                waiting=self.health.waiting,
            )
            if queue is self._half_sent or not delivered:
                self._is_failing = queue is self.outbox
                return False
            self._half_sent.append(message)
            self._delivered[message.id] = delivered
        self._remove(queue, batch)
        return True

    async def _try(self, message: Message, delivered: Delivered) -> str | None:
        self._attempts = [each for each in self._attempts if not each.done()]
        if len(self._attempts) >= _MOST_HANGING:
            return "the server has not finished with earlier attempts"
        message = as_sent(message, self._config(), int(time.time()))
        self._attempts.append(attempt(self.receiver, message, delivered))
        return await failure_of(self._attempts[-1])

    def _give_up(self) -> None:
        oldest = time.time() - self.receiver.settings.give_up_s
        for queue in (self.outbox, self._half_sent):
            lost = queue[:-_MOST_WAITING] + [
                it for it in queue[-_MOST_WAITING:] if it.made < oldest
            ]
            for each in lost:
                log.error("notification given up", receiver=self.receiver.name, title=each.title)
            self.health.given_up += len(lost)
            self._remove(queue, lost)

    def _remove(self, queue: list[Message], messages: list[Message]) -> None:
        gone = {each.id for each in messages}
        queue[:] = [each for each in queue if each.id not in gone]
        self._delivered = {each.id: self._delivered[each.id] for each in self._half_sent}
        self.health.waiting = len(self.outbox) + len(self._half_sent)
