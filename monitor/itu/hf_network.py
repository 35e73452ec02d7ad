"""ITU-R P.842-3: the reliability of receptions, paths, communications and services, in percent."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from monitor.errors import suggestion
from monitor.itu.hf_circuit import Circuit, assess

Names = Annotated[tuple[str, ...], Meta(min_length=1)]
Bounds = tuple[float, float]


class Service(msgspec.Struct, frozen=True, kw_only=True):
    points: Names  # a reception or circuit for each test point
    share_percent: Annotated[float, Meta(gt=0, le=100)] = 90
    required_percent: Annotated[float, Meta(ge=0, le=100)] = 90  # at which a point is served


class Network(msgspec.Struct, frozen=True, kw_only=True):
    circuits: dict[str, Circuit]
    receptions: dict[str, Names] = msgspec.field(
        default_factory=dict
    )  # circuits on several frequencies
    paths: dict[str, Names] = msgspec.field(
        default_factory=dict
    )  # receptions or circuits in series
    communications: dict[str, Names] = msgspec.field(default_factory=dict)  # paths in parallel
    service: Service | None = None

    def __post_init__(self) -> None:
        for name, circuit in self.circuits.items():
            if circuit.required_snr_db is None:
                raise ValueError(f"circuits.{name} needs required_snr_db")
        hops = [*self.circuits, *self.receptions]
        if len(set(hops)) < len(hops):
            raise ValueError("a reception and a circuit have the same name")
        for section, groups, known in (
            ("receptions", self.receptions, list(self.circuits)),
            ("paths", self.paths, hops),
            ("communications", self.communications, list(self.paths)),
            ("service", {"points": self.service.points} if self.service else {}, hops),
        ):
            for name, members in groups.items():
                for member in set(members) - set(known):
                    raise ValueError(
                        f"{section}.{name}: {member!r} is not defined; {suggestion(member, known)}"
                    )


def reception(circuits: Iterable[float]) -> float:
    """On any of several frequencies."""
    return 100 * (1 - math.prod(1 - each / 100 for each in circuits))


def path(hops: Sequence[float]) -> Bounds:
    """From wholly independent hops to wholly correlated ones."""
    return 100 * math.prod(each / 100 for each in hops), min(hops)


def communication(paths: Sequence[Bounds]) -> Bounds:
    return max(low for low, _ in paths), reception(high for _, high in paths)


def service(points: Sequence[float], share_percent: float) -> float:
    """The reliability that this share of the test points reaches."""
    return sorted(points, reverse=True)[
        max(math.ceil(round(len(points) * share_percent / 100, 9)), 1) - 1
    ]


def assess_network(network: Network) -> dict[str, Any]:
    circuits = {
        name: assess(each, each.required_snr_db or 0) for name, each in network.circuits.items()
    }
    basic, overall = (
        _combined(network, {name: found[kind] for name, found in circuits.items()})
        for kind in ("bcr_percent", "ocr_percent")
    )
    result: dict[str, Any] = {"circuits": circuits, "basic": basic, "overall": overall}
    for name, figure in (("time", "service_percent"), ("area", "points_served")):
        if basic.get(figure):
            result[f"{name}_compatibility_percent"] = 100 * overall[figure] / basic[figure]
    return result


def _combined(network: Network, circuits: Mapping[str, float]) -> dict[str, Any]:
    receptions = {
        name: reception(circuits[n] for n in group) for name, group in network.receptions.items()
    }
    hops = {**circuits, **receptions}
    paths = {name: path([hops[n] for n in group]) for name, group in network.paths.items()}
    found: dict[str, Any] = {
        "receptions_percent": receptions,
        "paths_percent": paths,
        "communications_percent": {
            name: communication([paths[n] for n in group])
            for name, group in network.communications.items()
        },
    }
    if wanted := network.service:
        points = [hops[name] for name in wanted.points]
        found["service_percent"] = service(points, wanted.share_percent)
        found["points_served"] = sum(point >= wanted.required_percent for point in points)
    return found
