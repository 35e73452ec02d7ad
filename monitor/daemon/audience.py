"""What a customer's token may ask for.

A route is closed to customers unless it is listed here. An error never repeats a name that is not the
customer's own, so another customer's link looks like one that does not exist.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from aiohttp import web

from monitor.config.model import Config
from monitor.daemon.access import RequestError
from monitor.daemon.reader import Question
from monitor.errors import InputError, StoreError, suggestion
from monitor.store.settings import as_stored
from monitor.store.store import Store

_CUSTOMER = "customer"
_OPEN_TO_CUSTOMERS = {
    "/",
    "/link",
    "/outage",
    "/incident",
    "/incidents",
    "/statements",
    "/metrics",
    "/api/v1/report",
    "/api/v1/incidents",
    "/api/v1/signal",
    "/api/v1/links",
    "/api/v1/{kind}s",
    "/api/v1/statements",
    "/api/v1/statements/{digest}",
}


def admit(request: web.Request, customer: str | None) -> None:
    """Kept with the request, as a reload may change the tokens while it is served."""
    request[_CUSTOMER] = customer
    if customer is not None and (resource := request.match_info.route.resource) is not None:
        path = resource.canonical
        if request.method == "POST" or not (path in _OPEN_TO_CUSTOMERS or path.endswith(".js")):
            raise RequestError(403, "this is for the station's operators")


def customer_of(request: web.Request) -> str | None:
    """None for an operator."""
    return request.get(_CUSTOMER)


def told(request: web.Request, error: InputError) -> str:
    """A failing store's errors name its files and any link."""
    is_hidden = isinstance(error, StoreError) and customer_of(request) is not None
    return "the station's records cannot be read just now" if is_hidden else str(error)


def check_own(given: str, own: Collection[str], what: str = "link with samples") -> None:
    if given not in own:
        advice = suggestion(given, sorted(own)) if own else "there is none so far"
        raise InputError(f"you have no such {what}; {advice}")


def for_customer(
    question: Question, customer: str, named: Sequence[str], store: Store, config: Config, now: int
) -> Iterable[str | bytes]:
    """In a reader, where the store says what the links that were named are called."""
    if named:
        present, renames = as_stored(store, config), store.trail.renames()
        stored = {name.link for name in store.catalog.numbers()}
        own = stored.union(config.services).intersection(present.bought_by(customer, stored))
        for name in named:
            check_own(name if name in config.services else renames.link(name), own)
    return question(store, replace(config, audience=customer), now)
