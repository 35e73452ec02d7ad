"""A large store from a small one, since judging a thousand years of samples would take hours."""

import shutil
import sqlite3
from contextlib import closing


def copied(station, folder, links):
    """Makes `folder`/state, in which link-0, link-1 and so on all have link-0's ledger rows."""
    state = shutil.copytree(station / "state", folder / "state")
    with closing(sqlite3.connect(state / "ledger.sqlite")) as ledger, ledger:
        ledger.execute("PRAGMA synchronous = OFF")
        ledger.execute("CREATE TEMP TABLE copies (n INTEGER PRIMARY KEY)")
        ledger.executemany("INSERT INTO copies VALUES (?)", ((n,) for n in range(1, links)))
        _copy_rows(ledger, "streams", {"id": "id + n", "link": "'link-' || n"})
        for (table,) in ledger.execute(
            "SELECT name FROM sqlite_master WHERE type = 'table'"
        ).fetchall():
            _copy_rows(ledger, table, {"stream": "stream + n"})


def _copy_rows(ledger, table, changes):
    described = ledger.execute("SELECT name, pk FROM pragma_table_info(?)", [table]).fetchall()
    keys = [name for name, in_key in described if in_key]
    # A row's own number is left for SQLite to give.
    columns = [name for name, _ in described if [name] != keys or name in changes]
    if changes.keys() <= set(columns):
        values = ", ".join(changes.get(name, f'"{name}"') for name in columns)
        names = ", ".join(f'"{name}"' for name in columns)
        ledger.execute(f"CREATE TEMP TABLE original AS SELECT * FROM {table}")
        ledger.execute(
            f"INSERT INTO {table} ({names}) SELECT {values} FROM copies CROSS JOIN original"
        )
        ledger.execute("DROP TABLE original")
