"""A journal's batch, a head and a page, damaged. Each is found out, or reads as it was written."""

import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from monitor.accounting.seconds.summary import Summary
from monitor.config.load import config_from
from monitor.store.heads import head_in
from monitor.store.journal import batch_in
from monitor.store.packing import DamageError, packed_arrays, rows_in, sample_arrays
from monitor.store.pages import QUARTERS, day_starts
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from tests.support.reports import journal
from tests.support.samples import MARCH, scripted


@cache
def _stored():
    """A batch, a head, and a page of runs with its place."""
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder), create=True) as store:
        # Only what a later seal follows leaves the head for a page.
        for start in (MARCH, MARCH + 2 * 86_400):
            journal(store, scripted("12g 3r 11U 11g", start), config_from({}))
            batch = store.journal.database.value("SELECT samples FROM batches")
            seal_journal(store, start + 100)
        *place, page = store.ledger.rows("SELECT stream, day, last, runs FROM quarters")[0]
        return batch, store.ledger.value("SELECT content FROM heads"), page, place


def _page(blob):
    place = _stored()[-1]
    if not QUARTERS.is_whole([*place, blob], ["runs"]):
        raise DamageError
    return rows_in([blob[:-4]], day_starts([place]), Summary().runs).tobytes()


_READERS = [
    lambda blob: packed_arrays(sample_arrays(batch_in(blob))),
    lambda blob: head_in(blob).packed(),
    _page,
]


@cache
def _as_written(kind):
    return _READERS[kind](_stored()[kind])


def seeds():
    return [bytes([kind]) + _stored()[kind] for kind in range(len(_READERS))]


def check(data):
    kind = sum(data[:1]) % len(_READERS)
    written = _as_written(kind)
    with suppress(DamageError):
        assert _READERS[kind](data[1:]) == written
