import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import emit, tell
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config.model import Config
    from monitor.statements.drafting import Draft
    from monitor.store.store import Store


def close(
    config_file: ConfigFile = None,
    period: Annotated[
        str | None,
        Option(
            "--period", metavar="PERIOD", help="The month, such as 2026-03; or a year or a day."
        ),
    ] = None,
    customer: Annotated[
        str | None, Option("--customer", metavar="NAME", help="Default: each customer.")
    ] = None,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FILE", help="The new file; for each customer, a folder."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only list what is unsettled, and issue nothing.")
    ] = False,
    listing: Annotated[
        bool, Option("--list", help="List the statements that have been issued.")
    ] = False,
) -> None:
    """List what is unsettled in a period, then issue a signed statement that anyone can check."""
    from monitor.accounting.names import plain_name
    from monitor.config.load import load_config
    from monitor.store.store import Store

    config, customer = load_config(config_file), customer and plain_name(customer)
    if not listing and (period is None or (out is None and not dry_run)):
        raise InputError("give --period, and --out or --dry-run; or --list")
    with Store(config.store_path) as store:
        if listing or period is None:
            _list(store, config, customer, period)
        elif customer is not None:
            _close(store, config, customer, period, None if dry_run else out, is_one_of_all=False)
        else:
            _close_for_each(store, config, period, None if dry_run else out)


def _close_for_each(store: "Store", config: "Config", period: str, folder: Path | None) -> None:
    """One customer's trouble does not keep the others from their statements."""
    from monitor.statements.drafting import NothingToCloseError
    from monitor.times import period_bounds

    period_bounds(period, config.zone)
    if not config.customers:
        raise InputError('the settings name no customer; give a link customer = "NAME"')
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is not a folder, which --out is without --customer")
    failed, without_figures = [], 0
    for customer in sorted(config.customers):
        try:
            _close(store, config, customer, period, folder, is_one_of_all=True)
        except NothingToCloseError as error:
            tell(f"Passed over: {error}.\n")
            without_figures += 1
        except InputError as error:
            tell(f"satlink: {error}\n")
            failed.append(customer)
    if failed:
        raise InputError(f"{period} was not closed for {', '.join(failed)}")
    if without_figures == len(config.customers):
        raise InputError(f"no customer has figures for {period}")


def _close(
    store: "Store",
    config: "Config",
    customer: str,
    period: str,
    out: Path | None,
    is_one_of_all: bool,
) -> None:
    from monitor.statements.closing import close_period, file_name, require_free
    from monitor.statements.printing import period_in_words, point_lines, printable
    from monitor.store.closed_periods import PUBLIC_KEY_FILE

    def target_of(draft: "Draft") -> Path | None:
        differences, _ = draft.changes
        lines = point_lines(draft.open_points, differences)
        heading = f"{customer}, {period_in_words(draft.covered, config.zone)}"
        emit("".join(f"{printable(line)}\n" for line in (heading, *lines)))
        is_changed = any(each.period == draft.covered.period for each in differences)
        if draft.earlier and not is_changed:
            if is_one_of_all or out is None:
                emit(f"Issue {draft.issue - 1} stands: none of its figures has changed.\n")
                return None
            emit(f"None of the figures of issue {draft.issue - 1} has changed.\n")
        name = file_name(customer, draft.covered.period, draft.issue)
        return out / name if out and (is_one_of_all or out.is_dir()) else out

    if out and not is_one_of_all and not out.is_dir():
        require_free(out)
    if done := close_period(store, config, customer, period, int(time.time()), target_of, tell):
        issued, path = done
        emit(
            f"Wrote issue {issued.issue} to {path}, and verified it.\n"
            f"Signed with {issued.signer}; the public key is {store.folder / PUBLIC_KEY_FILE}\n"
        )
    emit("\n" * is_one_of_all)


def _list(store: "Store", config: "Config", customer: str | None, period: str | None) -> None:
    from monitor.accounting.periods import iso
    from monitor.views.wording import local_time

    lines = [
        f"{each.period}  {each.customer}  issue {each.issue}  "
        f"{local_time(iso(each.made), config.zone)}  SHA-256 {each.digest}\n"
        for each in store.closed.issued(customer)
        if period in (None, each.period)
    ]
    emit("".join(lines) or "No statement has been issued.\n")
