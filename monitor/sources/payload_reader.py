"""From the bytes of a message or a request to samples."""

from typing import Literal

from monitor.config.sources import PayloadSettings
from monitor.sources.interface import MOST_REFUSALS, Delivery, HopelessError, Reason, Refusal
from monitor.sources.mapper import Mapper
from monitor.sources.records import records

_WHY_UNTIMED: dict[Reason, str] = {
    "retained": "a retained message with no time of its own may be of any age",
    "untimed_backlog": "a message with no time of its own waited at the broker",
}


class PayloadReader:
    def __init__(self, settings: PayloadSettings, max_bytes: int) -> None:
        self.mapper = Mapper(settings.fields, settings.where)
        self._settings, self._max_bytes = settings, max_bytes

    def read(
        self,
        kind: Literal["json", "influx"],
        payload: bytes,
        arrival: int | Reason,
        link: str | None = None,
        direction: str | None = None,
    ) -> Delivery:
        """`arrival` stamps samples that have no time, or says why they cannot be stamped."""
        delivery = Delivery()
        if len(payload) > self._max_bytes:
            delivery.refuse("too_large", f"{len(payload)} bytes; the limit is {self._max_bytes}")
            return delivery
        try:
            for place, record in records(kind, payload, delivery):
                self.add(record, delivery, arrival, link, direction, place)
        except HopelessError:
            detail = f"over {MOST_REFUSALS} faults, the first being: {delivery.refusals[0].detail}"
            return Delivery(refusals=[Refusal("malformed", detail)])
        return delivery

    def add(
        self,
        record: dict[str, object],
        into: Delivery,
        arrival: int | Reason,
        link: str | None,
        direction: str | None,
        place: str = "",
    ) -> None:
        link, direction = link or self._settings.link, direction or self._settings.direction
        stamp = arrival if isinstance(arrival, int) else None
        if not self.mapper.add(record, into, link, direction, stamp, place):
            assert isinstance(arrival, str)
            into.refuse(arrival, f"{place}{_WHY_UNTIMED[arrival]}")
