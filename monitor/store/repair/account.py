"""What a repair tells the operator."""

from collections.abc import Iterator

from monitor.accounting.notices import Notice
from monitor.accounting.periods import iso
from monitor.store.repair.files import Files
from monitor.store.repair.losses import unconfirmed_contents
from monitor.store.repair.rebuilding import Rebuilt
from monitor.store.repair.salvage import Salvage
from monitor.store.store import Store


def account_of(
    store: Store,
    ledger: Salvage,
    journal: Salvage,
    files: Files,
    rebuilt: Rebuilt,
    lost: list[Notice],
) -> Iterator[str]:
    def count(table: str) -> str:
        return f"{store.ledger.value(f'SELECT count(*) FROM {table}'):,}"

    yield "Recovered:"
    archived = sum(file.rows for file in store.archive.files())
    yield f"  samples: {archived:,} in the archive, {len(store.journal.read()[0]):,} in the journal"
    yield f"  days of a stream: {count('quarters')}, of which {len(rebuilt.exact):,} from their samples"
    yield f"  entries: {count('entries')}; withdrawals: {count('withdrawals')}; periods of settings: {count('epochs')}"
    if ledger.rows["statements"]:
        yield f"  records of issued statements: {count('statements')}"
    yield from (f"  archive/{name}: its one bad byte is put right" for name in files.mended)

    names, lines = store.catalog.names_by_number(), []
    for file, samples in files.lost:
        lines.append(
            f"archive/{file.name}: {f'{samples:,}' if samples else 'its'} samples, from {iso(file.first)} to "
            f"{iso(file.last + 1)}. Their figures stand unless named below, but cannot be recomputed"
        )
    if batches := len(journal.unreadable("batches")):
        lines.append(f"batches of samples in the journal: {batches:,}")
    if "batches" in journal.unconfirmed:
        lines.append("the journal could not be confirmed, and may lack samples, late ones too")
    if contents := unconfirmed_contents(ledger.unconfirmed):
        lines.append(f"for any stream, perhaps some of: {'; '.join(contents)}")
    if ledger.unconfirmed & {"statements", "stated"}:
        lines.append(
            "perhaps the record of some statements. Their files still verify, but a later one "
            "may repeat a number or miss a difference"
        )
    if "store" in ledger.unconfirmed and not ledger.rows["store"]:
        lines.append("the store's id")
    lines += (
        f"{names[each.stream or 0]} from {iso(each.start)} to {iso(each.end)} "
        f"({each.end - each.start:,} s): {each.detail}"
        for each in lost
    )
    yield "Lost:" if lines else "Lost: nothing."
    yield from (f"  {line}" for line in lines)
