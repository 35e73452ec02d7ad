"""Moves samples into the archive, and their summary into the ledger."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import END_OF_TIME, firsts
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.store.catalog import with_rules
from monitor.store.ended_months import months_changed, out_of_their_month
from monitor.store.journal import read_uptime, write_uptime
from monitor.store.notices import extend_notices, move_notices
from monitor.store.planning import SealPlan, plan_seal
from monitor.store.store import Store


@dataclass(frozen=True)
class JournalSealed:
    set_aside: Samples
    notices: list[Notice]


def seal(
    store: Store, samples: Samples, now: int, imported: bool = False, cuts: Cuts = no_cuts
) -> SealPlan:
    """All or nothing. An acknowledged sample is archived even if it cannot be judged."""
    return _seal(store, samples, now, imported, cuts, lambda _: None)


def _seal(
    store: Store,
    samples: Samples,
    now: int,
    imported: bool,
    cuts: Cuts,
    also: Callable[[SealPlan], None],
) -> SealPlan:
    with store.archive.drafts() as drafts, store.ledger.writing():
        plan = plan_seal(store, samples, cuts)
        kept = Samples.join([plan.fresh, Samples() if imported else plan.set_aside])
        store.archive.write(kept.in_order(), plan.sealed.names, now, drafts)
        store.archive.enlist(drafts)
        plan.change.write(store)
        store.catalog.write_sealed(
            plan.sealed, plan.fresh.stream[firsts(plan.fresh.stream)].tolist()
        )
        if imported:
            store.catalog.count_import()
        also(plan)
    store.archive.tidy()
    return plan


def seal_journal(
    store: Store, now: int, before: int = END_OF_TIME, cuts: Cuts = no_cuts, zone: tzinfo = UTC
) -> JournalSealed:
    """Seals the journal's samples before a second, and any that are late.

    Newer ones stay, so that stragglers can join them without being late.
    """
    samples, through = store.journal.read()
    samples, uptime = store.catalog.renumbered(samples), read_uptime(store.journal.database)
    until = store.catalog.sealed().until
    ripe = samples.second < np.maximum(until, before)[samples.stream]
    stray, notices = out_of_their_month(samples, until, zone, now), list[Notice]()

    def notice(plan: SealPlan) -> None:
        notices.extend(extend_notices(store.ledger, months_changed(stray, plan.fresh), now))

    set_aside = (
        _seal(store, samples[ripe], now, False, cuts, notice).set_aside if ripe.any() else Samples()
    )
    with store.ledger.writing():
        write_uptime(store.ledger, uptime)
        moved = move_notices(store.journal.database, store.ledger)
    newest_uptime = max((period.id for period in uptime), default=0)
    store.journal.trim(
        through * bool(ripe.any()), samples[~ripe & ripe.any()], newest_uptime, moved
    )
    return JournalSealed(set_aside, notices)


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
