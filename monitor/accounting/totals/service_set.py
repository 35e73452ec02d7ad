"""The services that figures are given for, by the numbers of their streams."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from monitor.accounting.services import Services
from monitor.accounting.steps import Steps
from monitor.accounting.timeline.doubts import Doubt, doubts_over
from monitor.accounting.timeline.services import FIRST_SERVICE, UNHEARD, Join, unseen_outages


class ServiceSet:
    def __init__(
        self, services: Services, shown: Collection[str], streams_of: Mapping[str, Sequence[int]]
    ) -> None:
        """Those that are shown or needed, and have a link with a judged second among `streams_of`."""
        self.numbers: dict[str, int] = {}
        self.joins: dict[int, Join] = {}
        self.links: dict[int, list[int]] = {}
        """Each one's links at any depth, as the streams that stand for them."""
        self.made_of: dict[int, list[int]] = {}
        """The services that a link or a service is part of, at any depth."""
        self._unheard: dict[int, list[str]] = {}
        needed = services.needed_by(name for name in services if name in shown)

        def number(name: str) -> int:
            if name in services:
                return self.numbers.get(name, UNHEARD)
            return streams_of[name][-1] if name in streams_of else UNHEARD

        for stream, (name, service) in enumerate(services.items(), FIRST_SERVICE):
            members = tuple(map(number, service.members)) if name in needed else ()
            if not set(members) - {UNHEARD}:
                continue
            depth = 1 + max((self.joins[n].depth for n in members if n in self.joins), default=0)
            parts = set(map(number, services.needed_by(service.members))) - {UNHEARD}
            self.numbers[name], self.joins[stream] = stream, Join(service.joining, members, depth)
            self.links[stream] = sorted(n for n in parts if n not in self.joins)
            for part in parts:
                self.made_of.setdefault(part, []).append(stream)
            if unheard := [each for each in service.members if number(each) == UNHEARD]:
                self._unheard[stream] = unheard

    @property
    def backed_up(self) -> dict[int, tuple[int, ...]]:
        """The members of those that need only one."""
        return {n: each.members for n, each in self.joins.items() if each.joining == "any_of"}

    def doubts(self, kinds: Steps, spans: Mapping[int, tuple[int, int]]) -> Iterator[Doubt]:
        """`kinds` are those of a combined timeline."""
        for stream in self._unheard.keys() & spans:
            unheard = self._unheard[stream]
            yield Doubt(
                stream,
                "unheard_member",
                *spans[stream],
                f"no second of {' or '.join(unheard)} has been judged, so the service has no data "
                "wherever that would decide. Connect it, or take it off the list",
            )
        if not (backed_up := self.backed_up):
            return
        yield from doubts_over(
            *unseen_outages(kinds, backed_up),
            "unheard_member",
            "one path was down while another was not heard. This time is no data, and may have "
            "been an outage. The other path's own log settles it",
        )
