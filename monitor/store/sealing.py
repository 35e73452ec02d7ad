"""Moves samples into the archive, and their verdicts into the ledger."""

from collections.abc import Callable

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import END_OF_TIME
from monitor.accounting.timeline.coverage import FUTURE_S
from monitor.store.catalog import with_rules
from monitor.store.journal import read_uptime, write_uptime
from monitor.store.planning import SealPlan, plan_seal
from monitor.store.store import Store


def seal(store: Store, samples: Samples, now: int, imported: bool = False) -> SealPlan:
    """All or nothing. An acknowledged sample is archived even if it cannot be judged."""
    with store.archive.drafts() as drafts, store.ledger.writing():
        patch = plan_seal(store, samples)
        kept = Samples.join([patch.fresh, Samples() if imported else patch.set_aside])
        store.archive.write(kept.in_order(), patch.sealed.names, now, drafts)
        store.archive.enlist(drafts)
        patch.revision.write(store)
        store.catalog.write_sealed(patch.sealed, np.unique(patch.fresh.stream).tolist())
        if imported:
            store.catalog.count_import()
    store.archive.tidy()
    return patch


def seal_journal(store: Store, now: int, before: int = END_OF_TIME) -> SealPlan | None:
    """Seals the journal's samples before a second, and any that are late.

    Newer ones stay, so that stragglers can join them without being late.
    """
    samples, through = store.journal.read()
    uptime = read_uptime(store.journal.database)
    ripe = samples.second < np.maximum(store.catalog.sealed().until, before)[samples.stream]
    patch = seal(store, samples[ripe], now) if ripe.any() else None
    with store.ledger.writing():
        write_uptime(store.ledger, uptime)
    newest_uptime = max((period.id for period in uptime), default=0)
    store.journal.trim(
        through if patch else 0, samples[~ripe] if patch else Samples(), newest_uptime
    )
    return patch


def adopt_rules(
    store: Store, rules_for: Callable[[StreamName], Rules], now: int
) -> list[StreamName]:
    """Lets new settings judge the time after each stream's newest sample. Gives those changed."""
    waiting, _ = store.journal.read()
    changed = []
    with store.ledger.writing():
        sealed = store.catalog.sealed()
        np.maximum.at(sealed.until, waiting.stream, waiting.second + 1)
        for stream, epochs in store.catalog.epochs_by_stream().items():
            old, new = epochs[-1][1], rules_for(sealed.names[stream])
            if new != old:
                start = max(int(sealed.until[stream]), epochs[-1][0])
                if start > now + FUTURE_S + 1:  # the mark of a clock that was wrong
                    start = now
                if new.missing != old.missing:
                    start = max(start, now)  # the silence so far has been judged already
                store.catalog.write_history(stream, with_rules(epochs, start, END_OF_TIME, new))
                changed.append(sealed.names[stream])
    return changed
