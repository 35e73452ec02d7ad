"""What routes ask of a reader. Each runs in the reader's process, and gives the answer's text."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import msgspec

from monitor.accounting.timeline.entries import EntryKind
from monitor.config.model import Config
from monitor.errors import InputError
from monitor.live.fleet import Fleet
from monitor.report.breakdown import lists_more_than
from monitor.report.link import LinkReport
from monitor.report.scope import Scope, Selection
from monitor.store import operations
from monitor.store.settings import as_stored, chosen_names
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.views.link_page import LinkPages
from monitor.views.link_rows import link_row
from monitor.views.rendering import in_pieces, prepared

Query = Mapping[str, str]
_MOST_STREAMS_DRAWN = {"html": 500, "pdf": 100}  # each has plots, and in a PDF pages to lay out


def report(
    store: Store,
    config: Config,
    now: int,
    scope: Scope,
    named: Sequence[str],
    selection: Selection,
    form: str,
    table: str,
    annex: bool | None = None,
) -> Iterable[str | bytes]:
    scope, layout = prepared(config, form, scope, annex)
    links = chosen_names(store, config, named, selection)
    services, most = as_stored(store, config).services, config.limits.max_report_periods
    with snapshot(store, now, links, services) as stored:
        shown = stored.links_to_report(links, config.shard, services)
        most_drawn = _MOST_STREAMS_DRAWN.get(form)
        if most_drawn and len(stored.streams_of(shown, services)) > most_drawn:
            raise InputError(
                f"a report as {form.upper()} covers {most_drawn} streams at most; "
                "name the links, choose another format, or use `satlink report`"
            )
        if lists_more_than(
            most, stored.histories(shown, scope, services), stored.reporting(config), scope
        ):
            raise InputError(
                f"this report would list over {most:,} periods ([limits] max_report_periods); "
                "ask for fewer links, a shorter range or longer periods, or use `satlink report`"
            )
        figures = stored.report(config, scope, links)
    return in_pieces(figures, form, table, layout)


def entries(store: Store, config: Config, now: int, kind: EntryKind) -> Iterable[str]:
    """A customer gets those that its reports show."""
    items = store.trail.items(kind)
    if config.audience is None:
        return _as_json([item.as_json() for item in items])
    is_own, renames = _own(store, config), store.trail.renames()
    in_force = (item.as_json() for item in items if not item.withdrawal)
    present = (each | {"link": each["link"] and renames.link(each["link"])} for each in in_force)
    return _as_json([each for each in present if not each["link"] or is_own(each["link"])])


def links(store: Store, config: Config, now: int) -> Iterable[str]:
    """A customer gets no former names, since a link may have been another's."""
    listing = operations.link_listing(store, config, now)
    if config.audience is not None:
        is_own = _own(store, config)
        own = [each | {"former_names": []} for each in listing["links"] if is_own(each["link"])]
        listing = {"links": own, "trail": []}
    return _as_json(listing)


def _own(store: Store, config: Config) -> Callable[[str], bool]:
    present = as_stored(store, config)
    return lambda name: present.customer_of(name) == config.audience


def link_page(store: Store, config: Config, now: int, query: Query, page: int) -> Iterable[str]:
    def overview(pages: LinkPages) -> str:
        name = store.trail.renames().link(query["link"])
        if name in store.trail.retired():
            raise InputError(f"the link {name} is retired; its reports are still there")
        row = link_row(Fleet(store, config.services.links_of(name)).status(config, now), name)
        if row is None:
            raise InputError("this link has only just begun; try again")
        return pages.overview(row, query.get("day"), page)

    return _of_link(store, config, now, query, overview)


def outage_page(store: Store, config: Config, now: int, query: Query) -> Iterable[str]:
    return _of_link(store, config, now, query, lambda pages: pages.outage(query.get("at", "")))


def _of_link(
    store: Store, config: Config, now: int, query: Query, show: Callable[[LinkPages], str]
) -> Iterable[str]:
    """Reads only this link's part of the store, so the size of the fleet costs nothing."""
    name = query.get("link", "")
    with snapshot(store, now, [name], config.services) as stored:
        link = LinkReport(*stored.of_link(config, name), Scope(by="day"))
        return [show(LinkPages(link, query.get("direction"), now))]


def _as_json(answer: object) -> Iterable[str]:
    return [msgspec.json.encode(answer).decode(), "\n"]
