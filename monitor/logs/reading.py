"""What the files of one replay, or the pieces of one live log, share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from monitor.accounting.names import DEFAULT_DIRECTION, Numbering, StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Ints
from monitor.config.links import Layer, Links
from monitor.config.mappings import LogFormat
from monitor.logs.cells.lock_words import LockWords
from monitor.logs.columns.chosen import Counts
from monitor.logs.columns.counts import CountWatch
from monitor.logs.diagnostics import Diagnostics

_NONE_LISTED = Links([], {}, Layer(""))


class BinHint(NamedTuple):
    """What a file says of a stream's bins."""

    file: str
    length_s: int | None
    by_their_ends: bool
    titles: dict[str, str]  # of the columns that are read


@dataclass
class Reading:
    given: LogFormat
    zone: tzinfo  # of times that name none, unless the format or a header does
    link: str | None = None
    direction: str = DEFAULT_DIRECTION
    as_listed: Callable[[StreamName], StreamName] = _NONE_LISTED.as_listed
    accept_1970: bool = False
    written_at_ns: int | None = None  # of a live log's newest rows; it also times rows without one
    catching_up: bool = False  # those newest rows are still to come
    latest_s: int | None = None  # the present, if later rows are to be refused
    numbering: Numbering = field(default_factory=Numbering)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    # The names in link columns, if `link` is given, and whether each is only a device's name.
    links_seen: dict[str, bool] = field(default_factory=dict)
    wanted: Callable[[str], bool] | None = None  # the links to read, where `link` is not given
    alias: str | None = None  # the device that is called `link`
    running: set[Counts] = field(default_factory=set)
    rules_for: Callable[[StreamName], Rules] = lambda _: Rules()
    most_streams: int = 2**20
    scattered: set[int] = field(default_factory=set)  # streams whose fields come in several rows
    bin_hints: dict[int, BinHint] = field(default_factory=dict)
    # For an import: the `ses` of a stream's seconds in some ranges, where the store has it.
    stored: Callable[[StreamName, Ints, Ints], Samples] | None = None
    lock_words: LockWords = field(default_factory=LockWords)
    count_watch: CountWatch = field(default_factory=CountWatch)

    def __post_init__(self) -> None:
        if self.link is not None:
            self.link = self.as_listed(StreamName(self.link)).link
