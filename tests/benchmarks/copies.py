"""A large store from a small one, since judging a thousand years of samples would take hours."""

import shutil

from monitor.store.pages import OUTLINES, QUARTERS
from monitor.store.schema import LEDGER
from monitor.store.store import Store


def copied(station, folder, links):
    """Makes `folder`/state, in which link-0, link-1 and so on all have link-0's ledger rows."""
    with (
        Store(shutil.copytree(station / "state", folder / "state")) as store,
        store.ledger.writing(),
    ):
        ledger = store.ledger
        ledger.rows("CREATE TEMP TABLE copies (n INTEGER PRIMARY KEY)")
        ledger.each("INSERT INTO copies VALUES (?)", ((n,) for n in range(1, links)))
        _copy_rows(ledger, "streams", {"id": "id + n", "link": "'link-' || n"})
        for table in LEDGER.guards.keys() - {QUARTERS.table, OUTLINES.table}:
            _copy_rows(ledger, table, {"stream": "stream + n"})
        for pages in (QUARTERS, OUTLINES):
            pages.insert(ledger, _copied_pages(ledger, pages, links))


def _copied_pages(ledger, pages, links):
    """Each needs the checksum of its own place."""
    places = len(pages.columns) - len(pages.names)
    rows = ledger.rows(f"SELECT * FROM {pages.table}")
    return (
        pages.row((row[1] + n, *row[2:places]), [page[:-4] for page in row[places:]])
        for n in range(1, links)
        for row in rows
    )


def _copy_rows(ledger, table, changes):
    described = ledger.rows("SELECT name, pk FROM pragma_table_info(?)", table)
    keys = [name for name, in_key in described if in_key]
    # A row's own number is left for SQLite to give.
    columns = [name for name, _ in described if [name] != keys or name in changes]
    if changes.keys() <= set(columns):
        values = ", ".join(changes.get(name, f'"{name}"') for name in columns)
        names = ", ".join(f'"{name}"' for name in columns)
        ledger.rows(f"CREATE TEMP TABLE original AS SELECT * FROM {table}")
        ledger.rows(
            f"INSERT INTO {table} ({names}) SELECT {values} FROM copies CROSS JOIN original"
        )
        ledger.rows("DROP TABLE original")
