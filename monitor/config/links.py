"""Link settings in layers: the defaults, then a link's own, then a direction's."""

from collections.abc import Collection, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from monitor.accounting.names import (
    BOTH,
    DEFAULT_DIRECTION,
    Renames,
    StreamName,
    checked_label,
    checked_name,
)
from monitor.accounting.settings import LinkSettings
from monitor.accounting.totals.objectives import Objective
from monitor.config.objectives import layered_objectives
from monitor.config.tables import built, checked_values, place, table_at
from monitor.errors import InputError, quoted, suggestion
from monitor.itu.site import Site
from monitor.report.scope import tag_labels


@dataclass(frozen=True)
class Layer:
    where: str
    values: dict[str, Any] = field(default_factory=dict)
    objectives: dict[str, dict[str, Any]] = field(default_factory=dict)
    site: dict[str, Any] = field(default_factory=dict)


def read_layer(table: object, where: str, also: tuple[str, ...] = ()) -> Layer:
    values = checked_values(LinkSettings, table, where, also=("objectives", "site", *also))
    values |= _customer_and_tags(values, where)
    inner = place(where, "objectives")
    objectives = table_at(table_at(table, where).get("objectives", {}), inner)
    return Layer(
        where,
        values,
        {
            name: checked_values(Objective, given, place(inner, name))
            for name, given in objectives.items()
        },
        checked_values(Site, table_at(table, where).get("site", {}), place(where, "site")),
    )


