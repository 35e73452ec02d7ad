"""From the bytes of messages or a request to samples."""

from collections.abc import Sequence
from datetime import UTC

from monitor.config.sources import PayloadSettings
from monitor.sources.decoding import PayloadKind, decode
from monitor.sources.delivery import Delivery, Reason
from monitor.sources.mapper import Mapper
from monitor.sources.records import MOST_REFUSALS, HopelessError, Origin, Records
from monitor.times import clock_zone

Payload = tuple[bytes, Origin]


class PayloadReader:
    def __init__(self, settings: PayloadSettings, max_bytes: int) -> None:
        zone = clock_zone(settings.timezone) if settings.timezone else UTC
        self.mapper = Mapper(settings.fields, settings.where, zone=zone)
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
        records = Records(arrival_ns)
        try:
            for payload, origin in payloads:
                if len(payload) > self._max_bytes:
                    detail = f"{len(payload)} bytes; the limit is {self._max_bytes}"
                    records.refuse(origin.refusal("too_large", detail))
                else:
                    decode(kind, payload, origin, records)
            return self.mapper.read(records)
        except HopelessError:
            if len(payloads) > 1:
                return Delivery.join([self.read(kind, [each], arrival_ns) for each in payloads])
            detail = f"over {MOST_REFUSALS} faults, the first being: {records.refusals()[0].detail}"
            return Delivery(refusals=[payloads[0][1].refusal("malformed", detail)])
