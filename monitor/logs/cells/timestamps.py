"""A column of times, in whatever form a log has them."""

from collections.abc import Callable
from datetime import UTC, date, tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.periods import moment
from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, ints
from monitor.config.mappings import DateOrder
from monitor.errors import InputError
from monitor.logs.cells.arrays import as_floats, as_text, filled, per_distinct
from monitor.logs.cells.dates import lacks_year, needs_order, offset_s, parse_date
from monitor.logs.cells.standard_times import UNREADABLE, Times, from_iso, from_timestamps, unix_ns
from monitor.logs.questions import QuestionError
from monitor.times import NS

_PARTS = (
    r"^(?:(?P<date>.*?[^\s,_T-])[\s,_T-]+)?(?P<hour>\d{1,2})[:.](?P<minute>\d{2})"
    r"(?:[:.](?P<second>\d{2})(?:[.,:](?P<fraction>\d{1,9})\d*)?)?"
    r"\s*(?P<half>[AaPp]\.?[Mm]\.?)?\s*(?P<zone>[A-Za-z]{0,5} ?(?:[-+]\d{1,2}:?(?:\d{2})?)?)$"
)
_REWRITES = (
    (r"^['\[*! ]+|[\]*! ]+$", ""),
    (r"^(\d{8}|\d{4}-\d\d-\d\d) (\d{1,5})$", r"\1 00000\2"),  # 93000 is 09:30:00
    (r"^(\d{8}|\d{4}-\d\d-\d\d) 0*(\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4"),
    (r"^((?:19|20)\d{6})[T_ -]?(\d\d)(\d\d)(\d\d)(\D.*)?$", r"\1 \2:\3:\4\5"),  # 20260301T120000
    (r"^([A-Za-z].*) (\d+:\d\d:\d\d(?: [A-Z]+)?) (\d{4})$", r"\1 \3 \2"),  # as `date` prints it
    (r"^(.*)[T ]00:00:00 (\d+:.*)$", r"\1 \2"),  # a spreadsheet's date cell, then its time cell
    (r"^(\d{4}-\d\d-\d\d)[T_ ](\d\d)-(\d\d)-(\d\d)$", r"\1 \2:\3:\4"),
    (r"^(\d\d/[A-Za-z]{3}/\d{4}):", r"\1 "),  # as web servers log it
    (r"([-+]\d{4}) [A-Z]{3,4}$", r"\1"),
    (r"[\x{00a0}\x{202f}]", " "),
    (r"^(\d\d?:\d\d:\d\d\S*?)[-, ]+(\d+[-/.]\w+[-/.]\d+)$", r"\2 \1"),  # as SatDump prints it
)
_NUMBER = r"^\d{1,19}([.,]\d*)?([eE]\+?\d{1,2})?$"
_SERIAL_OF_1970 = 25_569
_SERIALS = (29_221, 51_136)  # 1980 to 2040; modified Julian dates lie above
_EPOCH = date(1970, 1, 1)
# A clock that steps back further than this has passed midnight; less is jitter or summer time.
_MIDNIGHT_STEP_S = 2 * 3600
# Rows this close on either side show that it was midnight. Beyond that it is a guess.
_PLAIN_MIDNIGHT_S = 600


def dates_in(cells: pa.Array) -> list[set[str]]:
    """The dates as they are written: all, those with a row in their last hour, and in their first."""
    parts = _parts(as_text(cells))
    dates, hour = parts.field("date"), _integers(parts.field("hour"))
    morning, afternoon = (
        filled(pc.match_substring(parts.field("half"), half, ignore_case=True), False)
        for half in "ap"
    )
    late, early = dates.filter(hour + 12 * afternoon == 23), dates.filter(hour == 12 * morning)
    return [{text for text in pc.unique(each).to_pylist() if text} for each in (dates, late, early)]


def _parts(text: pa.Array) -> pa.Array:
    parts = pc.extract_regex(text, _PARTS)
    if parts.null_count or pc.any(pc.match_substring(parts.field("date"), ":")).as_py():
        for pattern, replacement in _REWRITES:
            text = pc.replace_substring_regex(text, pattern, replacement)
        parts = pc.extract_regex(text, _PARTS)
    return parts


