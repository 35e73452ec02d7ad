"""The tables `[[notify]]`."""

from collections.abc import Callable
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from monitor.accounting.names import checked_label
from monitor.accounting.steps import DAY_S
from monitor.config.tables import place, struct_from
from monitor.errors import InputError
from monitor.report.scope import Selection, selection_from

Event = Literal[
    "incident_begun", "incident_ended", "silent", "source_down", "budget", "sun_transit"
]
_Wait = Annotated[int, Meta(ge=0, le=DAY_S)]
_Names = str | tuple[str, ...]


class ReceiverSettings(msgspec.Struct, frozen=True, kw_only=True):
    url: str | None = None
    url_file: str | None = None
    url_env: str | None = None
    name: str = ""  # what metrics and logs call it, since its URL is a secret

    events: Annotated[tuple[Literal["incident", Event], ...], Meta(min_length=1)] | None = None
    customer: _Names | None = None
    tags: dict[str, _Names] = {}

    gather_s: Annotated[int, Meta(ge=0, le=3600)] = 5
    ended_after_s: _Wait | None = None
    max_age_s: Annotated[int, Meta(ge=60, le=DAY_S)] = 600
    silent_s: _Wait = 60
    source_down_s: _Wait = 60
    clear_s: _Wait = 60
    budget_percent: Annotated[float, Meta(gt=0, le=100)] = 80.0
    sun_notice_s: Annotated[int, Meta(ge=60, le=30 * DAY_S)] = 3 * DAY_S
    give_up_s: Annotated[int, Meta(ge=1, le=30 * DAY_S)] = DAY_S

    def __post_init__(self) -> None:
        if sum(map(bool, (self.url, self.url_file, self.url_env))) != 1:
            raise ValueError("give one of url, url_file and url_env")
        if () in (self.customer, *self.tags.values()):
            raise ValueError("an empty list names nobody; leave it out to be told of every link")
        if self.selection and "source_down" in (self.events or ()):
            raise ValueError(
                "source_down cannot go with customer or tags, as a source serves other links too; "
                "such a receiver is told that its links are silent"
            )

    def __repr__(self) -> str:
        return f"ReceiverSettings({self.name!r})"

    @property
    def selection(self) -> Selection:
        tags = (f"{name}={value}" for name, values in self.tags.items() for value in _each(values))
        return selection_from(sorted(_each(self.customer)), sorted(tags))

    def wants(self, event: Event) -> bool:
        if event == "source_down" and self.selection:
            return False
        if self.events is None or event in self.events:
            return True
        return event.startswith("incident") and "incident" in self.events


def read_receivers(
    tables: list[tuple[object, str]], check_selection: Callable[[Selection], object]
) -> tuple[ReceiverSettings, ...]:
    receivers: dict[str, ReceiverSettings] = {}
    for table, where in tables:
        _refuse_stray_urls(table, where)
        receiver = struct_from(ReceiverSettings, table, where)
        try:
            name = checked_label("name", receiver.name or where)
            check_selection(receiver.selection)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        if name in receivers:
            raise InputError(f"{where}: another receiver is called {name!r}")
        receivers[name] = msgspec.structs.replace(receiver, name=name)
    return tuple(receivers.values())


def _refuse_stray_urls(table: object, where: str) -> None:
    """Other errors quote the value that they are about."""
    if not isinstance(table, dict):
        raise InputError(f'{where}: write [[notify]], and under it url = "..."')
    if not isinstance(table.get("url", ""), str):
        raise InputError(f"{where}.url: expected one URL in quotes; give each its own [[notify]]")
    for key, value in table.items():
        if "://" in key:
            raise InputError(f'{where}: write the URL as url = "..."')
        if key != "url" and "://" in str(value):
            raise InputError(f"{place(where, key)}: a URL belongs in url, and only there")


def _each(names: _Names | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names or ()
