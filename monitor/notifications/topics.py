"""The kinds of condition: how each is found in a scene, and what is said of it."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.steps import DAY_S
from monitor.accounting.totals.objectives import Objective
from monitor.config.receivers import Event
from monitor.live.states import State
from monitor.notifications.conditions import Condition
from monitor.notifications.messages import Severity, counted, named, when
from monitor.notifications.scene import View
from monitor.views import wording
from monitor.views.link_rows import link_row

_APART = "\t"  # in no link's name
_CLEAR_BELOW = 0.9  # of the threshold, or a rolling budget would cross it again and again


class Topic:
    """A key begins with the name of its link or source."""

    event: ClassVar[Event]
    severity: ClassVar[Severity] = "warning"
    noun: ClassVar[str] = "link"
    title: ClassVar[str]
    all_clear: ClassVar[tuple[str, str] | None] = None  # its event and its title

    def __init__(self, view: View) -> None:
        self._view, self._scene, self._status = view, view.scene, view.scene.status
        self.lasting_s = 0

    def present(self) -> Iterator[tuple[str, Condition]]:
        raise NotImplementedError

    def heading(self, keys: list[str]) -> str:
        return self.title

    def line(self, key: str) -> str:
        raise NotImplementedError

    def clear_line(self, key: str) -> str:
        raise NotImplementedError

    def subject(self, key: str) -> str:
        return key.partition(_APART)[0]

    def present_key(self, key: str) -> str:
        """Its link may have been renamed."""
        link, apart, rest = key.partition(_APART)
        return self._scene.present_name(link) + apart + rest if apart else key

    def worth_an_all_clear(self, keys: list[str]) -> list[str]:
        """A link that was retired, or went to another customer, gets none."""
        links, admits = self._scene.links, self._view.admits
        return [key for key in keys if (link := self.subject(key)) in links and admits(link)]


class Silence(Topic):
    event, title, all_clear = "silent", "Silent", ("heard_again", "Heard again")

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.lasting_s = view.settings.silent_s
        self._last_sample: dict[str, int] = {}

    def present(self) -> Iterator[tuple[str, Condition]]:
        view, states = self._view, self._status.states
        oldest = max(view.looked - view.settings.max_age_s, view.enabled)
        sources_tell = view.settings.wants("source_down")
        for place in np.flatnonzero(states.silent).tolist():
            name = self._status.names[place]
            if view.admits(name.link) and not self._repeats_others(name):
                self._last_sample[key := _APART.join(name)] = last = int(states.last_sample[place])
                is_held = (
                    self._status.excluded[place]
                    or states.state[place] == State.DOWN
                    or (sources_tell and self._scene.is_cut_off(name))
                )
                yield key, Condition(last + int(states.patience_s[place]) >= oldest, bool(is_held))

    def _repeats_others(self, name: StreamName) -> bool:
        services = self._view.config.services
        members = services.links_of(name.link) if name.link in services else ()
        return name.direction == BOTH or any(map(self._view.admits, members))

    def line(self, key: str) -> str:
        last = when(self._last_sample[key], self._view.config)
        return f"{key.replace(_APART, ' ')}: no usable sample since {last}."

    def clear_line(self, key: str) -> str:
        return f"{key.replace(_APART, ' ')}: samples are coming again."


class SourcesDown(Topic):
    event, severity, noun = "source_down", "failure", "source"
    title, all_clear = "Source down", ("source_up", "Source up again")

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self.lasting_s = view.settings.source_down_s

    def present(self) -> Iterator[tuple[str, Condition]]:
        return ((label, Condition()) for label in self._scene.sources_down)

    def line(self, key: str) -> str:
        since, why = self._scene.sources_down[key]
        links = sorted({name.link for name, own in self._scene.feeds.items() if key in own})
        served = f" It serves {counted(len(links), 'link')}: {named(links)}." * bool(links)
        return (
            f"{key}: down since {when(since, self._view.config)}: {wording.sentence(why)}{served}"
        )

    def clear_line(self, key: str) -> str:
        return f"{key}: it answers again."

    def subject(self, key: str) -> str:
        return key

    def worth_an_all_clear(self, keys: list[str]) -> list[str]:
        labels = {source.label for source in self._view.config.sources}
        return [key for key in keys if key in labels]


class Budgets(Topic):
    """A key also has the level, since an exceeded budget is news even if it was nearly spent."""

    event, title = "budget", "Budget"
    all_clear = "budget_clear", "Budget has room again"
    _NEARLY, _EXCEEDED = "nearly spent", "exceeded"

    def present(self) -> Iterator[tuple[str, Condition]]:
        view, limit = self._view, self._view.settings.budget_percent / 100
        for each in self._status.figures.objectives:
            # Rounded, so that exactly the threshold counts.
            spent = np.round(1 - wording.share_left(each.budget.used, each.budget.allowed), 9)
            for row in np.flatnonzero(spent >= _CLEAR_BELOW * limit).tolist():
                name = self._status.names[place := each.group.places[row]]
                if not view.admits(name.link):
                    continue
                is_news = self._is_spending(place, each.group.objective)
                is_over, is_near = bool(spent[row] > 1), bool(spent[row] >= limit)
                for level, holds in (
                    (self._NEARLY, is_near and not is_over),
                    (self._EXCEEDED, is_over),
                ):
                    key = _APART.join([*name, level, each.group.name])
                    yield key, Condition(is_news and holds, is_held=not holds)

    def _is_spending(self, place: int, objective: Objective) -> bool:
        """Only then is a budget told, or imported history would be news."""
        if objective.measure == "interference_time":  # it is spent without any outage
            return not self._status.states.silent[place]
        view, link = self._view, self._status.names[place].link
        lately = max(view.now - view.settings.max_age_s, view.enabled)
        return self._scene.last_down.get(link, 0) > lately

    def heading(self, keys: list[str]) -> str:
        levels = {key.split(_APART)[2] for key in keys}
        return f"{self.title} {' or '.join(sorted(levels, reverse=True))}"

    def line(self, key: str) -> str:
        link, direction, _, objective = key.split(_APART, 3)
        row, stream = link_row(self._status, link), f"{link} {direction}"
        for each in row.budgets if row else ():
            if (each["direction"], each["name"]) == (direction, objective):
                used, allowed, unit = each["used"], each["allowed"], each["unit"]
                return (
                    f"{stream}: {objective} ({wording.present_period(each, self._view.config.zone)}) "
                    f"has used {wording.count(used)} of {wording.count(allowed)} {unit}; "
                    f"{wording.left(used, allowed, unit)}."
                )
        return f"{stream}: {objective} no longer applies."

    clear_line = line

    def worth_an_all_clear(self, keys: list[str]) -> list[str]:
        """Once for a budget, though both its levels were told."""
        once = {(*parts[:2], parts[3]): key for key in keys if (parts := key.split(_APART, 3))}
        return super().worth_an_all_clear(list(once.values()))


class SunTransits(Topic):
    """One message for a link's season, which also takes in the links that follow within a day."""

    event, severity, title = "sun_transit", "info", "Sun transit soon"

    def __init__(self, view: View) -> None:
        super().__init__(view)
        self._transits: dict[str, tuple[int, int]] = {}

    def present(self) -> Iterator[tuple[str, Condition]]:
        (start, end), due = (
            self._status.next_transit,
            self._view.now + self._view.settings.sun_notice_s,
        )
        for place in np.flatnonzero(start <= due + DAY_S).tolist():
            if self._view.admits((name := self._status.names[place]).link):
                self._transits[key := _APART.join(name)] = int(start[place]), int(end[place])
                yield key, Condition(is_early=bool(start[place] > due))

    def line(self, key: str) -> str:
        start, end = self._transits[key]
        return (
            f"{key.replace(_APART, ' ')}: the sun is in the beam at {when(start, self._view.config)} "
            f"for {wording.duration(end - start)}, and at about that time daily while the season lasts."
        )


TOPICS: tuple[type[Topic], ...] = (SourcesDown, Silence, Budgets, SunTransits)
