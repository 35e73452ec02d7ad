"""From a broker's messages to deliveries. None may stop those behind it."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby
from pathlib import Path

from monitor.accounting.rules import Rules
from monitor.config.sources import MqttSettings
from monitor.errors import quoted
from monitor.logs.cells.severity import RulesFor
from monitor.sources.delivery import Delivery, Reason, Refusal
from monitor.sources.interface import Inlet
from monitor.sources.mqtt_packets import Message
from monitor.sources.mqtt_strikes import MOST_STRIKES, is_suspect, strikes_against
from monitor.sources.payload_reader import UNFORESEEN, Payload, PayloadReader
from monitor.sources.records import Origin, Records, arrival_ns
from monitor.sources.topics import TopicPattern


class MessageReader:
    def __init__(
        self, settings: MqttSettings, max_bytes: int, rules_for: RulesFor = lambda _: Rules()
    ) -> None:
        self._format, self._max_bytes = settings.format, max_bytes
        self._reader = PayloadReader(settings, max_bytes, rules_for)
        self.mapper = self._reader.mapper
        self._patterns = [TopicPattern(settings.topic)]
        self._origin = lru_cache(maxsize=2**16)(self._origin_of)
        self._memo: Path | None = None

    def resume(self, former_topics: Sequence[str], memo: Path | None) -> None:
        """What a session still holds may have been published before its topic was changed."""
        self._patterns[1:] = map(TopicPattern, reversed(former_topics))
        self._memo = memo

    def deliver(
        self, messages: list[Message], inlet: Inlet, stored: Callable[[], None], singly: bool
    ) -> None:
        stamp, parts = arrival_ns(), list(_parts(messages, singly))
        for part in parts:
            self._deliver(part, stamp, inlet, stored if part is parts[-1] else lambda: None)

    def _deliver(
        self, messages: list[Message], stamp: int, inlet: Inlet, stored: Callable[[], None]
    ) -> None:
        last = messages[-1]
        try:
            inlet.deliver(self._read_unless_fatal(messages, stamp), last, stored)
        except Exception as error:
            if len(messages) > 1:
                for each in messages:
                    self._deliver([each], stamp, inlet, stored if each is last else lambda: None)
            else:
                detail = f"{UNFORESEEN}: {quoted(error, 200)}"
                refusal = Refusal("malformed", detail, topic=last.topic)
                inlet.deliver(Delivery(refusals=[refusal]), last, stored)

    def _read_unless_fatal(self, messages: list[Message], stamp: int) -> Delivery:
        if self._memo is None or not is_suspect(message := messages[0]):
            return self._read(messages, stamp)
        with strikes_against(message, self._memo) as strikes:
            if strikes < MOST_STRIKES:
                return self._read(messages, stamp)
        detail = f"the daemon has died {strikes} times while reading these {message.size} bytes"
        return Delivery(refusals=[Refusal("too_large", detail, topic=message.topic)])

    def _read(self, messages: list[Message], stamp: int) -> Delivery:
        """As one batch, since most of the cost of reading is the same for one as for many."""
        kind, values, refusals, unread = self._format, Records(stamp), [], []
        payloads: list[Payload] = []
        for message in messages:
            untimed: Reason | None = (
                "untimed_backlog" if message.repeated or message.waited else None
            )
            origin, path = self._origin(message.topic, "retained" if message.retained else untimed)
            if origin is None:
                detail = f"the topic {quoted(message.topic)} is of an older subscription"
                refusals.append(Refusal("bad_name", detail, topic=message.topic, is_loss=False))
            elif not message.size:  # how a retained message is cleared
                pass
            elif kind == "value" and path not in self.mapper.paths:
                unread.append(path)
            elif message.size > self._max_bytes:
                detail = f"{message.size} bytes; the limit is {self._max_bytes}"
                refusals.append(origin.refusal("too_large", detail))
            elif kind == "value":
                values.add([{path: message.payload[:200].decode(errors="replace")}], origin)
            else:
                payloads.append((message.payload, origin))
        delivery = (
            self.mapper.read(values)
            if kind == "value"
            else self._reader.read(kind, payloads, stamp)
        )
        delivery.refusals += refusals
        if unread:
            delivery.remarks += self.mapper.check.picked(unread, len(unread))
        return delivery

    def _origin_of(self, topic: str, untimed: Reason | None) -> tuple[Origin | None, str]:
        """And the path that a bare value has on this topic."""
        for pattern in self._patterns:
            if found := pattern.match(topic):
                return self._reader.origin(found.link, found.direction, untimed, topic), found.rest
        return None, ""


def _parts(messages: list[Message], singly: bool) -> Iterator[list[Message]]:
    for is_alone, run in groupby(messages, lambda each: singly or is_suspect(each)):
        alike = list(run)
        yield from [[each] for each in alike] if is_alone else [alike]
