"""One line of text, split into its time and its `key=value` or `key: value` pairs."""

import re
from collections import Counter
from functools import lru_cache

from monitor.logs.columns.headers import role_of
from monitor.values import LOCK_PHRASES, LOCK_WORDS

TAG = "tag"
"""The column for what stands before a line's first pair, such as a device's name."""

_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}"
_DAY = r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]{0,6},? )?"
_DATE = (
    rf"\d{{1,4}}[-/.](?:\d\d?|{_MONTH})[-/.]\d{{1,4}}"
    rf"|{_DAY}(?:\d\d? {_MONTH} \d{{4}}|{_MONTH} \d\d?,? \d{{4}})"
)
_ZONE = r"(?: ?[AaPp][Mm]\b)?(?:Z| ?[-+]\d\d:?\d\d\b| (?:UTC|GMT|[CEW]ES?T|[A-Z][SD]T)\b)?"
_SECONDS = r":\d\d(?:[.,]\d{1,9})?"
_CLOCK = rf"\d\d?:\d\d{_SECONDS}{_ZONE}"
_TIME = re.compile(
    rf"(?<![\w.])(?:(?P<dated>(?:{_DATE})[-T_,: ]{{1,3}}\d\d?:\d\d(?:{_SECONDS})?{_ZONE}"
    rf"|{_DAY}{_MONTH} +\d\d? {_CLOCK}(?: 20\d\d\b)?|{_CLOCK}[-, ]{{1,3}}(?:{_DATE})"
    rf"|\d{{8}}[-T_]\d{{6}}Z?)|{_CLOCK})",
    re.ASCII,
)
_UNIX = r"[12]\d{9}(?:\d{3}){0,3}(?:\.\d{1,9})?(?![\w.])"
_UNIX_FIRST = re.compile(rf"(?:\W{{0,3}}|[A-Z]{{1,8}} )({_UNIX})", re.ASCII)
_UNIX_ALONE = re.compile(rf"(?i)(?!.*(?:freq|rate|hz|bytes))[a-z_ ]{{1,40}}[:=]? *({_UNIX})\s*")
_UNIX_LAST = re.compile(rf"(?<![=:]) ({_UNIX})$")
_SPACES = str.maketrans("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "  ")
_TIME_WITHIN = 200  # characters from a line's start

_LEVELS = r"trace|debug|info|notice|warn(?:ing)?|error|crit(?:ical)?|fatal"
_LEVEL = re.compile(
    rf"\([A-Z]\)|\[\d+\]|(?i:\[ *(?:{_LEVELS}) *\])|\b(?:{_LEVELS.upper()})\b(?! *=)"
)
_IS_LEVEL = re.compile(rf"(?i){_LEVELS}").fullmatch
_KEY_WORD = r"(?:[\w/.%-]|\([\w/.% -]{1,20}\)|\[[\w/%]{1,20}\]){0,60}+"
# Its first word alone would say the opposite.
_LOCK_IN_TROUBLE = (
    r"(?:lock|sync) (?:fail|error|alarm|time|pending|search|wait|acquir|not|missing)\w*+(?! *[=:])"
)
_PAIR = re.compile(
    rf"(?<![\w/.-])([^\W\d]{_KEY_WORD}(?: (?=[\w(\[]){_KEY_WORD}){{0,3}}?) *+[=:](?!//) *+"
    rf'(?:"([^"]*)"|((?i:{LOCK_PHRASES})\b|(?i:{_LOCK_IN_TROUBLE})|(?![^\W\d]{_KEY_WORD} ?(?:=|:(?!\S)))'
    r"(?:[<>] )?(?:[^\s,;|]|(?<=\d),(?=\d))+(?: [Ee][-+]\d+\b)?(?: (?:dBm|dB|%)(?![\w=:]))?)|)"
)
_QUALIFIER = re.compile(r"(?i:\d\d?|rx|tx|fwd|rtn|demod\w*|beacon|peak|avg|mean|pre|post)")
_NAME_LIKE = re.compile(rf"[A-Z].*|up|down|carrier|signal|{_QUALIFIER.pattern}")
_STATE = "|".join(sorted((w for w in LOCK_WORDS[0] | LOCK_WORDS[1] if len(w) > 1), reverse=True))
_FORMER_STATE = re.compile(
    rf"(?i)\b(?:from )?(?:{_STATE}) ?(?:->|=>|\N{{RIGHTWARDS ARROW}}| to ) ?(?=\w)"
)
# A word for the state may run into a key, as in "LOCKED snr=9".
_STATE_FIRST = re.compile(rf"(?i)(?:(?:un)?locked|{LOCK_PHRASES}) (?=.)")
_EDGES = " \t[]()|:;,->"


def split_time(text: str) -> tuple[str | None, str]:
    """The line's time as it is written, and the rest."""
    text = text if text.isascii() else text.translate(_SPACES)
    if found := _UNIX_FIRST.match(text) or _UNIX_ALONE.fullmatch(text[:_TIME_WITHIN]):
        return found[1], text[found.end() :]
    if not (found := _TIME.search(text, 0, _TIME_WITHIN)):
        last = _UNIX_LAST.search(text[-22:]) if "=" in text else None  # as in line protocol
        return (last[1], text[: -len(last[0])]) if last else (None, text)
    before, after = text[: found.start()], text[found.end() :]
    label = re.search(r'[\w.@-]*\s*[=:]\s*"?$', before) if before else None
    if label and not found["dated"] and not _means_time(label[0].strip(' =:"')):
        return None, text  # such as an uptime
    return found[0], f"{before[: label.start()]} {after.removeprefix(chr(34))}" if label else (
        f"{before} {after}"
    )


def _means_time(key: str) -> bool:
    return role_of(key) == "time"


def bare_words(text: str) -> str:
    """Without a logger's level, and punctuation around it."""
    return " ".join(_LEVEL.sub(" ", text).strip(_EDGES).split())


def split_pairs(text: str) -> tuple[dict[str, str], str]:
    """The pairs, and the words outside them. Of a change of state, only the new state is kept."""
    text = _FORMER_STATE.sub("", _LEVEL.sub(" ", text))
    pairs: list[tuple[str, str]] = []
    outside, end = [], 0
    for found in _PAIR.finditer(text):
        key, value = _key(found[1]), found[2] or _without_brackets(found[3] or "")
        if value and not (key.lower() == "level" and _IS_LEVEL(value)):
            outside.append(text[end : found.end(1) - len(key)].strip(_EDGES))
            pairs.append((key, value))
            end = found.end()
    record = dict(pairs)
    if len(record) < len(pairs):
        record = _numbered(pairs)
    tag = {TAG: outside[0]} if outside and outside[0] else {}
    return tag | record, bare_words(" ".join([*outside, text[end:]]))


def _without_brackets(value: str) -> str:
    """Those that close around the whole pair."""
    return value.rstrip(")]") if value[-1:] in ")]" and value[:1] not in "([" else value


def _numbered(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """Of two values under one key, neither may win unasked."""
    counts, seen = Counter(key for key, _ in pairs), Counter[str]()
    record = {}
    for key, value in pairs:
        seen[key] += 1
        record[f"{key} {seen[key]}" if counts[key] > 1 else key] = value
    return record


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    """Without the words of a message that runs into it."""
    if state := _STATE_FIRST.match(text):
        return _key(text[state.end() :])
    words = text.split(" ")
    if all(map(_NAME_LIKE.fullmatch, words[:-1])):
        return text
    first = len(words) - 1
    while first and (
        not words[first][0].isalpha()
        or _QUALIFIER.fullmatch(words[first - 1])
        or _role(words[first - 1 :]) != _role(words[first:])
    ):
        first -= 1
    return text if _role(words) and not _role(words[first:]) else " ".join(words[first:])


def _role(words: list[str]) -> str | None:
    return role_of(" ".join(words))
