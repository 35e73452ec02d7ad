"""Services: what a customer buys, made of links and of other services."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple

from monitor.errors import InputError, quoted

Joining = Literal["any_of", "all_of"]


class Service(NamedTuple):
    joining: Joining
    members: tuple[str, ...]  # of any_of, the first is the usual path


def name_clash(name: str) -> str:
    return f"samples name a link {quoted(name)}, which is a service; give the service another name"


class Services(Mapping[str, Service]):
    """By name, each after those among its members."""

    def __init__(self, services: Mapping[str, Service] | None = None) -> None:
        given = services or {}
        try:
            order = list(TopologicalSorter({n: s.members for n, s in given.items()}).static_order())
        except CycleError as error:
            cycle = " > ".join(reversed(error.args[1]))
            raise InputError(f"services: a service cannot be its own member: {cycle}") from None
        self._services = {name: given[name] for name in order if name in given}

    def __getitem__(self, name: str) -> Service:
        return self._services[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._services)

    def __len__(self) -> int:
        return len(self._services)

    def __contains__(self, name: object) -> bool:
        return name in self._services

    def needed_by(self, names: Iterable[str]) -> set[str]:
        """These links and services, their members, and theirs in turn."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self[name].members if name in self else ()
        return found

    def links_of(self, *names: str) -> set[str]:
        """The links whose samples make the figures of these links and services."""
        return {name for name in self.needed_by(names) if name not in self}

    def backing_up(self) -> set[str]:
        """The links of backup paths, whose every severe second may be part of an outage."""
        return self.links_of(*(name for name, each in self.items() if each.joining == "any_of"))

    def renamed(self, present: Callable[[str], str]) -> "Services":
        def members(service: Service) -> tuple[str, ...]:
            return tuple(dict.fromkeys(n if n in self else present(n) for n in service.members))

        return Services({name: each._replace(members=members(each)) for name, each in self.items()})


NO_SERVICES = Services()
