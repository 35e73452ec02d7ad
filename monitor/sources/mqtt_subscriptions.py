"""Makes a session's one subscription, and ends those that it has from earlier settings."""

from functools import lru_cache

import aiomqtt

from monitor.sources.mqtt_packets import Message
from monitor.sources.mqtt_roster import KeptSession
from monitor.sources.topics import TopicPattern, filters_matching

_MOST_TOPICS_CLEARED, _LONGEST_TOPIC = 100, 1000
_FILTERS_AT_ONCE = 8  # all that some brokers take in one request


class Subscriptions:
    def __init__(self, client: aiomqtt.Client, topic: str, kept: KeptSession | None) -> None:
        self._client, self._kept, pattern = client, kept, TopicPattern(topic)
        self._match = lru_cache(maxsize=2**16)(pattern.match)
        # A passing client in a shared subscription would take messages from the daemon.
        self._filter = pattern.filter if kept else pattern.unshared_filter
        self._is_unlisted = False
        self._seen: set[str] = set()
        self._strays: dict[str, None] = {}

    def connected(self, is_resumed: bool) -> None:
        kept = self._kept
        self._is_unlisted = bool(is_resumed and kept and not (kept.heard_at or kept.former))
        if kept and kept.heard_at and not is_resumed:
            kept.breach = kept.breach or "has lost the session"

    async def make(self) -> int:
        """Gives the QoS that was granted."""
        (answer,) = await self._client.subscribe(self._filter, qos=1)
        if getattr(answer, "is_failure", False):
            raise aiomqtt.MqttError(f"the broker refused the subscription: {answer}")
        # In this order, no message falls between the two.
        if self._kept:
            *former, _ = self._kept.topics
            await self._drop([TopicPattern(each).filter for each in former])
            # A reload may have changed the list meanwhile.
            self._kept.topics[:-1] = [each for each in self._kept.topics[:-1] if each not in former]
        return answer if isinstance(answer, int) else int(answer.value)

    def check(self, messages: list[Message]) -> None:
        """A session that is older than the roster can have subscriptions that only its messages show."""
        if self._kept and len(self._seen) < _MOST_TOPICS_CLEARED:
            for topic in {each.topic for each in messages} - self._seen:
                if len(self._seen) < _MOST_TOPICS_CLEARED and self._may_be_stray(topic):
                    self._seen.add(topic)
                    self._strays |= dict.fromkeys(filters_matching(topic))

    def _may_be_stray(self, topic: str) -> bool:
        return 0 < len(topic) <= _LONGEST_TOPIC and (self._is_unlisted or not self._match(topic))

    async def drop_strays(self) -> None:
        strays, self._strays = list(self._strays), {}
        await self._drop(strays)

    async def _drop(self, filters: list[str]) -> None:
        others = [each for each in filters if each != self._filter]
        for first in range(0, len(others), _FILTERS_AT_ONCE):
            await self._client.unsubscribe(others[first : first + _FILTERS_AT_ONCE])
