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
from monitor.store.database import Database
from monitor.store.days import Days
from monitor.store.folders import hand_over, sole_lock
from monitor.store.handovers import Handovers
from monitor.store.heads import Heads
from monitor.store.journal import Journal, Uptime, read_uptime
from monitor.store.schema import JOURNAL, LEDGER
from monitor.store.trail import Trail

_QUICKLY_VERIFIED_BYTES = 2**26
_held_by_us: set[Path] = set()


class Store:
    def __init__(self, folder: Path, create: bool = False, patience_s: float = 60) -> None:
        self.folder, self.patience_s = folder, patience_s
        try:
            new_files = _prepare(folder, create)
            _spare_an_older_daemon(folder)
            with ExitStack() as opened:
                self.ledger = opened.enter_context(closing(Database(folder, LEDGER, patience_s)))
                journal = opened.enter_context(closing(Database(folder, JOURNAL, patience_s)))
                (folder / "archive").mkdir(exist_ok=True)
                for path in new_files:
                    if path.exists():
                        hand_over(path)
                self._opened = opened.pop_all()
        except OSError as error:
            raise StoreError(f"cannot open the store {folder}: {error.strerror}") from None
        self.journal = Journal(journal)
        self.trail = Trail(self.ledger)
        self.catalog = Catalog(self.ledger, self.trail)
        self.heads = Heads(self.ledger)
        self.days = Days(self.ledger)
        self.archive = Archive(folder / "archive", self.ledger, self.catalog)
        self.handovers = Handovers(self.ledger)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @property
    def id(self) -> str:
        return str(self.ledger.value("SELECT id FROM store"))

    def verify(self, quickly: bool = False) -> None:
        """`quickly` leaves out a large ledger's pages, which are checked as they are read."""
        is_large = quickly and self.ledger.path.stat().st_size > _QUICKLY_VERIFIED_BYTES
        self.ledger.verify(but=("quarters", "outlines") if is_large else ())
        self.journal.database.verify()

    def uptime(self) -> list[Uptime]:
        """In the order they were recorded, which a stepping clock does not disturb."""
        # The journal first: what leaves it meanwhile has reached the ledger.
        newest = read_uptime(self.journal.database)
        return sorted({each.id: each for each in (*read_uptime(self.ledger), *newest)}.values())


def _ledger_as_it_is(folder: Path) -> closing[sqlite3.Connection]:
    """Read-only, and in whatever format it has."""
    address = f"{(folder / LEDGER.file_name).absolute().as_uri()}?mode=ro"
    return closing(sqlite3.connect(address, uri=True))


def stored_names(folder: Path) -> list[StreamName]:
    """Present and former ones. It upgrades nothing, and gives none of what it cannot read."""
    names: list[StreamName] = []
    with suppress(sqlite3.Error), _ledger_as_it_is(folder) as ledger:
        for sql in ("streams WHERE link != ''", "entries WHERE kind = 'rename'"):
            names += [StreamName(link) for (link,) in ledger.execute(f"SELECT link FROM {sql}")]
    return names


def _prepare(folder: Path, create: bool) -> list[Path]:
    """The files that opening will make."""
    ledger, journal = folder / LEDGER.file_name, folder / JOURNAL.file_name
    if not ledger.exists() or not (ledger.stat().st_size or Path(f"{ledger}-wal").exists()):
        if journal.exists() or any(folder.glob("archive/*/*.parquet")):
            raise StoreError(
                f"{ledger} is missing or empty, though the store holds samples. {LEDGER.if_damaged}"
            )
        if not create:
            raise StoreError(
                f"there is no store in {folder}; `satlink run` or `satlink replay --store` makes "
                "one, and [storage] path says where"
            )
        folder.mkdir(parents=True, exist_ok=True)
    paths = [Path(f"{file}{end}") for file in (ledger, journal) for end in ("", "-wal", "-shm")]
    return [path for path in (*paths, folder / "archive") if not path.exists()]


def _spare_an_older_daemon(folder: Path) -> None:
    """Converting its store would stop it from storing, and polled modems keep no backlog."""
    with suppress(sqlite3.Error), _ledger_as_it_is(folder) as ledger:
        (version,) = ledger.execute("PRAGMA user_version").fetchone()
        if 0 < version < LEDGER.version and folder.resolve() not in _held_by_us:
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
            raise StoreError(f"cannot open the store {folder}: {error.strerror}") from None
        if not alone:
            raise StoreError(
                f"another daemon is already using the store {folder}; "
                "stop it, or give this one its own [storage] path"
            )
        _held_by_us.add(folder.resolve())
        held.callback(_held_by_us.remove, folder.resolve())
        yield
