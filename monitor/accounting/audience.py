"""What a customer may know of its services' members, where those are not its own."""

from dataclasses import replace
from functools import cache

from msgspec import structs

from monitor.accounting.history import History
from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.services import Services
from monitor.accounting.settings import LinkSettings, ReportSettings
from monitor.accounting.timeline.entries import Entry


def disguised(history: History, reporting: ReportSettings) -> tuple[History, ReportSettings]:
    """With other names for them, and without the words of their entries. No figure changes."""
    if reporting.audience is None:
        return history, reporting

    def is_own(name: str) -> bool:
        return reporting.settings(StreamName(name, BOTH)).customer == reporting.audience

    needed = reporting.services.needed_by(filter(is_own, reporting.services))
    others = sorted(name for name in needed if not is_own(name))
    if not (alias := {name: f"(other link {n})" for n, name in enumerate(others, 1)}):
        return history, reporting
    real = {disguise: name for name, disguise in alias.items()}

    def shown(name: str) -> str:
        return alias.get(name, name)

    @cache
    def settings(name: StreamName) -> LinkSettings:
        return reporting.settings(name._replace(link=real.get(name.link, name.link)))

    def entry(given: Entry) -> Entry:
        if given.link not in alias:
            return given
        return structs.replace(given, link=alias[given.link], reason="not shown", author="operator")

    names = {n: name._replace(link=shown(name.link)) for n, name in history.names.items()}
    return replace(history, names=names), replace(
        reporting,
        settings=settings,
        windows=[structs.replace(w, links=tuple(map(shown, w.links))) for w in reporting.windows],
        entries=[entry(each) for each in reporting.entries],
        directions={shown(link): own for link, own in reporting.directions.items()},
        services=Services(
            {
                shown(name): service._replace(members=tuple(map(shown, service.members)))
                for name, service in reporting.services.items()
                if name in needed
            }
        ),
        disguises=frozenset(real),
    )
