"""A long list, a page at a time."""

from typing import NamedTuple


class Page(NamedTuple):
    number: int
    pages: int
    rows: slice


def paged(count: int, wanted: int, size: int) -> Page:
    """The nearest page that there is."""
    pages = max(1, -(-count // size))
    number = min(max(wanted, 1), pages)
    return Page(number, pages, slice((number - 1) * size, number * size))
