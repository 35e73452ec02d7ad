"""From the bytes of messages or a request to samples."""

from collections.abc import Sequence
from datetime import UTC

from monitor.accounting.rules import Rules
from monitor.config.sources import PayloadSettings
from monitor.errors import quoted
from monitor.logs.cells.severity import RulesFor
from monitor.sources.decoding import PayloadKind, decode
from monitor.sources.delivery import Delivery, Reason
from monitor.sources.mapper import Mapper
from monitor.sources.records import HopelessError, Origin, Records
from monitor.times import clock_zone

Payload = tuple[bytes, Origin]
UNFORESEEN = "reading it failed in a way that was not foreseen"


class PayloadReader:
    def __init__(
        self, settings: PayloadSettings, max_bytes: int, rules_for: RulesFor = lambda _: Rules()
    ) -> None:
        zone = clock_zone(settings.timezone) if settings.timezone else UTC
        self.mapper = Mapper(settings.fields, settings.where, zone=zone, rules_for=rules_for)
        self._settings, self._max_bytes = settings, max_bytes

    def origin(
        self,
        link: str | None = None,
        direction: str | None = None,
        untimed: Reason | None = None,
        topic: str = "",
    ) -> Origin:
        settings = self._settings
        return Origin(link or settings.link, direction or settings.direction, untimed, topic)

    def read(self, kind: PayloadKind, payloads: Sequence[Payload], arrival_ns: int) -> Delivery:
        """Raises no error: what cannot be read is among the delivery's refusals."""
        try:
            return self._read(kind, payloads, Records(arrival_ns, self._max_bytes))
        except HopelessError as error:
            reason, detail = error.reason, str(error)
        except Exception as error:
            # A broker sends a message again until it is acknowledged, with all others behind it.
            reason, detail = "malformed", f"{UNFORESEEN}: {quoted(error, 200)}"
        if len(payloads) > 1:
            return Delivery.join([self.read(kind, [each], arrival_ns) for each in payloads])
        return Delivery(refusals=[origin.refusal(reason, detail) for _, origin in payloads])

    def _read(self, kind: PayloadKind, payloads: Sequence[Payload], records: Records) -> Delivery:
        for payload, origin in payloads:
            if len(payload) > self._max_bytes:
                detail = f"{len(payload)} bytes; the limit is {self._max_bytes}"
                records.refuse(origin.refusal("too_large", detail))
            else:
                decode(kind, payload, origin, records)
        return self.mapper.read(records)
