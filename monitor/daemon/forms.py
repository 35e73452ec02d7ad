"""What the pages that write share.

Each first shows what would happen, and seals that into its form. Only a sealed plan is carried out.
"""

import base64
import hmac
import time
import zlib
from functools import partial
from typing import Any, TypeVar
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from monitor.accounting.periods import iso
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import body_of
from monitor.daemon.cross_site import ticket
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError
from monitor.store.trail import NoSuchEntryError
from monitor.views.html import filled

T = TypeVar("T")
Fields = dict[str, str]
Failure = InputError | RequestError

_LARGEST_FORM_BYTES, _MOST_FIELDS = 2**21, 50


class StaleFormError(RequestError):
    def __init__(self, why: str = "the form had changed or expired") -> None:
        super().__init__(
            409, f"nothing was written, as {why}. Check what follows, and confirm again"
        )


async def fields_of(request: web.Request) -> Fields:
    """What was posted, or else what the address gives."""
    if request.method != "POST":
        return {name: text for name, text in request.query.items() if name != "do"}
    if request.content_type != "application/x-www-form-urlencoded":
        raise RequestError(415, "this route takes the page's form; programs use /api/v1/")
    body = (await body_of(request, _LARGEST_FORM_BYTES)).decode(errors="replace")
    try:
        return dict(parse_qsl(body, max_num_fields=_MOST_FIELDS))
    except ValueError:
        raise RequestError(400, "the form has too many fields") from None


def sealed(request: web.Request, plan: object, shown: object) -> str:
    """`shown` is the part of the form that the plan was made from."""
    packed = base64.urlsafe_b64encode(zlib.compress(msgspec.json.encode(plan))).decode()
    return f"{_ticket(request, packed, shown)}.{packed}"


def confirmed(request: web.Request, fields: Fields, shape: type[T], shown: object) -> T:
    """The form's plan, if this user was shown it and may write."""
    given, _, packed = fields.get("plan", "").partition(".")
    if not hmac.compare_digest(given.encode(), _ticket(request, packed, shown).encode()):
        raise StaleFormError
    try:
        request.app[SERVICES].settings.access.check_write(request, fields.get("token", ""))
    except RequestError as error:
        if error.status != 401:
            raise
        # Not 401, at which the browser would drop the read token and ask in place of the form.
        why = "that is not the write token" if "token" in fields else "give the write token"
        raise RequestError(403, f"nothing was written: {why}") from None
    return msgspec.json.decode(zlib.decompress(base64.urlsafe_b64decode(packed)), type=shape)


def _ticket(request: web.Request, packed: str, shown: object) -> str:
    return ticket(request, msgspec.json.encode([request.path, packed, shown]))


def see_other(address: str) -> web.Response:
    """So that a reload posts nothing."""
    return web.Response(status=303, headers={"Location": address})


async def form_page(
    request: web.Request, template: str, failure: Failure | None, **values: Any
) -> web.Response:
    services, hindrance = request.app[SERVICES], None
    try:
        services.settings.access.check_write(request)
    except RequestError as error:
        hindrance = error
    needs_token = hindrance is not None and hindrance.status == 401
    page = partial(
        filled,
        template,
        title=services.config().title,
        zone=services.config().zone,
        now=iso(int(time.time())),
        problem=failure and str(failure),
        needs_token=needs_token,
        cannot_write="" if needs_token or hindrance is None else str(hindrance),
        **values,
    )
    return web.Response(
        body=(await request.app[READERS].off_the_loop(page)).encode(errors="replace"),
        status=200 if failure is None else status_of(failure),
        content_type="text/html",
        charset="utf-8",
        headers={"X-Frame-Options": "DENY"},
    )


def status_of(failure: Failure) -> int:
    if isinstance(failure, RequestError):
        return failure.status
    if isinstance(failure, StoreError):
        return 503
    return 404 if isinstance(failure, NoSuchEntryError) else 400
