"""Checks a statement. It opens no other file, and takes nothing in this one on trust."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from monitor import __version__
from monitor.accounting.batches import OutOfOrderError
from monitor.accounting.samples import Samples
from monitor.errors import quoted
from monitor.report.figures import Json
from monitor.statements.basis import Basis
from monitor.statements.container import (
    BASIS,
    COVER,
    FIGURES,
    REPORT,
    Container,
    InvalidStatementError,
    opened,
)
from monitor.statements.cover import Cover, Versioned
from monitor.statements.covered import Covered
from monitor.statements.figures import all_figures, differing, in_words
from monitor.statements.keys import fingerprint
from monitor.statements.printing import build_digest, printable, report_page, says_the_same
from monitor.statements.reckoning import RULES_VERSION, reckoned
from monitor.statements.sample_parts import samples_in

_DIFFERENCES_NAMED = 5


@dataclass(frozen=True)
class Verified:
    digest: str  # SHA-256 of the file
    signer: str
    cover: Cover
    covered: Covered
    report: Json  # as worked out here
    page: str  # likewise
    page_is_as_issued: bool

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.report["timezone"])


def verified(path: Path, is_expected: Callable[[Ed25519PublicKey], bool]) -> Verified:
    try:
        with opened(path, is_expected) as container:
            return _verified(container)
    except InvalidStatementError as error:
        raise InvalidStatementError(printable(f"{path} does NOT verify: {error}")) from None


def _verified(container: Container) -> Verified:
    with _unusable(COVER):
        rules = msgspec.json.decode(content := container.read(COVER), type=Versioned).rules
        if not 1 <= rules <= RULES_VERSION:
            raise InvalidStatementError(
                f"it was made by version {quoted(rules)} of the rules, and this satlink-monitor "
                f"knows them up to {RULES_VERSION}; upgrade"
            )
        cover = msgspec.json.decode(content, type=Cover)
    with _unusable(BASIS):
        basis = msgspec.json.decode(container.read(BASIS), type=Basis)
    with_incidents = basis.incidents is not None
    with _unusable(FIGURES):
        issued = all_figures(msgspec.json.decode(container.read(FIGURES)), with_incidents)

    def samples() -> Iterator[Samples]:
        for name in container.sample_parts:
            with _unusable(name):
                yield samples_in(container.read(name), len(basis.streams))

    with _unusable("its settings and samples"):
        report = reckoned(basis, samples)
    found = all_figures(report, with_incidents)
    if not found:
        raise InvalidStatementError("its samples give no figures for its period")
    if places := differing(issued, found):
        named = "; ".join(
            f"{p.link[:60]} {p.direction[:60]}, {p.words[:120]} is stated as "
            f"{in_words(p, issued.get(p))}, but comes to {in_words(p, found.get(p))}"
            for p in places[:_DIFFERENCES_NAMED]
        )
        more = f"; and {len(places) - _DIFFERENCES_NAMED:,} more" * (
            len(places) > _DIFFERENCES_NAMED
        )
        release = f". It was made by release {quoted(cover.made_by)}" * (
            cover.made_by != __version__
        )
        raise InvalidStatementError(
            f"its figures do not follow from its samples: {named}{more}{release}"
        )
    signer = fingerprint(container.key)
    with _unusable(COVER):
        page = report_page(cover, basis, report, signer)
    is_as_issued = says_the_same(container.read(REPORT).decode(errors="replace"), page)
    if not is_as_issued and cover.build == build_digest():
        raise InvalidStatementError(f"{REPORT} is not the report that its figures give")
    return Verified(container.digest, signer, cover, basis.covered, report, page, is_as_issued)


@contextmanager
def _unusable(what: str) -> Iterator[None]:
    """Anyone can sign anything, so any failure on what a file holds is the file's fault."""
    try:
        yield
    except (InvalidStatementError, MemoryError):
        raise
    except OutOfOrderError:
        raise InvalidStatementError("its samples are not in the order of their times") from None
    except Exception as error:
        raise InvalidStatementError(f"{what} cannot be used: {str(error)[:200]}") from None
