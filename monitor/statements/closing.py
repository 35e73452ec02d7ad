"""Closing a period: from the list of what is unsettled to the signed file and the ledger's record."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from monitor import __version__
from monitor.accounting.periods import iso
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.config.model import Config
from monitor.errors import InputError, StoreError, quoted
from monitor.statements.container import BASIS, COVER, FIGURES, REPORT, write_container
from monitor.statements.cover import Cover
from monitor.statements.drafting import Draft, NothingToCloseError
from monitor.statements.keys import fingerprint, station_key
from monitor.statements.printing import build_digest, report_page
from monitor.statements.reckoning import RULES_VERSION
from monitor.statements.sample_parts import sample_parts
from monitor.statements.verifying import verified
from monitor.store.closed_periods import KEY_FILE, Issued, Stated
from monitor.store.connection import cannot
from monitor.store.folders import make_folders, sync, turn
from monitor.store.settings import as_stored
from monitor.store.snapshot import snapshot
from monitor.store.statement_files import StatementFiles
from monitor.store.store import Store
from monitor.views import wording as w
from monitor.views.rendering import as_json, render

ONLY_IN_STORE = Path()
"""A target, known by its identity."""
_LOCK_FILE = "closing.lock"


class NotEndedError(InputError):
    pass


@contextmanager
def drafted(store: Store, config: Config, customer: str, period: str, now: int) -> Iterator[Draft]:
    present = as_stored(store, config)
    bought = present.bought_by(customer, {name.link for name in store.catalog.numbers()})
    if not bought:
        raise NothingToCloseError(f"no link or service has customer = {quoted(customer)}")
    for service in filter(present.services.__contains__, bought):
        for member in sorted(present.services.needed_by([service])):
            if present.customer_of(member) not in (None, customer):
                raise InputError(
                    f"the service {quoted(service)} needs {quoted(member)}, which is another customer's, "
                    "and a statement would hand its samples over. Give a shared link no customer"
                )
    with snapshot(store, now, bought, present.services) as stored:
        draft = Draft(store, stored, config, customer, bought, period)
        # Its last seconds may yet begin an outage.
        if now < draft.covered.end + DECIDING_S:
            raise NotEndedError(
                f"{draft.covered.period} has not ended for {quoted(customer)}: it runs until "
                f"{w.local_time(iso(draft.covered.end), config.zone)}"
            )
        yield draft


def close_period(
    store: Store,
    config: Config,
    customer: str,
    period: str,
    now: int,
    target_of: Callable[[Draft], Path | None],
    tell: Callable[[str], None],
) -> tuple[Issued, Path] | None:
    """`target_of` is shown the draft before anything is written, and may decline it.

    The store keeps a copy, whatever the target.
    """
    files, scratch = StatementFiles(store.folder), None
    with turn(store.folder / _LOCK_FILE, store.patience_s):
        try:
            with drafted(store, config, customer, period, now) as draft:
                if (target := target_of(draft)) is None:
                    return None
                if target is not ONLY_IN_STORE:
                    require_free(target)
                    scratch = target.with_name(f".satlink-{os.getpid()}.draft")
                make_folders(files.folder)
                files.draft.unlink(missing_ok=True)
                issued, stated = _write(store, config, draft, files.draft, now, tell)
            if scratch is not None:
                scratch.parent.mkdir(parents=True, exist_ok=True)
                sync(Path(shutil.copyfile(files.draft, scratch)))
                require_free(target)
            # The record first: a statement that the ledger does not know must never exist.
            files.hold(issued)
            store.closed.add(issued, stated)
            if scratch is not None:
                scratch.rename(target)
                sync(target.parent)
        except OSError as error:
            raise cannot(f"write the statement of {quoted(customer)}", error) from None
        finally:
            if scratch is not None:
                with suppress(OSError):
                    scratch.unlink()
            with suppress(OSError, StoreError):  # the next closing does it then
                files.settle(store.closed.issued())
    return issued, target


def file_name(customer: str, period: str, issue: int) -> str:
    """A name is any text, and two customers' must not come to one file."""
    if (stem := re.sub(r"[^\w-]+", "_", customer)[:50]) != customer:
        stem += f"-{sha256(customer.encode()).hexdigest()[:6]}"
    return f"{stem}-{period}{f'-issue{issue}' * (issue > 1)}.zip"


def require_free(target: Path) -> None:
    if os.path.lexists(target):
        raise InputError(
            f"{target} already exists, and a statement never changes; give another name"
        )


def _write(
    store: Store, config: Config, draft: Draft, path: Path, now: int, tell: Callable[[str], None]
) -> tuple[Issued, list[Stated]]:
    gathering, basis, report = draft.gathered()
    differences, stated = draft.changes
    key = station_key(store.folder, tell)
    signer = fingerprint(key.public_key())
    if (before := store.closed.issued(draft.customer)) and before[-1].signer != signer:
        tell(
            f"Warning: the last statement of {draft.customer} was signed with {before[-1].signer}. "
            f"Tell them of the new key, or take {KEY_FILE} from a backup or the former store."
        )
    cover = Cover(
        rules=RULES_VERSION,
        customer=draft.customer,
        customer_title=config.customers[draft.customer].title,
        issue=draft.issue,
        made=now,
        made_by=__version__,
        build=build_digest(),
        replaces=draft.earlier[-1].digest if draft.earlier else None,
        open_points=draft.open_points,
        differences=differences,
    )

    def parts() -> Iterator[tuple[str, bytes]]:
        yield REPORT, report_page(cover, basis, report, signer).encode()
        yield COVER, as_json(cover).encode()
        yield FIGURES, render(report, "json").encode()
        yield BASIS, as_json(basis).encode()
        yield from sample_parts(gathering.samples())

    with path.open("w+b") as file:
        write_container(file, parts(), key)
        os.fsync(file.fileno())
    try:
        digest = verified(path, lambda found: fingerprint(found) == signer).digest
    except InputError as error:
        raise InputError(
            f"no statement was issued, as it would not have verified: {error}"
        ) from None
    covered = basis.covered
    bounds = covered.period, covered.start, covered.end
    return Issued(digest, draft.customer, *bounds, cover.issue, now, signer), stated
