"""One raw value, from a log cell or a device, read as a sample field."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import Any

from monitor.accounting.fields import LOG_FIELDS
from monitor.config.mappings import FieldMap
from monitor.errors import InputError, quoted

MISSING_WORDS = frozenset(
    [
        "",
        "-",
        "--",
        "---",
        "\N{EN DASH}",
        "\N{EM DASH}",
        "n/a",
        "na",
        "n.a.",
        "#n/a",
        "nan",
        "null",
        "<na>",
        "--.-",
        "-.-",
        "---.-",
        "--.--",
    ]
)
_TRUE = frozenset(["1", "true", "t", "yes", "y", "on"])
_FALSE = frozenset(["0", "false", "f", "no", "n", "off"])
LOCKED_WORDS = frozenset(["lock", "locked", "in lock", "sync", "synced", "in sync"])
UNLOCKED_WORDS = frozenset(
    [
        *("unlock", "unlocked", "no lock", "nolock", "not locked", "out of lock", "lock lost"),
        *("loss of lock", "no sync", "out of sync", "unsynced", "sync lost"),
        *("nosync", "syncing", "no signal", "signal lost", "no carrier", "carrier lost"),
        *("lock loss", "lost lock", "sync loss", "loss of sync", "loss of signal"),
    ]
)
LOCK_PHRASES = "|".join(sorted(each for each in LOCKED_WORDS | UNLOCKED_WORDS if " " in each))
"""Those of several words, as the alternatives of a regular expression."""
# A beacon receiver's "no lock" in place of attenuation says nothing of the carrier.
OF_THE_DEMODULATOR = ("ber", "esn0_db", "level_dbm")
_ALARM_WORDS = (_TRUE | {"alarm", "active", "fault"}, _FALSE | {"ok", "clear", "normal", "none"})
LOCK_WORDS = (
    _TRUE | LOCKED_WORDS | {"up", "ok", "online", "connected"},
    _FALSE | UNLOCKED_WORDS | {"down", "lost", "offline", "disconnected"},
)

_NUMBER = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? ?(?P<sign>[-+]?) ?(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+) ?"
    r"(?:(?:e|[x*\N{MULTIPLICATION SIGN}] ?10\^)(?P<exponent>[-+]?[0-9]+))?"
    r" ?(?P<unit>[a-z]+0?|%)?"
)
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}(?P<mark>[.,' ])[0-9]{3}((?P=mark)[0-9]{3})*(?P<rest>[.,][0-9]+)?"
)
_UNITS = {"loss_ratio": ("%",), "level_dbm": ("dbm", "db"), "noise_pw0": ("pw0", "pw")}
# Moves "< 3" just below 3, so that a limit of exactly 3 sees it on the right side.
_NUDGE = 1e-6
_LONGEST_VALUE = 10_000
_LONGEST_WORD = 256  # longer text is compared as it is: normalising can make it 18 times as long


def word(raw: object) -> str:
    """A value in the form in which values are compared: 1, 1.0 and " 1 " are all "1"."""
    if isinstance(raw, float):
        return str(int(raw)) if raw.is_integer() else repr(raw)
    text = str(raw).strip()
    if len(text) <= _LONGEST_WORD:
        text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if len(text) > _LONGEST_WORD:
        return text
    text = " ".join(text.replace("_", " ").casefold().split())
    if re.fullmatch(r"[-+]?[0-9]{1,15}([.,]0*)?(e\+?00?)?", text):
        return str(int(re.split("[.,e]", text)[0]))
    return text


def _usual_words(name: str) -> dict[str, float]:
    true, false = LOCK_WORDS if name == "lock" else _ALARM_WORDS
    return dict.fromkeys(true, 1.0) | dict.fromkeys(false, 0.0)


def _flag_words(name: str, mapping: FieldMap) -> dict[str, float]:
    """The device's own words, and those of the usual ones that cannot mean the opposite there."""
    usual = _usual_words(name)
    own = {word(raw): 1.0 for raw in mapping.true} | {word(raw): 0.0 for raw in mapping.false}
    for raw, meaning in mapping.map.items():
        if not isinstance(meaning, str):
            own[word(raw)] = float(meaning)
        elif word(meaning) in usual:
            own[word(raw)] = usual[word(meaning)]
    has_codes = any(map(str.isdigit, own)) or mapping.bit_mask is not None
    inverts = any(usual.get(text, value) != value for text, value in own.items())
    if has_codes or inverts or mapping.otherwise is not None:
        return own
    if name == "lock" and own.keys() & {"alarm", "fault"}:  # "on" may be lock there, or the alarm
        usual = {text: usual[text] for text in usual.keys() - _TRUE - _FALSE}
    return usual | own


