"""What an operator can do to a store, whether by command or by route."""

from typing import Any

import msgspec

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.periods import iso
from monitor.accounting.steps import END_OF_TIME, Ints, ints, lasts
from monitor.accounting.timeline.entries import Entry, EntryKind
from monitor.config.model import Config
from monitor.errors import InputError, quoted
from monitor.store import corrections
from monitor.store.entry_requests import (
    EVERY_LINK,
    EntryRequest,
    RenameRequest,
    RetireRequest,
    Signed,
    known_link,
)
from monitor.store.sealing import seal_journal
from monitor.store.settings import as_stored
from monitor.store.snapshot import Snapshot, snapshot
from monitor.store.store import Store
from monitor.store.trail import TrailItem

Json = dict[str, Any]


def add_entry(store: Store, kind: EntryKind, asked: EntryRequest, config: Config, now: int) -> Json:
    entry = asked.entry(kind, as_stored(store, config), store.catalog.numbers(), now)
    if kind != "discard":
        return store.trail.add(entry).as_json()
    seal_journal(store, now, zone=config.zone)
    item, samples = corrections.discard(store, entry)
    return item.as_json() | {"samples": samples}


def withdraw_entry(store: Store, kind: EntryKind, number: int, signed: Signed, now: int) -> Json:
    if kind == "discard":
        return corrections.withdraw_discard(
            store, number, signed.reason, signed.author, now
        ).as_json()
    return store.trail.withdraw(kind, number, signed.reason, signed.author, now).as_json()


def withdraw_action(
    store: Store, kind: EntryKind, number: int, signed: Signed, now: int
) -> list[Json]:
    """An entry and those made with it, as far as they are in force."""
    with store.ledger.writing():
        items = store.trail.made_with(kind, number)
        if not (numbers := [e.entry.id or 0 for e in items if e.action and not e.withdrawal]):
            return [withdraw_entry(store, kind, number, signed, now)]
        items = store.trail.withdraw_all(kind, numbers, signed.reason, signed.author, now)
    return [each.as_json() for each in items]


def rename_link(store: Store, link: str, asked: RenameRequest, config: Config, now: int) -> Json:
    config, stored, renames = (
        as_stored(store, config),
        store.catalog.numbers(),
        store.trail.renames(),
    )
    old, new = known_link(link, config, stored), checked_name(asked.new_link).link
    if link != old and renames.link(link) == old:
        raise InputError(f"{quoted(link)} has already been renamed to {quoted(old)}")
    if new == EVERY_LINK:
        raise InputError(f"{quoted(new)} stands for every link; choose another name")
    if new.casefold() in map(str.casefold, config.services):
        raise InputError(f"{quoted(new)} is a service; choose another name")
    # Only the link's own former name may be taken up again.
    if renames.link(new) != old:
        owner = config.links.as_listed(StreamName(new)).link
        if owner != old and (renames.link(new) != new or owner.casefold() != new.casefold()):
            raise InputError(
                f"{quoted(new)} is a former name of {quoted(owner)}, which still gets its samples; "
                f"choose another name, or give {quoted(owner)} to merge the two"
            )
        new = owner
    if new == old:
        raise InputError(
            f"{quoted(asked.new_link)} is this link's name already, as the settings spell it"
        )
    if not config.shard.holds(new):
        raise InputError(
            f"{config.shard.whereabouts(new)}; choose a name of this shard, or rename it in a store with no shard"
        )
    for retired in {old, new} & config.retired:
        raise InputError(f"{quoted(retired)} is retired; reinstate it first")
    merges, customer = any(name.link == new for name in stored), config.customer_of(new)
    is_listed = any(name.link == new for name in config.links.listed())
    if merges and not is_listed and customer not in (None, config.customer_of(old)):
        raise InputError(
            f"{quoted(new)} belongs to {quoted(customer)} by [defaults], and the merge would give "
            f"it to the customer of {quoted(old)}; list it in the settings with its customer first"
        )
    seal_journal(store, now, zone=config.zone)
    entry = _signed_entry("rename", old, 0, asked, now)
    item = corrections.rename(
        store, msgspec.structs.replace(entry, end=0, renamed_to=StreamName(new, ""))
    )
    return item.as_json() | {"merged": merges}


def retire_link(store: Store, link: str, asked: RetireRequest, config: Config, now: int) -> Json:
    link, at = (
        known_link(link, as_stored(store, config), store.catalog.numbers()),
        asked.second(config, now),
    )
    with store.ledger.writing():
        if (since := store.trail.retired().get(link)) is not None:
            raise InputError(f"{quoted(link)} has been retired since {iso(since)}")
        return store.trail.add(_signed_entry("retirement", link, at, asked, now)).as_json()


def reinstate_link(store: Store, link: str, signed: Signed, config: Config, now: int) -> Json:
    link = known_link(link, as_stored(store, config), store.catalog.numbers())
    for entry in store.trail.in_force(["retirement"]):
        if entry.link == link and entry.id is not None:
            return withdraw_entry(store, "retirement", entry.id, signed, now)
    raise InputError(f"{quoted(link)} is not retired")


def _signed_entry(kind: EntryKind, link: str, start: int, signed: Signed, now: int) -> Entry:
    reason, author = signed.reason.strip(), signed.author.strip()
    return Entry(
        kind=kind, start=start, end=END_OF_TIME, link=link, reason=reason, author=author, made=now
    )


def link_listing(store: Store, config: Config, now: int) -> Json:
    """Every stored or listed link, and the trail of renames and retirements."""
    with snapshot(store, now) as stored:
        sealed, retired = stored.plan.sealed, store.trail.retired()
        listed, newest = as_stored(store, config).named_links(), _newest_seconds(store, stored)
        trail: list[TrailItem] = store.trail.items("rename", "retirement")
    own: dict[str, list[int]] = {link: [] for link in listed}
    for stream, name in sealed.names.items():
        own.setdefault(name.link, []).extend([stream] * bool(sealed.samples[stream]))
    former: dict[str, list[str]] = {}
    for old, new in stored.renames.links.items():
        former.setdefault(new, []).append(old)
    links = [
        {
            "link": link,
            "directions": sorted(sealed.names[n].direction for n in streams),
            "samples": sum(sealed.samples[n] for n in streams),
            "last_sample": iso(int(newest[streams].max())) if streams else None,
            "listed": link in listed,
            "retired": iso(retired[link]) if link in retired else None,
            "former_names": sorted(former.get(link, ())),
        }
        for link, streams in sorted(own.items())
        if streams or link in listed
    ]
    return {"links": links, "trail": [item.as_json() for item in trail]}


def _newest_seconds(store: Store, stored: Snapshot) -> Ints:
    """By stream. The tails know best, since sealing may have reached samples that are now discarded."""
    tails = store.heads.of(ints(sorted(stored.names))).tails.then(stored.plan.change.tails)
    newest, last = stored.plan.sealed.until - 1, tails.samples[lasts(tails.samples.stream)]
    newest[last.stream] = last.second
    return newest
