"""The samples of many logs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import cache, partial
from pathlib import PurePath

import pyarrow as pa

from monitor.accounting.samples import Samples
from monitor.accounting.steps import Steps
from monitor.config.log_formats import recognised
from monitor.config.mappings import DateOrder
from monitor.errors import InputError
from monitor.logs.account import LineAccount
from monitor.logs.cells.dates import needs_order, order_shown_by, parse_date
from monitor.logs.cells.rows import RowReader
from monitor.logs.cells.timestamps import dates_in
from monitor.logs.columns.choosing import choose_columns
from monitor.logs.file_reader import FileReader
from monitor.logs.files.log_file import DAMAGE, LogFile, unreadable
from monitor.logs.questions import NotALogError, QuestionError
from monitor.logs.reading import Reading
from monitor.logs.repeats import repeated_lines
from monitor.logs.tables.dish import DishReplies
from monitor.logs.tables.opening import tables, texts


class LogReader:
    def __init__(self, logs: Sequence[LogFile], reading: Reading) -> None:
        self._logs, self._reading = logs, reading
        self._dates: dict[str, list[set[str]]] = {}
        self._awaited: dict[str, InputError] | None = None
        self.bytes_read = 0

    def batches(self) -> Iterator[Samples]:
        done, useless = 0, []
        for log in self._logs:
            try:
                for batch in self._samples(log):
                    self.bytes_read = done + log.position
                    yield batch
            except NotALogError as error:
                useless.append(error.reworded(f"{log.name}: {error}"))
                # A freshly rotated file is no reason to give up on the others.
                if log.named and not str(error).startswith(("it is empty", "it has a header but")):
                    raise useless[-1] from None
                self._reading.diagnostics.note(
                    log.name, f"passed over, as {error}".partition("\n")[0]
                )
            except QuestionError as question:
                raise question.reworded(f"{log.name}: {question}") from None
            except InputError as error:
                raise InputError(f"{log.name}: {error}") from None
            except DAMAGE as error:
                raise unreadable(log.name, error) from None
            done += log.size
        if len(useless) == len(self._logs):
            text = "\n".join(map(str, useless[:5])) or "the archive holds no files"
            raise QuestionError(text, useless[0].likeliest if useless else ())
        if self._awaited:
            raise next(iter(self._awaited.values()))

    def _samples(self, log: LogFile) -> Iterator[Samples]:
        reading, repeats = self._reading, cache(partial(self._repeats, log))
        order = partial(self._date_order, log)
        reader = FileReader(log.name, reading, order, repeats, self._first_day(log))
        for table in tables(log, reading.given, reader.account, reader.note, reader.dish):
            yield from reader.read(table)
        yield from reader.finish()
        awaited = reader.awaited
        if awaited is None and not reader.account.fates["rejected"]:
            raise NotALogError("it has no rows with a time in them")
        if awaited and "" in awaited and not log.named:
            raise _as(NotALogError, next(iter(awaited.values())), "")
        reading.diagnostics.lines.add(reader.account)
        # One of several files may lack a series that another has.
        known = awaited if self._awaited is None else self._awaited
        if awaited is not None and known is not None:
            self._awaited = {
                role: _as(QuestionError, why, f"{log.name}: ")
                for role, why in awaited.items()
                if role in known
            }

    def _repeats(self, log: LogFile) -> Steps:
        given, apart = self._reading.given, LogFile(log.name, log.size, log.open_raw)
        if given.date is None or given.sheet == "*":
            return Steps.of()
        return repeated_lines(
            block for text in texts(apart, given, lambda _: None) for block in text
        )

    def _first_day(self, log: LogFile) -> date | None:
        """For rows with only a time of day. One --date cannot serve several files."""
        given = self._reading.given.date
        if given is not None and len(self._logs) == 1:
            return given
        named = re.search(r"(?<![0-9])20[0-9]{2}-?[01][0-9]-?[0-3][0-9]", PurePath(log.name).name)
        return parse_date(named[0], None) if named and given else None

    def _date_order(self, log: LogFile, dates: list[str]) -> DateOrder:
        """Decided over the whole file, and failing that over all the files."""
        order = (
            self._reading.given.date_order
            or order_shown_by(self._dates_of(log)[0] or dates, *self._dates_of(log)[1:])
            or order_shown_by(
                *(set().union(*each) for each in zip(*map(self._dates_of, self._logs), strict=True))
            )
        )
        if order is None:
            raise ambiguous_date(dates)
        self._reading.diagnostics.note(log.name, f"dates are read {order} (see --date-order)")
        return order

    def _dates_of(self, log: LogFile) -> list[set[str]]:
        if log.name not in self._dates:
            known = self._dates[log.name] = [set(), set(), set()]
            given = self._reading.given
            apart = LogFile(log.name, log.size, log.open_raw)
            no_dish = DishReplies(lambda _: 0, "")
            # Whatever is wrong with the file is reported when its turn comes.
            with suppress(InputError, *DAMAGE):
                for table in tables(apart, given, LineAccount(), lambda _: None, no_dish):
                    own = recognised(given, table.header)
                    rows = RowReader(table, choose_columns(table, own), own)
                    for chunk in table.chunks(dict.fromkeys(rows.columns.time, pa.string())):
                        for dates, found in zip(
                            known, dates_in(rows.time_cells(chunk)), strict=True
                        ):
                            dates.update(found)
        return self._dates[log.name]


def _as(kind: type[QuestionError], error: InputError, prefix: str) -> QuestionError:
    return kind(f"{prefix}{error}", error.likeliest if isinstance(error, QuestionError) else ())


def ambiguous_date(dates: list[str]) -> QuestionError:
    return QuestionError(
        f"the date {next(filter(needs_order, dates))!r} can be read in more than one way; "
        "give --date-order day-first, month-first or year-first",
        [("--date-order", "day-first")],
    )
