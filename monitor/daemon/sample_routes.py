"""Routes that take samples."""

import asyncio
import time
from contextlib import nullcontext, suppress

from aiohttp import web

from monitor.daemon.access import RequestError
from monitor.daemon.bodies import body_of, json_response
from monitor.daemon.services import SERVICES
from monitor.errors import StoreError, quoted, suggestion
from monitor.sources.decoding import PayloadKind, count_of
from monitor.sources.delivery import Delivery
from monitor.sources.influx import PRECISIONS_NS
from monitor.sources.records import arrival_ns
from monitor.times import NS

routes = web.RouteTableDef()

_FORMATS: dict[str, PayloadKind] = {
    "application/json": "json",
    "application/x-ndjson": "json",
    "application/x-influxdb-line-protocol": "influx",
}
_ERRORS_SHOWN = 10
_DECODE_INLINE_BYTES, _DECODE_INLINE_VALUES = 2**18, 2**14
_TAKE_TURNS_BYTES = 2**10
_WAIT_FOR_ROOM_S = 20


@routes.post("/api/v1/samples")
async def samples(request: web.Request) -> web.Response:
    if request.content_type not in _FORMATS:
        raise RequestError(415, "the Content-Type must be one of " + ", ".join(_FORMATS))
    delivery = await _take(request, _FORMATS[request.content_type])
    return json_response(_account(delivery), 400 if _all_refused(delivery) else 200)


@routes.post("/write")
@routes.post("/api/v2/write")
async def influx_write(request: web.Request) -> web.Response:
    """For Telegraf's influxdb and influxdb_v2 outputs, which send text/plain."""
    # Any web page may post text/plain, but not with this header, and never without an Origin.
    if "Authorization" not in request.headers or "Origin" in request.headers:
        raise RequestError(
            415,
            "send `Authorization: Token TOKEN`, or any user name with the token as its password "
            "(any token, if none is set)",
        )
    delivery = await _take(request, "influx")
    unread = [each for each in delivery.refusals if each.reason in ("malformed", "too_large")]
    if not unread and not _all_refused(delivery):
        return web.Response(status=204)
    # InfluxDB's own words, at which Telegraf logs the batch and does not send it again.
    error = f"partial write: {(unread or delivery.refusals)[0].detail}"
    return json_response(_account(delivery) | {"error": error, "message": error}, 400)


async def _take(request: web.Request, kind: PayloadKind) -> Delivery:
    services = request.app[SERVICES]
    label, readers = request.query.get("source", "http"), services.settings.readers
    if label not in readers:
        raise RequestError(
            404, f"no HTTP source is called {quoted(label)}; {suggestion(label, readers)}"
        )
    inlet, arrival = services.inlet(label), arrival_ns()
    origin = readers[label].origin(request.query.get("link"), request.query.get("direction"))
    if kind == "influx" and (precision := request.query.get("precision")):
        if precision not in PRECISIONS_NS:
            units = ", ".join(PRECISIONS_NS)
            raise RequestError(400, f"the precision {quoted(precision)} is not one of {units}")
        origin = origin._replace(time_unit_ns=PRECISIONS_NS[precision])

    def obstacle() -> str | None:
        return services.why_not_storing() or ("the queue is full" if inlet.is_full else None)

    try:
        body = await body_of(request, services.config().limits.max_payload_bytes)
    except RequestError as error:
        if error.status == 503:
            inlet.turning_away(str(error), arrival / NS, lasts=obstacle)
        else:
            refusal = origin.refusal("too_large" if error.status == 413 else "malformed", error)
            inlet.deliver(Delivery(refusals=[refusal]), None)
        raise

    def read() -> Delivery:
        return readers[label].read(kind, [(body, origin)], arrival)

    waiting_since = time.time()
    is_large = len(body) >= _DECODE_INLINE_BYTES or count_of(b",\n", body) >= _DECODE_INLINE_VALUES
    if not is_large and len(body) >= _TAKE_TURNS_BYTES:
        # Or all that came together would be read before the event loop does anything else.
        async with services.taking_turns:
            await asyncio.sleep(0)
    async with services.decoding if is_large else nullcontext():
        if inlet.is_full and services.why_not_storing() is None:
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_FOR_ROOM_S):
                    await inlet.room()
        if reason := obstacle():
            inlet.turning_away(reason, waiting_since, lasts=obstacle)
            raise RequestError(503, f"{reason}; send this again later")
        delivery = await asyncio.to_thread(read) if is_large else read()
        inlet.deliver(delivery, None, stored=lambda: None)
    try:
        await services.pipeline.flushed()
    except StoreError as error:
        inlet.turning_away(str(error), waiting_since, lasts=obstacle)
        raise
    return delivery


def _all_refused(delivery: Delivery) -> bool:
    return bool(delivery.refusals) and not len(delivery.samples)


def _account(delivery: Delivery) -> dict[str, object]:
    answer: dict[str, object] = {
        "accepted": len(delivery.samples),
        "rejected": len(delivery.refusals),
        "errors": [
            {"reason": each.reason, "detail": each.detail}
            for each in delivery.refusals[:_ERRORS_SHOWN]
        ],
    }
    if delivery.remarks:
        answer["warnings"] = delivery.remarks
    return answer
