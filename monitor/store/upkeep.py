"""Keeps the archive small: merges little files, and lets old days go."""

from itertools import groupby

from monitor.accounting.steps import (
    DAY_S,
)
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.store.changes import empty_heads
from monitor.store.cutting import cut_bins
from monitor.store.folders import shared_lock
from monitor.store.journal import Uptime
from monitor.store.listing import ArchiveFile
from monitor.store.store import Store

_FULL_ROWS = 500_000
_FILES_TO_MERGE = 16


def upkeep(store: Store, now: int, retention_days: int, cuts: Cuts = no_cuts) -> bool:
    """Does one bounded piece of work. Gives True if there may be more."""
    expire(store, now, retention_days, cuts)
    merged = _merge_once(store, now)
    store.archive.tidy()
    if not merged:
        store.archive.sweep(older_than=now - 3600)
    return merged


def expire(store: Store, now: int, retention_days: int, cuts: Cuts) -> None:
    proven = min(now, _a_running_day_ago(store.uptime()))
    last_day = proven // DAY_S - retention_days - 1
    for day, group in groupby(store.archive.files(last_day=last_day), key=lambda file: file.day):
        # An old log that is being imported gets a day to arrive whole. A damaged page needs its samples.
        if max(file.written for file in group) < proven and store.days.is_whole(day):
            with store.ledger.writing():
                empty_heads(store)
                cut_bins(store, range(day, day + 1), cuts)
                store.archive.remove(store.archive.files(day, day))
                store.days.expire(day)


def _a_running_day_ago(uptime: list[Uptime]) -> int:
    """What the clock showed a day of running ago. A wrong clock must not empty the archive."""
    left = DAY_S
    for period in reversed(uptime):
        if period.end - period.start >= left:
            return period.end - left
        left -= period.end - period.start
    return 0


def _merge_once(store: Store, now: int) -> bool:
    archive = store.archive
    files = sorted(archive.files(), key=lambda file: (file.day, file.era))
    for (day, _), group in groupby(files, key=lambda file: (file.day, file.era)):
        small = [file for file in group if file.rows < _FULL_ROWS]
        closed = (day + 1) * DAY_S < now - 600
        crowded = len(small) >= _FILES_TO_MERGE or sum(file.rows for file in small) >= _FULL_ROWS
        if len(small) > 1 and (closed or crowded) and _merge(store, _up_to_full(small)):
            return True
    return False


def _up_to_full(files: list[ArchiveFile]) -> list[ArchiveFile]:
    rows = 0
    for count, file in enumerate(files, 1):
        rows += file.rows
        if rows >= _FULL_ROWS:
            return files[:count]
    return files


def _merge(store: Store, files: list[ArchiveFile]) -> bool:
    archive = store.archive
    with shared_lock(archive.folder):
        samples = archive.read_as_written(files)
    if files[0].day in archive.unreadable:
        return False
    names = store.catalog.names_by_number()
    with archive.drafts() as drafts:
        archive.write(samples, names, max(file.written for file in files), drafts, files[0].era)
        with store.ledger.writing():
            archive.enlist(drafts)
            archive.remove(files)
    return True
