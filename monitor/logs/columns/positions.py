"""The column that a user means by a header or a number."""

import re
from difflib import get_close_matches

from monitor.errors import LONGEST_COMPARED, InputError, quoted
from monitor.logs.columns.chosen import column_names
from monitor.logs.columns.headers import plain


class NoSuchColumnError(InputError):
    pass


def positions(header: list[str], spec: str, option: str) -> list[int]:
    """Several only for a time, as in `1+2`."""
    wanted = plain(spec)
    for matches in (
        lambda name: name.strip() in (spec.strip(), wanted),
        lambda name: plain(name) == wanted,
        lambda name: re.sub(r" ?[(\[].*", "", plain(name)) == wanted,
        # A nested value by the end of its path, or with the label that stands before its JSON.
        lambda name: plain(name).endswith(f".{wanted}") and not wanted.isdigit(),
        lambda name: "." in name and wanted.partition(".")[2] == plain(name),
    ):
        found = [n for n, name in enumerate(header) if matches(name)]  # type: ignore[no-untyped-call]
        if len(found) > 1:
            raise InputError(
                f"{option}: {column_names(header, found)} are all called {spec!r}; give a number"
            )
        if found:
            return found
    if re.fullmatch(r"[0-9]{1,6}", spec.strip()):
        if not 1 <= int(spec) <= len(header):
            raise InputError(f"{option}: there is no column {spec}; rows have {len(header)} cells")
        return [int(spec) - 1]
    if option.endswith(" time") and "+" in spec:
        return [n for part in spec.split("+") for n in positions(header, part, option)]
    near = get_close_matches(spec, [name[:LONGEST_COMPARED] for name in header], n=1)
    advice = (
        f"did you mean {quoted(near[0])}?" if near else f"there are {column_names(header, None)}"
    )
    raise NoSuchColumnError(f"{option}: no column is called {quoted(spec)}; {advice}")
