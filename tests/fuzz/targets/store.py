"""A journal's batch, a head and a page, damaged. Each is found out, or is well formed.

Each input is also tried with its checksum put right, to reach what lies behind that.
"""

import tempfile
from contextlib import suppress
from pathlib import Path

from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import key
from monitor.config.load import config_from
from monitor.store.heads import head_in
from monitor.store.journal import batch_in
from monitor.store.packing import DamageError, compressed, decompressed, rows_in, with_checksum
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from tests.support.reports import journal
from tests.support.samples import MARCH, scripted


def _stored():
    """A batch, a head, and a page of runs."""
    with tempfile.TemporaryDirectory() as folder, Store(Path(folder), create=True) as store:
        # Only what a later seal follows leaves the head for a page.
        for start in (MARCH, MARCH + 2 * 86_400):
            journal(store, scripted("12g 3r 11U 11g", start), config_from({}))
            batch = store.journal.database.value("SELECT samples FROM batches")
            seal_journal(store, start + 100)
        page = store.ledger.value("SELECT runs FROM quarters LIMIT 1")
        return batch, store.ledger.value("SELECT content FROM heads"), page


def seeds():
    batch, head, page = _stored()
    return [b"\0" + batch, b"\1" + head, b"\2" + decompressed(head), b"\3" + page]


def check(data):
    kind, blob = sum(data[:1]) % 4, data[1:]
    for each in (blob, with_checksum(blob[:-4])):
        with suppress(DamageError):
            if kind == 3:
                rows_in([each[:-4]], key([1], MARCH), Summary().runs)
            elif kind == 0:
                _check_samples(batch_in(each))
            else:
                _check_samples(head_in(compressed(each) if kind == 2 else each).tails.samples)


def _check_samples(samples):
    columns = samples.stream, samples.time_ns, *samples.fields.values()
    assert len(set(map(len, columns))) == 1
