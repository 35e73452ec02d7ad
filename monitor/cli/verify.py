import resource
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from monitor.cli.options import PlainFormat
from monitor.cli.shell import emit
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.statements.verifying import Verified


def verify(
    file: Annotated[Path, Argument(metavar="FILE", help="A statement, as it came.")],
    key: Annotated[
        str | None,
        Option(
            "--key",
            metavar="PUBLIC",
            help="The station's public key, its file, or its fingerprint.",
        ),
    ] = None,
    form: PlainFormat = "text",
    report: Annotated[
        Path | None,
        Option("--report", metavar="FILE", help="Write the report, as worked out here, as HTML."),
    ] = None,
    max_memory_mb: Annotated[
        int, Option(metavar="MB", min=50, max=10**6, help="The most that a file may make it take.")
    ] = 1000,
) -> None:
    """Check a statement's signature, and work its figures out again. Needs no store or network."""
    from monitor.memory import return_large_blocks
    from monitor.statements.keys import is_named_by
    from monitor.statements.printing import DOES_NOT_PROVE, PROVES, printable
    from monitor.statements.verifying import verified

    is_expected = (lambda _: True) if key is None else is_named_by(key)
    if report is not None and report.exists():
        raise InputError(f"{report} already exists; give --report another name")
    return_large_blocks()
    try:
        with _at_most(max_memory_mb):
            found = verified(file, is_expected)
    except MemoryError:
        raise InputError(
            f"{file} was NOT verified: it takes over {max_memory_mb:,} MB. If you trust its "
            "sender and it has very many links, raise --max-memory-mb"
        ) from None
    if report is not None:
        report.write_text(found.page, encoding="utf-8")
    if form == "json":
        emit(_as_json(found, key is not None))
    else:
        lines = *_lines(found, key is not None), "", PROVES, DOES_NOT_PROVE
        emit("".join(f"{printable(line)}\n" for line in lines))


@contextmanager
def _at_most(more_mb: int) -> Iterator[None]:
    """Each part has a limit, but a small file can still hold more samples than any link sends."""
    before = resource.getrlimit(resource.RLIMIT_DATA)
    try:
        taken = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    except OSError:  # not Linux, where the limit may do nothing either
        taken = 2**30
    most = min([taken + more_mb * 2**20, *(n for n in before if n != resource.RLIM_INFINITY)])
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (most, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def _lines(found: "Verified", key_was_given: bool) -> Iterator[str]:
    from monitor.accounting.periods import iso
    from monitor.statements.printing import figure_lines, period_in_words, point_lines

    cover = found.cover
    yield "Verified: the statement is intact, and its figures follow from its samples."
    yield ""
    yield f"Customer  {cover.customer}"
    yield f"Period    {period_in_words(found.covered, found.zone)}"
    yield f"Issue     {cover.issue}, of {iso(cover.made)}, by version {cover.rules} of the rules"
    yield f"File      SHA-256 {found.digest}"
    yield f"Key       {found.signer}"
    if key_was_given:
        yield "          That is the key given with --key."
    else:
        yield "          Anyone can make a key. Ask the station whether this is theirs, or give --key."
    yield ""
    yield f"Worked out again from {found.report['input']['rows']:,} samples:"
    yield from figure_lines(found.report)
    yield from point_lines(cover.open_points, cover.differences)
    if not found.page_is_as_issued:
        yield ""
        yield "Another release wrote its report.html, so that page's text could not be checked."
        yield "Go by the figures above, or have the page written anew with --report FILE."


def _as_json(found: "Verified", key_was_given: bool) -> str:
    """In ASCII, so that no text in the file reaches a terminal as it is."""
    import json

    import msgspec

    from monitor.accounting.periods import iso

    covered = found.covered
    whole = msgspec.structs.asdict(found.cover) | {
        "made": iso(found.cover.made),
        "period": covered.period,
        "start": iso(covered.start),
        "end": iso(covered.end),
        "sha256": found.digest,
        "key": found.signer,
        "key_was_given": key_was_given,
        "page_was_checked": found.page_is_as_issued,
        "report": found.report
        | {name: list(found.report[name]) for name in ("incidents", "streams")},
    }
    return json.dumps(msgspec.to_builtins(whole), indent=1).replace("\x7f", "\\u007f") + "\n"
