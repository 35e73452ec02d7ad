"""The statements that were issued, and the figures that each one stated. Kept for good."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from monitor.store.database import Database
from monitor.store.folders import hand_over, sync

KEY_FILE, PUBLIC_KEY_FILE = "statement-key.pem", "statement-key.pub"


class Issued(NamedTuple):
    digest: str  # SHA-256 of the file
    customer: str
    period: str
    start: int
    end: int
    issue: int  # 1, and higher for a reissue
    made: int
    signer: str  # the fingerprint of its key


class Stated(NamedTuple):
    """What a statement said of a link or a service, for its own period or for one that it corrected."""

    link: str
    start: int
    end: int
    figures: str  # JSON


class ClosedPeriods:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def issued(self, customer: str | None = None) -> list[Issued]:
        """Oldest first."""
        self._ledger.confirm("statements")
        rows = self._ledger.rows(
            f"SELECT {', '.join(Issued._fields)} FROM statements NOT INDEXED "
            "WHERE customer = coalesce(?, customer) ORDER BY made, id",
            customer,
        )
        return [Issued(*row) for row in rows]

    def stated(self, customer: str) -> dict[str, list[Stated]]:
        """By the digest of each statement."""
        self._ledger.confirm("stated")
        found: dict[str, list[Stated]] = {each.digest: [] for each in self.issued(customer)}
        sql = f"SELECT statement, {', '.join(Stated._fields)} FROM stated ORDER BY id"
        for digest, *row in self._ledger.scan(sql):
            if digest in found:
                found[digest].append(Stated(*row))
        return found

    def add(self, statement: Issued, stated: list[Stated]) -> None:
        with self._ledger.writing():
            self._ledger.rows(
                "INSERT INTO statements VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", *statement
            )
            self._ledger.each(
                "INSERT INTO stated VALUES (NULL, ?, ?, ?, ?, ?)",
                ((statement.digest, *each) for each in stated),
            )

    def take_over(self, other: "ClosedPeriods", link: str, present: Callable[[str], str]) -> None:
        """The other store's statements that speak of a link, with the names that links have there now."""
        theirs, known = other.issued(), {each.digest for each in self.issued()}
        stated: Mapping[str, list[Stated]] = {
            digest: [row._replace(link=present(row.link)) for row in rows]
            for customer in {each.customer for each in theirs}
            for digest, rows in other.stated(customer).items()
        }
        for each in theirs:
            if each.digest not in known and any(row.link == link for row in stated[each.digest]):
                self.add(each, stated[each.digest])


def write_key_file(path: Path, content: bytes) -> None:
    """It appears whole, and the private one is at no time readable by anyone but its owner."""
    draft = path.with_name(f".{path.name}.new")
    draft.unlink(missing_ok=True)
    mode = 0o600 if path.name == KEY_FILE else 0o644
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(content)
    hand_over(draft)
    sync(draft)
    draft.replace(path)
    sync(path.parent)


def copy_keys(folder: Path, copy: Path) -> None:
    """Customers hold the key's fingerprint, so a restored store must go on signing with it."""
    for name in (KEY_FILE, PUBLIC_KEY_FILE):
        if (folder / name).exists():
            write_key_file(copy / name, (folder / name).read_bytes())
