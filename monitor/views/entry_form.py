"""The form for an entry: what was chosen in it, and the preview that a reader makes of that."""

import secrets
from collections.abc import Mapping
from datetime import tzinfo
from functools import partial
from typing import NamedTuple

import msgspec

from monitor.accounting.names import BOTH, SERVICE
from monitor.accounting.periods import iso, moment
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.entries import EntryKind
from monitor.config.model import Config
from monitor.errors import InputError, quoted
from monitor.report.figures import Json
from monitor.store.entry_requests import EVERY_LINK, EntryRequest
from monitor.store.proposals import Proposal, Range, outlook
from monitor.store.settings import as_stored
from monitor.store.store import Store
from monitor.times import user_second
from monitor.views import wording as w
from monitor.views.effects import effect_html
from monitor.views.incidents import whom


class Choice(NamedTuple):
    """The fields that decide the effect, as text."""

    link: str
    direction: str
    start: str
    end: str
    effect: str  # a cause, or "exclude"
    at: str
    of_incident: bool

    @staticmethod
    def of(fields: Mapping[str, str]) -> "Choice":
        names = "link", "direction", "from", "to", "effect", "at"
        link, direction, start, end, effect, at = (fields.get(n, "").strip() for n in names)
        direction = "" if direction in (BOTH, SERVICE) else direction
        return Choice(link, direction, start, end, effect, at, fields.get("of") == "incident")

    def in_local_time(self, zone: tzinfo, now: int) -> "Choice":
        start, end = (
            text and _as_typed(user_second(text, zone, now), zone)
            for text in (self.start, self.end)
        )
        return self._replace(start=start, end=end)

    def as_proposed(self, proposal: Proposal, zone: tzinfo) -> "Choice":
        """So that the form shows what will be written, and not "now" or a former name."""
        if self.of_incident:
            return self
        ((link, start, end),) = proposal.ranges
        return self._replace(
            link=link or EVERY_LINK,
            direction=proposal.direction or "",
            start=_as_typed(start, zone),
            end=_as_typed(end, zone),
        )


class Preview(msgspec.Struct):
    proposal: Proposal
    summary: str
    html: str


def preview_of(
    store: Store, config: Config, now: int, choice: Choice, incident: Json | None
) -> Preview:
    cause = next((each for each in CAUSES if each == choice.effect), None)
    if cause is None and choice.effect != "exclude":
        raise InputError("choose a cause, or to exclude the time")
    kind: EntryKind = "attribution" if cause else "exclusion"
    direction = None
    if incident:
        second = partial(user_second, zone=config.zone, now=now)
        ranges: list[Range] = [
            (each["link"], second(each["start"]), second(each["end"]))
            for each in incident["outages"]
        ]
    else:
        asked = EntryRequest(
            link=choice.link,
            start=choice.start,
            end=choice.end,
            direction=(cause and choice.direction) or None,
            cause=cause,
            reason="a preview",
            author="nobody yet",
        )
        entry = asked.entry(kind, as_stored(store, config), store.catalog.numbers(), now)
        ranges, direction = [(entry.link, entry.start, entry.end)], entry.direction
    proposal = Proposal(
        kind=kind, ranges=ranges, direction=direction, cause=cause, action=secrets.token_hex(8)
    )
    found = outlook(store, config, now, proposal.entries())
    what = _in_words(proposal, config)
    return Preview(
        msgspec.structs.replace(proposal, trail_length=found.trail_length),
        f"Attribute to {cause}: {what}." if cause else f"Exclude {what}.",
        effect_html(found, config.zone, now, withdrawing=False),
    )


def preview_of_withdrawal(
    store: Store, config: Config, now: int, number: str, alone: bool
) -> Preview:
    kinds: tuple[EntryKind, ...] = "exclusion", "attribution", "discard"
    item = next((e for e in store.trail.items(*kinds) if str(e.entry.id) == number), None)
    if item is None:
        raise InputError(f"there is no exclusion, attribution or discard {quoted(number)}")
    first = item.entry
    items = [item] if alone else store.trail.made_with(first.kind, first.id or 0)
    numbers = {each.entry.id for each in items}
    if not (entries := [e for e in store.trail.in_force([first.kind]) if e.id in numbers]):
        raise InputError(f"{first.kind} {number} has been withdrawn already")
    proposal = Proposal(
        kind=first.kind,
        ranges=[(each.link, each.start, each.end) for each in entries],
        direction=first.direction,
        withdrawn=[each.id or 0 for each in entries],
    )
    summary = (
        f"Withdraw the {first.kind}{f' to {first.cause}' if first.cause else ''} of "
        f"{_in_words(proposal, config)}. {first.author} made it: {first.reason}"
    )
    if first.kind == "discard":
        return Preview(proposal, summary, "")
    found = outlook(store, config, now, entries, withdrawing=True)
    return Preview(
        msgspec.structs.replace(proposal, trail_length=found.trail_length),
        summary,
        effect_html(found, config.zone, now, withdrawing=True),
    )


def _in_words(proposal: Proposal, config: Config) -> str:
    links, starts, ends = zip(*proposal.ranges, strict=True)
    start, end = (w.local_time(iso(second), config.zone) for second in (min(starts), max(ends)))
    whose = whom(links, config.services)
    if len(links) > 1:
        return f"{len(links):,} outages of {whose}, between {start} and {end}"
    direction = proposal.direction or "every direction"
    return f"{whose}, {direction}, from {start} to {end} ({w.duration(ends[0] - starts[0])})"


def _as_typed(second: int, zone: tzinfo) -> str:
    """With its offset only where the clocks show this time twice."""
    local = moment(second, zone)
    is_twice = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return (local if is_twice else local.replace(tzinfo=None)).isoformat(" ")
