"""Opens the parts of a store together. Each thread needs a Store of its own."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Self

from monitor.accounting.names import StreamName
from monitor.errors import StoreError
from monitor.store.archive import Archive
from monitor.store.catalog import Catalog
from monitor.store.closed_periods import ClosedPeriods
from monitor.store.connection import DamagedStoreError, as_it_is, cannot
from monitor.store.database import Database
from monitor.store.days import Days
from monitor.store.folders import hand_over, lock_at_once, make_folders, sole_lock
from monitor.store.handovers import Handovers
from monitor.store.heads import Heads
from monitor.store.journal import Journal, Uptime, read_uptime
from monitor.store.provenance import mark_an_older_backup
from monitor.store.schema import JOURNAL, LEDGER, SPARES
from monitor.store.trail import Trail

_QUICKLY_VERIFIED_BYTES = 2**26
DAMAGED, REPAIRED = "damaged", "repair.ready"
"""The folders for what a repair takes out of the store, and for what it is about to put in."""


class Store:
    def __init__(
        self, folder: Path, create: bool = False, patience_s: float = 60, as_daemon: bool = False
    ) -> None:
        """`as_daemon` says that the caller holds `sole_daemon`."""
        self.folder, self.patience_s = folder, patience_s
        try:
            new_files = _prepare(folder, create)
            if not as_daemon:
                heed_an_older_daemon(folder)
            mark_an_older_backup(folder)
            with ExitStack() as opened:
                opened.enter_context(in_use(folder))
                self.ledger = opened.enter_context(closing(Database(folder, LEDGER, patience_s)))
                journal = opened.enter_context(closing(Database(folder, JOURNAL, patience_s)))
                (folder / "archive").mkdir(exist_ok=True)
                for path in new_files:
                    if path.exists():
                        hand_over(path)
                self._opened = opened.pop_all()
        except OSError as error:
            raise cannot(f"open the store {folder}", error) from None
        self.journal = Journal(journal)
        self.trail = Trail(self.ledger)
        self.catalog = Catalog(self.ledger, self.trail)
        self.heads = Heads(self.ledger)
        self.days = Days(self.ledger)
        self.archive = Archive(folder / "archive", self.ledger, self.catalog)
        self.handovers = Handovers(self.ledger)
        self.closed = ClosedPeriods(self.ledger)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @property
    def id(self) -> str:
        return str(self.catalog.about_store("id"))

    def verify(self, quickly: bool = False) -> None:
        """`quickly` leaves out a large ledger's pages, which are checked as they are read."""
        is_large = quickly and self.ledger.path.stat().st_size > _QUICKLY_VERIFIED_BYTES
        large_tables = "quarters", "outlines", "expired", "clear_sky", "stated"
        self.ledger.verify(but=large_tables if is_large else ())
        self.journal.database.verify()

    def damage_met(self) -> set[str]:
        """All that reading and writing have worked around so far."""
        databases = self.ledger, self.journal.database
        spares = (
            f"{each.spare.path}: {each.spare.damage.cause}"
            for each in databases
            if each.spare.damage
        )
        return {*spares, *self.archive.unreadable.values()}.union(*(d.survived for d in databases))

    def uptime(self) -> list[Uptime]:
        """In the order they were recorded, which a stepping clock does not disturb."""
        # The journal first: what leaves it meanwhile has reached the ledger.
        newest = read_uptime(self.journal.database)
        return sorted({each.id: each for each in (*read_uptime(self.ledger), *newest)}.values())


def stored_names(folder: Path) -> list[StreamName]:
    """Present and former ones. It upgrades nothing, and gives none of what it cannot read."""
    names: list[StreamName] = []
    with suppress(sqlite3.Error, UnicodeError), as_it_is(folder / LEDGER.file_name) as ledger:
        for sql in ("streams WHERE link != ''", "entries WHERE kind = 'rename'"):
            names += [StreamName(link) for (link,) in ledger.execute(f"SELECT link FROM {sql}")]
    return names


def is_blank(database: Path) -> bool:
    """SQLite would begin such a file anew, and delete its write-ahead log."""
    return not database.exists() or not database.stat().st_size


def has_lost_its_journal(folder: Path) -> bool:
    """A store that is being made has none yet, and nor has a copy of a ledger alone."""
    journal = folder / JOURNAL.file_name
    had_one = journal.exists() or any(folder.glob(f"{SPARES}/*")) or _has_samples(folder)
    return (
        is_blank(journal)
        and had_one
        and (bool(stored_names(folder)) or is_blank(folder / LEDGER.file_name))
    )


def _has_contents(folder: Path) -> bool:
    files = [name for kind in (LEDGER, JOURNAL) for name in (kind.file_name, kind.spare_name)]
    return not all(is_blank(folder / name) for name in files) or _has_samples(folder)


def _has_samples(folder: Path) -> bool:
    return any(folder.glob("archive/*/*.parquet"))


def require_store(folder: Path) -> None:
    """Raises unless there is one, whole or not, that may be opened."""
    if (folder / REPAIRED).exists():
        raise StoreError(f"a repair of {folder} has not ended; run `satlink repair --yes` again")
    if not _has_contents(folder):
        raise StoreError(
            f"there is no store in {folder}; `satlink run` or `satlink replay --store` makes "
            "one, and [storage] path says where"
        )


@contextmanager
def in_use(folder: Path, alone: bool = False) -> Iterator[None]:
    """Every process that has the store open holds this, and a repair holds it alone."""
    make_folders(spares := folder / SPARES)
    with lock_at_once(spares, alone) as held:
        if not held:
            doing = "open in another command" if alone else "being repaired"
            raise StoreError(f"the store {folder} is {doing}; try again when that has ended")
        yield


def _prepare(folder: Path, create: bool) -> list[Path]:
    """The files that opening will make."""
    ledger, journal = folder / LEDGER.file_name, folder / JOURNAL.file_name
    if create and not (folder / REPAIRED).exists() and not _has_contents(folder):
        folder.mkdir(parents=True, exist_ok=True)
    else:
        require_store(folder)
        if is_blank(ledger) or has_lost_its_journal(folder):
            lost = ledger if is_blank(ledger) else journal
            raise DamagedStoreError(lost, "it is missing or empty, though the store is not")
    paths = [Path(f"{file}{end}") for file in (ledger, journal) for end in ("", "-wal", "-shm")]
    return [path for path in (*paths, folder / "archive") if not path.exists()]


def heed_an_older_daemon(folder: Path) -> None:
    """Converting its store would stop it from storing, and polled modems keep no backlog."""
    with suppress(sqlite3.Error, UnicodeError), as_it_is(folder / LEDGER.file_name) as ledger:
        (version,) = ledger.execute("PRAGMA user_version").fetchone()
        if 0 < version < LEDGER.version:
            with sole_lock(folder) as alone:
                if not alone:
                    raise StoreError(
                        f"the store {folder} has an older format, and a daemon is using it. "
                        "If that is an older release, restart it first. Nothing was changed"
                    )


@contextmanager
def sole_daemon(folder: Path) -> Iterator[None]:
    with ExitStack() as held:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            alone = held.enter_context(sole_lock(folder))
        except OSError as error:
            raise cannot(f"open the store {folder}", error) from None
        if not alone:
            raise StoreError(
                f"another daemon is already using the store {folder}; "
                "stop it, or give this one its own [storage] path"
            )
        yield
