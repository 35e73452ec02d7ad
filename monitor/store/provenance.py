"""Tells a store from a copy of it. Both would otherwise answer to one name at an MQTT broker."""

import secrets
import socket
import sqlite3
from contextlib import suppress
from pathlib import Path

import msgspec

from monitor.store.connection import as_it_is
from monitor.store.folders import hand_over, sync
from monitor.store.schema import JOURNAL, LEDGER

PROVENANCE_FILE, ROSTER_FILE = "provenance.json", "mqtt-sessions.json"


class Home(msgspec.Struct, frozen=True):
    """Where a daemon last ran on the store."""

    path: str
    inode: int
    machine: str


class Provenance(msgspec.Struct, frozen=True):
    identity: str  # what brokers know the store by
    home: Home | None = None
    copy_of: str | None = None  # the original's path, until this store is promoted


def _home_of(folder: Path) -> Home:
    machine = socket.gethostname()  # containers seldom have an id
    with suppress(OSError):
        machine = Path("/etc/machine-id").read_text().strip() or machine
    return Home(str(folder.resolve()), folder.stat().st_ino, machine)


def _recorded(folder: Path) -> Provenance | None:
    try:
        return msgspec.json.decode((folder / PROVENANCE_FILE).read_bytes(), type=Provenance)
    except (FileNotFoundError, NotADirectoryError, msgspec.MsgspecError, UnicodeError):
        return None


def provenance_of(folder: Path, store_id: str) -> Provenance:
    """As it stands here and now. Changes nothing."""
    here, known = _home_of(folder), _recorded(folder) or Provenance(store_id)
    copy_of = known.copy_of
    if copy_of is None and known.home and _may_live_on(known, known.home, here):
        copy_of = known.home.path
    return Provenance(known.identity, here, copy_of)


def _may_live_on(known: Provenance, then: Home, here: Home) -> bool:
    """Whether the original may still be where these files were."""
    former = Path(then.path)
    try:
        if former.exists() and not former.samefile(here.path):
            other = _recorded(former)
            if other and other.identity == known.identity and other.copy_of is None:
                return other.home is not None and other.home.inode == former.stat().st_ino
    except OSError:  # hidden from us, which is not the same as gone
        return then.inode != here.inode
    # On another machine, a move and a copy look the same. Only taking a copy for a move loses data.
    return then.inode != here.inode and then.machine != here.machine


def settle(folder: Path, store_id: str) -> Provenance:
    """For a daemon's start. A copy then stays one, whatever becomes of its original."""
    found = provenance_of(folder, store_id)
    if found != _recorded(folder):
        with suppress(OSError):  # a full disk; the next start comes to the same verdict
            write_record(folder / PROVENANCE_FILE, found)
    return found


def mark_as_copy(original: Path, store_id: str, copy: Path) -> None:
    known = provenance_of(original, store_id)
    copy_of = known.copy_of or str(original.resolve())
    write_record(copy / PROVENANCE_FILE, Provenance(known.identity, copy_of=copy_of))
    with suppress(FileNotFoundError):
        (copy / ROSTER_FILE).write_bytes((original / ROSTER_FILE).read_bytes())


def mark_an_older_backup(folder: Path) -> None:
    """The first release left no mark on its backups, and converting one wipes out the signs."""
    with suppress(sqlite3.Error, UnicodeError), as_it_is(folder / LEDGER.file_name) as ledger:
        # SQLite counts changes to the schema, and begins again at 1 in a copy that it makes.
        sql = "SELECT * FROM pragma_user_version, pragma_schema_version"
        if ledger.execute(sql).fetchone() != (1, 1) or _recorded(folder):
            return
        with as_it_is(folder / JOURNAL.file_name) as journal:
            sql = "SELECT coalesce(max(end), 0) FROM uptime"
            last_ran = max(each.execute(sql).fetchone()[0] for each in (ledger, journal))
        # If a daemon has run since its files were written, it was restored, and is the original.
        files = (*folder.glob("archive/*/*.parquet"), *folder.glob("archive"))
        if all(last_ran <= path.stat().st_mtime for path in files):
            for (identity,) in ledger.execute("SELECT id FROM store"):
                copy = Provenance(identity, copy_of="the store that was backed up")
                write_record(folder / PROVENANCE_FILE, copy)


def promote(folder: Path, copy: Provenance, standby: bool) -> None:
    """Gives a copy its original's sessions, or as a standby new ones of its own."""
    if standby:
        (folder / ROSTER_FILE).unlink(missing_ok=True)
    identity = secrets.token_hex(6) if standby else copy.identity
    write_record(folder / PROVENANCE_FILE, Provenance(identity, _home_of(folder)))


def write_record(path: Path, record: object) -> None:
    draft = path.with_suffix(".new")
    draft.write_bytes(msgspec.json.encode(record))
    hand_over(draft)
    sync(draft)
    draft.replace(path)