class TimeReader:
    """For one file, whose chunks it must be given in order."""

    def __init__(
        self,
        zone: tzinfo,
        first_day: date | None,
        date_order: Callable[[list[str]], DateOrder],
        note: Callable[[str], None],
        written_at: Callable[[], int] | None = None,
        elapsed_unit_s: float = 1,
    ) -> None:
        """`written_at` gives the time of a live log's newest row, to date bare times of day."""
        self._written_at, self._elapsed_unit_s = written_at, elapsed_unit_s
        self._zone, self._first_day, self._date_order, self._note = (
            zone,
            first_day,
            date_order,
            note,
        )
        self.lacks_dates = False
        self.guessed: tuple[Bools, str] | None = None
        """Of the latest chunk: the rows whose day rests on a guess, and the guess."""
        self._guess = ""
        self._serials: bool | None = None
        self._clock: tuple[int, int, int] | None = None  # direction, last time of day, days passed

    def read(self, cells: pa.Array) -> Times:
        self.guessed = None
        if pa.types.is_timestamp(cells.type):
            return from_timestamps(cells)
        if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
            return self._from_numbers(cells)
        text = as_text(cells)
        if standard := from_iso(text):
            return standard
        text = pc.utf8_trim(text, "*! ")  # as some devices mark a row
        times = self._from_text(text)
        text = pc.replace_substring_regex(
            text, r"^(\d{5}) 0?(?:[.,](\d+))?$", r"\1.\2"
        )  # a serial in two cells
        numeric = filled(pc.match_substring_regex(text, _NUMBER), False) & (times.ns == UNREADABLE)
        if not numeric.any():
            return times
        digits = pc.replace_substring(text.filter(numeric), ",", ".")
        try:
            counted = self._from_numbers(digits.cast(pa.int64()))
        except pa.ArrowInvalid:
            counted = self._from_numbers(digits.cast(pa.float64()))
        local = np.array(np.broadcast_to(times.local, len(text)))
        times.ns[numeric], local[numeric] = counted.ns, counted.local
        return Times(times.ns, local)

    def _from_numbers(self, cells: pa.Array) -> Times:
        numbers = as_floats(cells)
        if self._serials is None and np.isfinite(numbers).any():
            self._serials = _are_serials(numbers[np.isfinite(numbers)])
        if self._serials:
            self._note("times are spreadsheet serials")
            return Times(_from_serials(numbers), True)
        if self._first_day is not None and not (numbers > 10**8).any():
            if 41 in np.abs(np.diff(numbers)) and (numbers % 100 < 60).all():
                raise InputError(
                    "its times look like 115959 for 11:59:59; join them to a date column with --column time=DATE+TIME"
                )
            numbers = numbers * self._elapsed_unit_s
            self._note(f"times count from the start of {self._first_day}")
            return Times(unix_ns(pa.array(numbers + (self._first_day - _EPOCH).days * DAY_S)), True)
        return Times(unix_ns(cells), False)

    def _from_text(self, text: pa.Array) -> Times:
        parts = _parts(text)
        hour, minute, second = (
            _integers(parts.field(name)) for name in ("hour", "minute", "second")
        )
        fraction = _integers(pc.utf8_rpad(parts.field("fraction"), 9, "0"))
        half = per_distinct(parts.field("half"), lambda mark: "_ap".find((mark or "_")[0].lower()))
        sound = filled(parts.is_valid(), False) & (minute < 60) & (second <= 60)
        sound &= np.where(half > 0, hour <= 12, hour * 3600 + minute * 60 + second <= DAY_S)
        hour = np.where(half > 0, hour % 12 + 12 * (half == 2), hour)
        # Unix time has no leap second; it joins the second before.
        clock = ints(hour * 3600 + minute * 60 + np.minimum(second, 59))

        dates = parts.field("date")
        distinct = [each for each in pc.unique(dates).to_pylist() if each]
        order = self._date_order(distinct) if any(map(needs_order, distinct)) else None

        def day_number(written: str | None) -> float:
            day = parse_date(written, order) if written else None
            if written and lacks_year(written):
                day = self._in_its_year(written)
            return (day - _EPOCH).days if day and 1969 <= day.year < 2200 else np.nan

        days = per_distinct(dates, day_number)
        if not distinct and sound.any() and (self._first_day or sound.mean() > 0.5):
            if not self._first_day and not pc.any(pc.match_substring(text, ":")).as_py():
                return Times(np.full(len(text), UNREADABLE), False)  # numbers such as 12.25
            self.lacks_dates = True
            guessed = np.zeros(len(text), dtype=bool)
            days[sound], guessed[sound] = self._days_by_clock(clock[sound])
            self.guessed = (guessed, self._guess) if guessed.any() else None
        sound &= ~np.isnan(days)
        year = 1970 + int(days[sound][0] / 365.25) if sound.any() else 2000

        def east_s(mark: str | None) -> float:
            found = offset_s(mark.strip(), self._zone, year) if mark else 0
            return np.nan if found is None else found

        seconds = days * DAY_S + clock - per_distinct(parts.field("zone"), east_s)
        sound &= ~np.isnan(seconds)
        ns = np.where(sound, ints(np.nan_to_num(seconds)) * NS + fraction, UNREADABLE)
        return Times(ns, per_distinct(parts.field("zone"), lambda mark: not mark) == 1)

    def _in_its_year(self, written: str) -> date | None:
        """As syslog writes it: from the first row's day on, or in a live log up to the present."""
        since = (
            moment(self._written_at() - 360 * DAY_S).date() if self._written_at else self._first_day
        )
        if since is None:
            raise QuestionError(
                f"its dates, such as {written!r}, have no year; give the first row's day with --date",
                [("--date", "")],
            )
        days = (parse_date(f"{written} {since.year + n}", None) for n in (0, 1))
        return next((day for day in days if day and (day - since).days > -2), None)

    def _days_by_clock(self, clock: Ints) -> tuple[Ints, Bools]:
        """Each row's day, and whether it is a guess."""
        if self._written_at is not None:
            wall = moment(self._written_at() + _MIDNIGHT_STEP_S, self._zone).replace(tzinfo=UTC)
            steps = np.diff(clock, prepend=clock[0])
            passed_days = np.cumsum(steps < -_MIDNIGHT_STEP_S)
            last_day = (int(wall.timestamp()) - clock[-1]) // DAY_S
            # Days are counted back from the newest row, so a guess moves the rows before it.
            guesses = self._guesses(clock, steps, 1)
            return ints(last_day + passed_days - passed_days[-1]), guesses < guesses[-1]
        if self._first_day is None:
            raise QuestionError(
                "its times have no date; give the first row's with --date YYYY-MM-DD "
                "(of several files, each needs its date in its name)",
                [("--date", "")],
            )
        if self._clock is None:
            newest_first = np.sign(np.diff(clock)).sum() < 0
            self._clock = (-1 if newest_first else 1, int(clock[0]), 0)
        direction, previous, passed = self._clock
        steps = np.diff(clock, prepend=previous) * direction
        turns = ints(steps < -_MIDNIGHT_STEP_S) - (steps > DAY_S - 600)
        days = passed + direction * np.cumsum(turns)
        self._clock = (direction, int(clock[-1]), int(days[-1]))
        guessed_before = bool(self._guess)
        guessed = (self._guesses(clock, steps, direction) > 0) | guessed_before
        return ints((self._first_day - _EPOCH).days + days), guessed

    def _guesses(self, clock: Ints, steps: Ints, direction: int) -> Ints:
        """How often up to each row a step back was taken for midnight, with no row near it."""
        usual_s = np.median(np.maximum(steps, 0))
        leaps = (steps < -_MIDNIGHT_STEP_S) & (steps + DAY_S > max(_PLAIN_MIDNIGHT_S, 3 * usual_s))
        if leaps.any() and (self._written_at or not self._guess):
            row = int(np.argmax(leaps))
            before, after = (
                f"{moment(int(each)):%H:%M:%S}"
                for each in (clock[row] - steps[row] * direction, clock[row])
            )
            self._guess = f"midnight was assumed between rows of {before} and {after}"
        return ints(np.cumsum(leaps))


def _integers(digits: pa.Array) -> Ints:
    return filled(pc.utf8_lpad(digits, 1, "0").cast(pa.int64()), 0)


def _are_serials(numbers: Floats) -> bool:
    steps = np.abs(np.diff(np.unique(numbers)))
    in_range = _SERIALS[0] < np.median(numbers) < _SERIALS[1]
    return bool(in_range and len(steps) and np.median(steps) < 0.05)


def _from_serials(days: Floats) -> Ints:
    sound = (days >= _SERIAL_OF_1970) & (days < _SERIALS[1])
    days = np.where(sound, days, _SERIAL_OF_1970)
    seconds = (days - _SERIAL_OF_1970) * DAY_S
    # Written with few decimals, a whole second may read as the very end of the one before.
    places = next((n for n in range(4, 9) if (np.round(days, n) == days).all()), 8)
    whole = np.abs(seconds - np.round(seconds)) <= 0.51 * DAY_S / 10**places
    milliseconds = np.round(np.where(whole, np.round(seconds), seconds) * 1000)
    return np.where(sound, ints(milliseconds) * 10**6, UNREADABLE)
