"""The page that lists the trail. Entries that were made in one step are one row."""

from collections.abc import Iterable
from dataclasses import dataclass

from monitor.accounting.periods import iso
from monitor.config.model import Config
from monitor.report.figures import Json
from monitor.store.store import Store
from monitor.views.html import filled
from monitor.views.paging import paged
from monitor.views.trail import effect_in_words

_ROWS_ON_A_PAGE, _MOST_PARTS = 50, 20


@dataclass(frozen=True)
class Action:
    items: list[Json]  # with their links' present names
    own: list[Json]  # those of the link that the page is for

    @property
    def in_force(self) -> list[Json]:
        return [each for each in self.items if not each["withdrawn"]]

    @property
    def effect(self) -> str:
        return effect_in_words(self.items[0])


def entries_page(
    store: Store, config: Config, now: int, link: str, done: str, page: int
) -> Iterable[str]:
    """`done` is the number of an entry that has just been made or withdrawn."""
    renames, last = store.trail.renames(), None
    link, groups = link and renames.link(link), dict[object, list[Json]]()
    for item in store.trail.items():
        shown = item.as_json() | {"present": item.entry.link and renames.link(item.entry.link)}
        groups.setdefault(item.action or item.entry.id, []).append(shown)
        last = shown if str(item.entry.id) == done else last
    actions = [
        Action(items, own)
        for items in reversed(groups.values())
        if (own := [each for each in items if not link or each["present"] in (None, link)])
    ]
    on_page = paged(len(actions), page, _ROWS_ON_A_PAGE)
    return [
        filled(
            "entries.html",
            title=config.title,
            zone=config.zone,
            now=iso(now),
            link=link,
            done=last,
            actions=actions[on_page.rows],
            most_parts=_MOST_PARTS,
            page=on_page,
            services=config.services,
            retired=store.trail.retired(),
        )
    ]