def _customer_and_tags(values: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Spelt as names are, since they serve as labels too."""
    found: dict[str, Any] = {}
    try:
        if values.get("customer") is not None:
            found["customer"] = checked_label("customer", values["customer"])
        for tag, value in values.get("tags", {}).items():
            if "=" in tag:
                raise InputError(f"the tag {quoted(tag)} has '=' in its name")
            tag = checked_label("a tag's name", tag)
            found.setdefault("tags", {})[tag] = checked_label(f"the tag {tag}", value)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return found


class Links:
    def __init__(
        self,
        defaults: list[Layer],
        links: Mapping[str, Any],
        overrides: Layer,
        services: Mapping[str, Layer] | None = None,
    ) -> None:
        self._defaults, self._overrides, self._services = defaults, overrides, services or {}
        self._links: dict[str, Layer] = {}
        self._directions: dict[StreamName, Layer] = {}
        self._shard_with: dict[str, str] = {}
        self._resolved: dict[tuple[str, ...], LinkSettings] = {}
        self._objectives: dict[object, dict[str, Objective]] = {}
        for link, table in links.items():
            self._read_link(link, table, place("links", link))
        self._renames = Renames()
        self._index()
        # Resolving every combination now finds the mistakes that only layers together show.
        for link in ("", *self._links, *self._services):
            self.settings(StreamName(link, BOTH))
        for name in self._directions:
            self.settings(name)

    def _index(self) -> None:
        self.directions: dict[str, list[str]] = {}
        for name in self._directions:
            self.directions.setdefault(name.link, []).append(name.direction)
        self._by_folded_name: dict[str, list[str]] = {}
        for link in self._links:
            self._by_folded_name.setdefault(link.casefold(), []).append(link)

    def all_objectives(self) -> set[Objective]:
        return {each for own in self._objectives.values() for each in own.values()}

    def renamed(self, renames: Renames) -> "Links":
        """With each link under its present name. If both are listed, the present one's settings hold."""
        links = copy(self)
        former = {
            renames.link(link): link
            for link in self._links
            if renames.link(link) not in self._links
        }
        names = {link: link for link in self._links if renames.link(link) == link} | former
        links._links = {present: self._links[link] for present, link in names.items()}
        links._directions = {
            name._replace(link=renames.link(name.link)): layer
            for name, layer in self._directions.items()
            if names.get(renames.link(name.link)) == name.link
        }
        links._renames = renames
        links._index()
        for link in self._links.keys() - links._links.keys():
            links._by_folded_name.setdefault(link.casefold(), [link])
        return links

    def _read_link(self, link: str, table: object, where: str) -> None:
        for key, value in table_at(table, where).items():
            if key in ("rx", "tx") and isinstance(value, dict):
                raise InputError(f"{where}.{key}: write a direction as [{where}.directions.{key}]")
        layer = read_layer(table, where, also=("directions", "shard_with"))
        directions = table_at(table, where).get("directions", {})
        if isinstance(directions, list):
            directions = {str(direction): {} for direction in directions}
        inner = place(where, "directions")
        try:
            self._links[checked_name(link).link] = layer
            if (leader := table_at(table, where).get("shard_with")) is not None:
                self._shard_with[checked_name(link).link] = checked_label("shard_with", leader)
            names = {given: checked_name(link, given) for given in table_at(directions, inner)}
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        for given, name in names.items():
            self._directions[name] = read_layer(directions[given], place(inner, given))
            for key in self._directions[name].values.keys() & {"customer", "tags"}:
                raise InputError(f"{place(inner, given)}.{key}: this belongs to the whole link")

    def shard_leaders(self) -> dict[str, str]:
        """By link, the other link that `shard_with` names."""
        leaders = {n: self.as_listed(StreamName(to)).link for n, to in self._shard_with.items()}
        for link, leader in leaders.items():
            where = place(self._links[link].where, "shard_with")
            if leader not in self._links:
                advice = suggestion(leader, self._links)
                raise InputError(f"{where}: no listed link is called {quoted(leader)}; {advice}")
            if leaders.get(leader, leader) != leader:
                raise InputError(
                    f"{where}: {quoted(leader)} has shard_with too; name the same link"
                )
        return leaders

    def _layers(self) -> Iterator[Layer]:
        yield from (
            *self._defaults,
            *self._links.values(),
            *self._services.values(),
            self._overrides,
        )

    def customers_named(self) -> dict[str, str]:
        """Each with a place that names it."""
        return {it.values["customer"]: it.where for it in self._layers() if "customer" in it.values}

    def tags_named(self) -> set[str]:
        """As NAME, and as NAME=VALUE."""
        given = [each.values["tags"] for each in self._layers() if "tags" in each.values]
        return {tag for tags in given for tag in (*tags, *tag_labels(tags))}

    def as_listed(self, name: StreamName) -> StreamName:
        """Its present name, in the letter case of the settings unless they list several that fit."""
        link = self._renames.link(name.link)
        link = self._renames.link(_as_listed(link, self._by_folded_name.get(link.casefold(), [])))
        listed = self.directions.get(link, [])
        for directions in (listed, ("rx", "tx")):
            if fitting := [
                each for each in directions if each.casefold() == name.direction.casefold()
            ]:
                return StreamName(link, _as_listed(name.direction, fitting))
        return StreamName(link, name.direction)

    def listed(self) -> Iterator[StreamName]:
        """The streams that the settings lead one to expect."""
        yield from self._directions
        for link in self._links.keys() - self.directions.keys():
            yield StreamName(link, DEFAULT_DIRECTION)

    def awaited(self, heard: Collection[StreamName]) -> list[StreamName]:
        """The listed streams that have sent nothing. A link that lists no direction may use any."""
        names, links = set(heard), {name.link for name in heard}
        return sorted(
            name
            for name in self.listed()
            if name not in names and (name in self._directions or name.link not in links)
        )

    def settings(self, name: StreamName) -> LinkSettings:
        name = self._renames.present(name) if self._renames else name
        own = [
            self._links.get(name.link) or self._services.get(name.link),
            self._directions.get(name),
        ]
        layers = [*self._defaults, *filter(None, own), self._overrides]
        # What a station transmits is received elsewhere, under another sun.
        if name.direction == "tx" and not (
            own[1] and ("latitude_deg" in own[1].site or "sun_transits" in own[1].values)
        ):
            layers.append(Layer("tx", {"sun_transits": "ignore"}))
        path = tuple(layer.where for layer in layers)
        if path not in self._resolved:
            self._resolved[path] = _resolve(layers, self._objectives)
        return self._resolved[path]


def _as_listed(given: str, fitting: list[str]) -> str:
    return fitting[0] if len(fitting) == 1 else given


def _resolve(layers: list[Layer], known: dict[object, dict[str, Objective]]) -> LinkSettings:
    """Links with the same objectives share them, through `known`."""
    values = {name: value for layer in layers for name, value in layer.values.items()}
    values["tags"] = {k: v for layer in layers for k, v in layer.values.get("tags", {}).items()}
    own = tuple(layer for layer in layers if layer.objectives)
    kind = values.get("service") == "analogue", "fixed_link_sharing" not in values
    if (shared := (*kind, *(layer.where for layer in own))) not in known:
        known[shared] = layered_objectives([(each.where, each.objectives) for each in own], *kind)
    objectives = known[shared]
    where = [layer.where for layer in layers if layer.where not in ("tx", "--set")][-1]
    site = built(
        Site, {k: v for layer in layers for k, v in layer.site.items()}, place(where, "site")
    )
    return built(LinkSettings, values | {"objectives": objectives, "site": site}, where)
