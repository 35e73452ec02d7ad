"""The archive's files: their names, and the ledger's list of them."""

import secrets
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, NamedTuple

from monitor.accounting.periods import moment
from monitor.store.database import Database

NAME_PATTERN = "DDDD-DD-DD/DDDDDD-????????.parquet".replace("D", "[0-9]")
_TIME_IN_NAME = "%Y-%m-%d/%H%M%S"


class ArchiveFile(NamedTuple):
    name: str
    day: int
    first: int
    last: int
    rows: int
    written: int
    era: int  # the last discard made before its samples came; only later ones apply to them


def listed_files(ledger: Database, first_day: int = 0, last_day: int = 2**31) -> list[ArchiveFile]:
    ledger.confirm("files", (first_day, last_day))
    rows = ledger.rows(
        "SELECT name, day, first, last, rows, written, era FROM files "
        "WHERE day BETWEEN ? AND ? AND state != 'garbage' ORDER BY day, first",
        first_day,
        last_day,
    )
    return [ArchiveFile(*row) for row in rows]


def new_name(first: int) -> str:
    return f"{moment(first):{_TIME_IN_NAME}}-{secrets.token_hex(4)}.parquet"


def first_second_of(name: str) -> int:
    began = datetime.strptime(name.rpartition("-")[0], _TIME_IN_NAME).replace(tzinfo=UTC)
    return int(began.timestamp())


def hidden(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def open_file(archive: Path, name: str) -> IO[bytes]:
    # In this order, since the file may be given its real name at any moment.
    try:
        return hidden(archive / name).open("rb")
    except FileNotFoundError:
        return (archive / name).open("rb")


def file_path(archive: Path, name: str) -> Path:
    """While nobody else has the store open."""
    return draft if (draft := hidden(archive / name)).exists() else archive / name
