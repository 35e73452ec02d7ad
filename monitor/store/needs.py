"""Which stored streams the links and services that a user names are made of."""

from collections.abc import Collection, Iterable, Mapping

from monitor.accounting.names import StreamName
from monitor.accounting.services import Services
from monitor.errors import InputError, quoted, suggestion
from monitor.store.store import Store


def streams_needed(
    store: Store, names: Mapping[int, StreamName], named: Collection[str], services: Services
) -> dict[str, list[int]]:
    """The streams of each of these links and services; by default, of all that have any."""
    by_link: dict[str, list[int]] = {}
    for stream, (link, _) in names.items():
        by_link.setdefault(link, []).append(stream)
    renames = store.trail.renames()
    asked = {name if name in services else renames.link(name) for name in named}
    needs = {}
    for name in sorted(asked or {*by_link, *services}):
        links = {name, *services.links_of(name)} if name in services else (name,)
        if streams := [n for link in links for n in by_link.get(link, ())]:
            needs[name] = streams
        elif asked and name in services:
            raise InputError(f"the store has no samples of any link of {quoted(name)}")
        elif asked:
            raise _no_such_link(store, name, services)
    return needs


def _no_such_link(store: Store, link: str, services: Iterable[str]) -> InputError:
    known = sorted({*(name.link for name in store.catalog.numbers()), *services})
    advice = suggestion(link, known) if known else "it holds no samples yet"
    return InputError(f"the store has no link {quoted(link)}; {advice}")
