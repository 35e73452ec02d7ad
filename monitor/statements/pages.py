"""What the month-end list, the closing form and the list of statements ask of a reader.

The daemon imports this to name its questions, so closing and its plots are imported only where used.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgspec

from monitor.accounting.periods import iso, periods
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import DAY_S
from monitor.config.model import Config
from monitor.report.figures import Json
from monitor.statements.cover import Difference, OpenPoint
from monitor.statements.drafting import Draft
from monitor.statements.month_end import month_end
from monitor.store.closed_periods import Issued
from monitor.store.statement_files import StatementFiles
from monitor.store.store import Store
from monitor.times import period_bounds
from monitor.views.html import filled
from monitor.views.paging import paged

_ROWS_ON_A_PAGE, _STATEMENTS_ON_A_PAGE = 25, 100
_MONTHS_OFFERED = 14


class Prospect(msgspec.Struct):
    """What `satlink close --dry-run` would print."""

    covers: str
    issue: int
    stands: bool  # the last issue does, as none of its figures has changed
    open_points: list[OpenPoint]
    differences: list[Difference]

    @property
    def digest(self) -> str:
        return hashlib.sha256(msgspec.json.encode(self)).hexdigest()


class Closing(msgspec.Struct):
    period: str
    customer: str  # empty for each one
    issue: int = 0
    shown: str = ""  # the digest of its prospect


class Closed(msgspec.Struct):
    customer: str
    statement: Json | None = None  # the one that now stands
    is_new: bool = False
    notes: list[str] = []


def month_end_page(
    store: Store, config: Config, now: int, query: Mapping[str, str], page: int
) -> str:
    """`page` is that of the list which `of` names."""
    months = periods("month", now - _MONTHS_OFFERED * 31 * DAY_S, now + 1, config.zone)
    offered = [each.label for each in reversed(months)]
    period, customer = query.get("period", "").strip() or offered[1], query.get("customer", "")
    found = month_end(store, config, now, period, customer)
    lists: dict[str, Sequence[Any]] = {
        "customers": found.accounts,
        "unattributed": found.unattributed,
        "doubts": [each for account in found.accounts for each in account.doubts],
        "coverage": [each for account in found.accounts for each in account.low_coverage],
    }
    return filled(
        "month_end.html",
        **_common(config, now),
        period=period,
        periods=dict.fromkeys([*offered, period]),
        customer=customer,
        customers=sorted(config.customers),
        bounds=period_bounds(period, config.zone),
        lists=lists,
        with_page=found.with_page,
        turned=query.get("of"),
        pages={
            name: paged(len(rows), page if query.get("of") == name else 1, _ROWS_ON_A_PAGE)
            for name, rows in lists.items()
        },
        issued={each["customer"]: each for each in statements(store, config, now, "", period)},
        settled_until=now - DECIDING_S,
        iso=iso,
    )


def prospect(store: Store, config: Config, now: int, period: str, customer: str) -> Prospect:
    from monitor.statements.closing import drafted

    with drafted(store, config, customer, period, now) as draft:
        return _prospect_of(store, config, draft)


def _prospect_of(store: Store, config: Config, draft: Draft) -> Prospect:
    from monitor.statements.printing import period_in_words

    differences, _ = draft.changes
    is_changed = any(each.period == draft.covered.period for each in differences)
    is_kept = draft.earlier and StatementFiles(store.folder).path_of(draft.earlier[-1])
    covers = period_in_words(draft.covered, config.zone)
    stands = bool(is_kept) and not is_changed
    return Prospect(covers, draft.issue, stands, draft.open_points, differences)


def close(store: Store, config: Config, now: int, asked: Closing) -> Closed:
    """It has no statement if that would not be the one that was shown."""
    from monitor.statements.closing import ONLY_IN_STORE, close_period

    closed, is_overtaken = Closed(asked.customer), False

    def target_of(draft: Draft) -> Path | None:
        nonlocal is_overtaken
        found = _prospect_of(store, config, draft)
        is_repeat = 0 < asked.issue < found.issue
        is_overtaken = not is_repeat and asked.shown not in ("", found.digest)
        return None if found.stands or is_repeat or is_overtaken else ONLY_IN_STORE

    customer, period = asked.customer, asked.period
    done = close_period(store, config, customer, period, now, target_of, closed.notes.append)
    if not is_overtaken:
        closed.statement = statements(store, config, now, customer, period)[-1]
        closed.is_new = done is not None
    return closed


def statements(store: Store, config: Config, now: int, customer: str, period: str) -> list[Json]:
    """Oldest first. An empty customer or period is any."""
    listed, files = store.closed.issued(customer or None), StatementFiles(store.folder)
    last = {(each.customer, each.period): each for each in listed}

    def as_json(issued: Issued) -> Json:
        path = files.path_of(issued)
        return issued._asdict() | {
            **{name: iso(getattr(issued, name)) for name in ("start", "end", "made")},
            "replaced": last[issued.customer, issued.period] is not issued,
            "bytes": path and path.stat().st_size,
        }

    return [as_json(each) for each in listed if period in ("", each.period)]


def statements_page(
    store: Store, config: Config, now: int, customer: str, period: str, page: int
) -> Iterable[str]:
    listed = statements(store, config, now, customer, period)[::-1]
    return [
        filled(
            "statements.html",
            **_common(config, now),
            customer=customer,
            customers=sorted({*config.customers, *filter(None, [customer])}),
            period=period,
            statements=listed,
            page=paged(len(listed), page, _STATEMENTS_ON_A_PAGE),
        )
    ]


def statement_file(store: Store, config: Config, now: int, digest: str, customer: str) -> list[str]:
    """Where it is and what to call it, or nothing."""
    from monitor.statements.closing import file_name

    for each in store.closed.issued(customer or None):
        if each.digest == digest:
            path = StatementFiles(store.folder).checked_path_of(each)
            return [str(path), file_name(each.customer, each.period, each.issue)]
    return []


def _common(config: Config, now: int) -> Json:
    return {
        "title": config.title,
        "zone": config.zone,
        "now": iso(now),
        "operator": not config.audience,
    }