class ValueReader:
    """Reads one field. A missing value is NaN; one that cannot be understood is an error."""

    def __init__(self, name: str, mapping: FieldMap, decimal: str | None = ".") -> None:
        self.name, self.field, self.mapping = name, LOG_FIELDS[name], mapping
        self._decimal = decimal
        self._large = self.field.highest > 1000
        self._pattern = re.compile(mapping.pattern) if mapping.pattern else None
        self.no_reading_numbers = [n for n in map(_plain, mapping.no_reading) if n is not None]
        self.is_unmapped = mapping == FieldMap(source=mapping.source)
        special = mapping.map or mapping.means_unlocked or mapping.pattern or mapping.power_of_ten
        self.is_plain = not special and self.field.kind != "flag"
        """Whether a number in the input needs nothing but scaling and a range check."""
        self._remembered = lru_cache(maxsize=64, typed=True)(self._read)
        self._words = dict.fromkeys(MISSING_WORDS, math.nan)
        understood = _usual_words(name) if self.field.kind == "flag" else {}
        if self.field.kind != "flag":
            self._words["none"] = math.nan
        else:
            self._words |= _flag_words(name, mapping)
        self._words |= {word(raw): v for raw, v in mapping.map.items() if not isinstance(v, str)}
        self._rewrites = {
            word(raw): text
            for raw, text in mapping.map.items()
            if isinstance(text, str) and word(text) not in understood
        }
        self._unlocked = {word(value) for value in mapping.means_unlocked}
        self._words |= dict.fromkeys(self._unlocked, math.nan)
        self._words |= {word(value): math.nan for value in mapping.no_reading}

    @property
    def reads_digits_as_they_are(self) -> bool:
        """Without a known decimal mark, "1.234" errors may well be over a thousand."""
        return self.is_plain and (self._decimal == "." or self.field.highest < 1000)

    def __call__(self, raw: Any) -> float:
        kind = type(raw)
        if self.is_plain and (kind is float or (kind is int and abs(raw) <= 2**70)):
            value: float = float(raw) * self.mapping.scale + self.mapping.offset
            is_reading = raw not in self.no_reading_numbers
            if is_reading and self.field.lowest <= value <= self.field.highest:
                return value
        elif kind is bool or kind is int or (kind is str and len(raw) < 64):
            return self._remembered(raw)  # a device repeats its few codes and words
        return self._read(raw)

    def _read(self, raw: object) -> float:
        if raw is None:
            return math.nan
        if isinstance(raw, dict | list) or (isinstance(raw, int) and abs(raw) > 2**70):
            raise self.refusal(raw)
        if isinstance(raw, str) and len(raw) > _LONGEST_VALUE:
            raise InputError(f"{self.name} {quoted(raw)} has over {_LONGEST_VALUE:,} characters")
        if self._pattern and word(raw) not in self._words:
            found = self._pattern.search(str(raw))
            if not found:
                raise self.refusal(raw)
            raw = found[1] or ""
        raw = self._rewrites.get(word(raw), raw) if self._rewrites else raw
        text = word(raw)
        grouped = self._large and isinstance(raw, str) and _GROUPED.fullmatch(raw.strip())
        if text in self._words and not grouped:
            return self._words[text]
        if self.field.kind == "flag":
            return self._flag(text, raw)
        value = self._number(raw.strip() if grouped and isinstance(raw, str) else text, raw)
        if value < self.field.lowest or value > self.field.highest:
            raise self.refusal(raw)
        return value

    def shows_no_lock(self, raw: object) -> bool:
        return bool(self._unlocked) and raw is not None and word(raw) in self._unlocked

    def refusal(self, raw: object) -> InputError:
        if self.field.kind == "flag":
            words = "locked or unlocked" if self.name == "lock" else "true or false"
            return InputError(f"{self.name} {quoted(raw)} is not a known word for {words}")
        return InputError(f"{self.name} {quoted(raw)} is not {self.field.expected}")

    def _flag(self, text: str, raw: object) -> float:
        if self.mapping.bit_mask is not None and re.fullmatch(r"[0-9]{1,20}", text):
            return float(int(text) & self.mapping.bit_mask != 0)
        if self.mapping.otherwise is None:
            raise self.refusal(raw)
        return float(self.mapping.otherwise)

    def _number(self, text: str, raw: object) -> float:
        found = _NUMBER.fullmatch(text) if len(text) < 64 else None
        units = _UNITS.get(self.name, ("db",) if self.name.endswith("_db") else ())
        if not found or (found["unit"] and found["unit"] not in units):
            raise self.refusal(raw)
        digits = found["digits"]
        if self._large and isinstance(raw, str) and not found["exponent"]:
            digits = self._ungrouped(digits, raw)
        value = _plain(f"{found['sign']}{digits}e{found['exponent'] or 0}")
        if value is None:
            raise self.refusal(raw)
        if value in self.no_reading_numbers:
            return math.nan
        if found["unit"] == "%":
            return value / 100
        value = value * self.mapping.scale + self.mapping.offset
        if self.mapping.power_of_ten:
            value = 10 ** min(value, 99)
        if found["bound"] not in ("<", ">"):
            return value
        below = (found["bound"] == "<") == (self.mapping.scale > 0)
        if self.name == "ber":
            # "<1E-9" is how a modem says that it saw no error.
            if below and value <= 1e-3:
                return 0.0
            return min(1.0, value * (1 - _NUDGE if below else 1 + _NUDGE))
        return value - _NUDGE if below else value + _NUDGE

    def _ungrouped(self, digits: str, raw: object) -> str:
        found = _GROUPED.fullmatch(digits)
        if not found:
            return digits
        mark = found["mark"]
        if mark in ".," and digits.count(mark) == 1 and not found["rest"]:
            if self._decimal is None:
                raise InputError(
                    f"{self.name} {quoted(raw)} may hold a decimal mark or a thousands mark; "
                    "say which is the decimal with --decimal"
                )
            if mark == self._decimal:
                return digits
        return digits.replace(mark, "")


def _plain(raw: object) -> float | None:
    try:
        return None if isinstance(raw, bool) else float(str(raw).replace(",", "."))
    except ValueError:
        return None
