"""Moves samples into the archive, and their summary into the ledger."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from itertools import pairwise

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import END_OF_TIME, Ints, firsts, ints
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.store.ended_months import months_changed, out_of_their_month
from monitor.store.epochs import with_rules
from monitor.store.folders import turn
from monitor.store.heads import STREAMS_AT_ONCE
from monitor.store.journal import read_uptime, write_uptime
from monitor.store.notices import extend_notices, move_notices
from monitor.store.planning import plan_seal
from monitor.store.store import Store
from monitor.times import NS


@dataclass(frozen=True)
class Outcome:
    fresh: Samples = field(default_factory=Samples)  # what the archive did not hold yet
    set_aside: Samples = field(default_factory=Samples)  # late for a day whose samples are gone
    notices: Sequence[Notice] = ()  # new ones, of ended months


def seal(
    store: Store, samples: Samples, now: int, imported: bool = False, cuts: Cuts = no_cuts
) -> Outcome:
    """All or nothing. An acknowledged sample is archived even if it cannot be judged."""
    return _seal(store, samples, now, imported, cuts, ints([]))


def _seal(
    store: Store, samples: Samples, now: int, imported: bool, cuts: Cuts, stray: Ints
) -> Outcome:
    with store.archive.drafts() as drafts, store.ledger.writing():
        ordered, plans = store.catalog.renumbered(samples).in_order(), []
        names: dict[int, StreamName] = {}
        starts = np.flatnonzero(firsts(ordered.stream // STREAMS_AT_ONCE)).tolist()
        for some in (ordered[a:b] for a, b in pairwise([*starts, len(ordered)])):
            streams = some.stream[firsts(some.stream)]
            plan = plan_seal(store, some, cuts, streams)
            plan.change.write(store)
            store.catalog.write_sealed(plan.sealed, streams.tolist())
            extend_notices(store.ledger, plan.unlearnt if imported else plan.notices(), now)
            names |= plan.sealed.names
            plans.append((plan.fresh, plan.set_aside, plan.fresh is some))
        all_fresh = all(whole for *_, whole in plans)
        fresh = ordered if all_fresh else Samples.join(plan[0] for plan in plans)
        set_aside = Samples.join(plan[1] for plan in plans)
        kept = fresh if imported else Samples.join([fresh, set_aside]).in_order()
        store.archive.write(kept, names, now, drafts)
        store.archive.enlist(drafts)
        if imported:
            store.catalog.count_import()
        notices = extend_notices(store.ledger, months_changed(stray, fresh), now)
    store.archive.tidy()
    return Outcome(fresh, set_aside, notices)


def seal_journal(
    store: Store, now: int, before: int = END_OF_TIME, cuts: Cuts = no_cuts, zone: tzinfo = UTC
) -> Outcome:
    """Seals the journal's samples before a second, and any that are late.

    Newer ones stay, so that stragglers can join them without being late.
    """
    # One at a time: a second seal of the same samples would bring back any discarded meanwhile.
    with turn(store.folder / "sealing.lock", store.patience_s):
        return _seal_journal(store, now, before, cuts, zone)


def _seal_journal(store: Store, now: int, before: int, cuts: Cuts, zone: tzinfo) -> Outcome:
    samples, through = store.journal.read()
    samples, uptime = store.catalog.renumbered(samples), read_uptime(store.journal.database)
    until = store.catalog.sealed_until()
    stray = out_of_their_month(samples, until, zone, now)
    is_ripe = samples.time_ns < (np.maximum(until, before) * NS)[samples.stream]
    ripe, kept = samples.in_order(is_ripe), samples.in_order(~is_ripe & is_ripe.any())
    del samples
    outcome = _seal(store, ripe, now, False, cuts, stray) if len(ripe) else Outcome()
    with store.ledger.writing():
        write_uptime(store.ledger, uptime)
        moved = move_notices(store.journal.database, store.ledger)
    newest_uptime = max((period.id for period in uptime), default=0)
    store.journal.trim(through if len(ripe) else 0, kept, newest_uptime, moved)
    return outcome


def adopt_rules(
    store: Store, rules_for: Callable[[StreamName], Rules], now: int
) -> list[StreamName]:
    """Lets new settings judge the time after each stream's newest sample. Gives those changed."""
    waiting = store.catalog.renumbered(store.journal.read()[0])
    changed = []
    with store.ledger.writing():
        sealed, epochs = store.catalog.sealed(), store.catalog.epochs()
        np.maximum.at(sealed.until, waiting.stream, waiting.second + 1)
        for stream, name in sealed.names.items():
            (since, old), new = epochs[stream][-1], rules_for(name)
            if new != old:
                start = max(int(sealed.until[stream]), since)
                if start > now + FUTURE_S + 1:  # the mark of a clock that was wrong
                    start = now
                if new.missing != old.missing:
                    start = max(start, now)  # the silence so far has been judged already
                store.catalog.write_epochs(
                    stream, with_rules(epochs[stream], start, END_OF_TIME, new)
                )
                changed.append(name)
    return changed
