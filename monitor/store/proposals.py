"""Entries and withdrawals that are first shown with their effect, and then made in one step."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec

from monitor.accounting.periods import iso
from monitor.accounting.timeline.causes import Cause
from monitor.accounting.timeline.entries import Entry, EntryKind
from monitor.config.model import Config
from monitor.errors import InputError
from monitor.report.effect import Effect, effect_of
from monitor.report.scope import Scope
from monitor.store.closed_periods import Issued
from monitor.store.entry_requests import Signed
from monitor.store.operations import withdraw_entry
from monitor.store.settings import as_stored
from monitor.store.snapshot import snapshot
from monitor.store.store import Store

Range = tuple[str | None, int, int]  # a link, or None for all; start and end


class OvertakenError(InputError):
    """What was shown may no longer be what would happen."""


class Proposal(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """To make an entry for each of the ranges, or to withdraw those with these numbers."""

    kind: EntryKind
    ranges: list[Range]
    direction: str | None = None
    cause: Cause | None = None
    withdrawn: list[int] = []
    action: str = ""
    trail_length: int = 0  # of the part that bears on it, when its effect was worked out

    def entries(self, reason: str = "", author: str = "", made: int | None = None) -> list[Entry]:
        return [
            Entry(
                kind=self.kind,
                link=link,
                direction=self.direction,
                start=start,
                end=end,
                cause=self.cause,
                reason=reason,
                author=author,
                made=made,
            )
            for link, start, end in self.ranges
        ]


class Outlook(NamedTuple):
    effect: Effect
    closed: list[Issued]  # the last issue of each statement that it bears on
    trail_length: int


class Done(NamedTuple):
    numbers: list[int]  # of the entries
    is_repeat: bool = False


def outlook(
    store: Store,
    config: Config,
    now: int,
    entries: Sequence[Entry],
    withdrawing: bool = False,
    with_budgets: bool = True,
) -> Outlook:
    """With these entries against without them, whether they are in the trail yet or not."""
    present, numbers = as_stored(store, config), {each.id for each in entries}
    services, named = present.services, _affected(present, [each.link for each in entries])
    heard = {name.link for name in store.catalog.numbers()}
    shown = [name for name in named if services.links_of(name) & heard]
    start, end = min(each.start for each in entries), max(each.end for each in entries)
    scope = Scope() if with_budgets else Scope(start, end)
    with snapshot(store, now, named, services) as stored:
        as_it_is = stored.reporting(config)
        without = replace(as_it_is, entries=[e for e in as_it_is.entries if e.id not in numbers])
        added = replace(without, entries=[*without.entries, *entries])
        sides = (as_it_is, without) if withdrawing else (without, added)
        histories = stored.histories(shown, scope, services) if shown or not named else ()
        effect = effect_of(histories, *sides, entries, scope, with_budgets)
        customers = set(map(present.customer_of, named)) if named else present.customers
        # A contract's quarter or rolling window may be settled by a later month's statement.
        settled = {
            each.row["end"]
            for each in effect.budgets
            if "ITU-R" not in (each.row["clause"] or "") and each.alters()
        }
        closed = {
            (each.customer, each.period): each
            for each in store.closed.issued()
            if each.customer in customers
            if (each.start < end and each.end > start)
            or any(iso(each.start) < at <= iso(each.end) for at in settled)
        }
        return Outlook(effect, list(closed.values()), _trail_length(store, present, named))


def carry_out(store: Store, config: Config, proposal: Proposal, signed: Signed, now: int) -> Done:
    """All or nothing, and once however often it is asked."""
    reason, author = signed.reason.strip(), signed.author.strip()
    with store.ledger.writing():
        items, numbers = store.trail.items(proposal.kind), set(proposal.withdrawn)
        if done := [each.entry.id or 0 for each in items if each.action == proposal.action]:
            return Done(done, is_repeat=True)
        if numbers and all(each.withdrawal for each in items if each.entry.id in numbers):
            return Done(proposal.withdrawn, is_repeat=True)
        if proposal.kind == "discard":
            withdraw_entry(store, "discard", proposal.withdrawn[0], signed, now)
            return Done(proposal.withdrawn)
        present = as_stored(store, config)
        named = _affected(present, [link for link, _, _ in proposal.ranges])
        if _trail_length(store, present, named) != proposal.trail_length:
            raise OvertakenError("another entry was made or withdrawn meanwhile")
        if numbers:
            store.trail.withdraw_all(proposal.kind, proposal.withdrawn, reason, author, now)
            return Done(proposal.withdrawn)
        entries = proposal.entries(reason, author, now)
        return Done([store.trail.add(each, proposal.action).entry.id or 0 for each in entries])


def _affected(config: Config, links: Collection[str | None]) -> list[str]:
    """These, and the services made of them. None at all stands for every one."""
    if None in links:
        return []
    own, services = {link for link in links if link}, config.services
    return sorted(own.union(name for name in services if services.needed_by([name]) & own))


def _trail_length(store: Store, config: Config, named: Collection[str]) -> int:
    needed, renames = config.services.needed_by(named), store.trail.renames()
    return sum(
        1 + bool(item.withdrawal)
        for item in store.trail.items()
        if not named
        or item.entry.link is None
        or not needed.isdisjoint([item.entry.link, renames.link(item.entry.link)])
    )
