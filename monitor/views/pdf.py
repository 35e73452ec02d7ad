"""The customer's report as PDF, by WeasyPrint, which is the optional extra `pdf`."""

import io
import logging
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from monitor.errors import InputError

_INSTALL = "pip install 'satlink-monitor[pdf]'"
_MISSING_LETTER = ".notdef glyph"
_LETTERS_NAMED = 10


@cache
def is_installed() -> bool:
    """Without loading it, which takes a second."""
    return find_spec("weasyprint") is not None


def library() -> ModuleType:
    try:
        # Without Pango it prints advice, and standard output is for results.
        with redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            weasyprint = import_module("weasyprint")
    except ImportError:
        raise InputError(f"PDF needs WeasyPrint, which is not installed: {_INSTALL}") from None
    except OSError:
        raise InputError(
            "PDF needs the system library Pango, which cannot be loaded. On Debian or Ubuntu: "
            "apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core"
        ) from None
    if not hasattr(weasyprint.urls, "URLFetcher"):
        raise InputError(f"WeasyPrint {weasyprint.__version__} is too old: {_INSTALL}")
    return weasyprint


def as_pdf(page: str) -> bytes:
    weasyprint = library()
    only_the_page = weasyprint.urls.URLFetcher(allowed_protocols={"data"})
    with _letters_without_a_font() as missing:
        document = weasyprint.HTML(string=_with_plain_colours(page), url_fetcher=only_the_page)
        content: bytes = document.write_pdf()
    if missing:
        print(
            f"Warning: no font on this machine has {' '.join(sorted(missing)[:_LETTERS_NAMED])}, so "
            "the PDF shows boxes in their place. Install one, such as fonts-noto-core or fonts-noto-cjk.",
            file=sys.stderr,  # which is the log, in the daemon
        )
    return content


def _with_plain_colours(page: str) -> str:
    """WeasyPrint draws a plot without the page's variables. The first of each is the light one."""
    values = dict(reversed(re.findall(r"(--[\w-]+): ([^;]+);", page.partition("</style>")[0])))

    def plain(style: str) -> str:
        return re.sub(r"var\((--[\w-]+)\)", lambda found: plain(values[found[1]]), style)

    # Users' text is escaped, so it cannot hold the quotation marks.
    return re.sub(r'style="[^"]*var\([^"]*"', lambda found: plain(found[0]), page)


@contextmanager
def _letters_without_a_font() -> Iterator[set[str]]:
    missing: set[str] = set()

    def note(record: logging.LogRecord) -> bool:
        if str(record.msg).startswith(_MISSING_LETTER) and isinstance(record.args, tuple):
            missing.add(str(record.args[0]))
        return False  # the rest is of styles that are meant for a screen

    logger = logging.getLogger("weasyprint")
    logger.addFilter(note)
    try:
        yield missing
    finally:
        logger.removeFilter(note)
