"""The column that each field is read from, and how messages name columns."""

from dataclasses import dataclass, field

from monitor.accounting.fields import BIN_COUNTS
from monitor.errors import InputError, quoted
from monitor.logs.questions import QuestionError

_MOST_NAMES_SHOWN = 12

Candidates = dict[str, list[tuple[int, bool]]]
"""By role: the columns whose headers may mean it, and whether each is its very name."""


@dataclass(frozen=True)
class Counts:
    """Columns of errors, of the whole they are out of, or both, that may be running counters."""

    titles: tuple[tuple[str, str], ...]  # each field and its header; the whole comes last

    @property
    def telling(self) -> str:
        return self.titles[-1][0]

    @property
    def has_whole(self) -> bool:
        return not self.telling.startswith("errored")

    @property
    def by_own_names(self) -> bool:
        # Counts of good and bad are nearly always for each row.
        is_own = all(name == title.lower() for name, title in self.titles)
        return is_own or self.telling == "good_blocks"


@dataclass(frozen=True)
class Columns:
    time: list[int]  # several are joined, such as a date and a time of day
    others: dict[str, int]  # fields, link and direction
    where: dict[int, str]
    header: list[str]
    unsure_counts: list[Counts]
    awaited: dict[str, InputError] = field(default_factory=dict)
    """What only a later table of the log can give: a named column, or under "" any field at all."""
    suspect: dict[int, frozenset[str]] = field(default_factory=dict)
    """The words by which a column marks a bin as incomplete."""
    remarks: list[int] = field(default_factory=list)
    """Unused, but a row in which one tells of an outage is not taken for good."""

    @property
    def count_seconds(self) -> bool:
        return any(name.removesuffix("_total") in BIN_COUNTS for name in self.others)

    @property
    def used(self) -> set[int]:
        return {*self.time, *self.others.values(), *self.where, *self.suspect}

    def name(self, position: int) -> str:
        return column_name(self.header, position)

    def describe(self) -> str:
        chosen = [f"time = {' + '.join(map(self.name, self.time)) or 'that of arrival'}"]
        chosen += [f"{role} = {self.name(n)}" for role, n in self.others.items()]
        unused = [n for n, name in enumerate(self.header) if name and n not in self.used]
        return ", ".join(chosen) + (
            f"; not used: {column_names(self.header, unused)}" if unused else ""
        )


def column_name(header: list[str], position: int) -> str:
    unique = header[position] and header.count(header[position]) == 1
    return quoted(header[position]) if unique else f"column {position + 1}"


def column_names(header: list[str], positions: list[int] | None) -> str:
    chosen = range(len(header)) if positions is None else positions
    more = len(chosen) - _MOST_NAMES_SHOWN
    shown = ", ".join(column_name(header, n) for n in chosen[:_MOST_NAMES_SHOWN])
    return shown + (f" and {more} more" if more > 0 else "")


def spec_of(header: list[str], position: int) -> str:
    """How an option can name the column."""
    name = header[position]
    return name if name and header.count(name) == 1 and not name.isdigit() else str(position + 1)


def which_of(header: list[str], role: str, positions: list[int]) -> QuestionError:
    return QuestionError(
        f"{role} could be any of {column_names(header, positions)}; choose with "
        f"--column {role}=HEADER (or its number)"
        + ("" if role == "time" else f", or leave it out with --column {role}="),
        [("--column", f"{role}={spec_of(header, positions[0])}")],
    )
