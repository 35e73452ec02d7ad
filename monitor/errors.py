"""The errors that users are meant to read."""

from collections.abc import Iterable
from datetime import date, time
from difflib import get_close_matches

_MOST_CHOICES = 40
LONGEST_COMPARED = 250  # characters of a misspelt word; difflib takes 40 bytes for each


class InputError(ValueError):
    """Settings, samples or a file cannot be used. The message names the place and the cause."""


class StoreError(InputError):
    """The store cannot be opened, read or written."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Advice for a word that is not among the known ones."""
    choices = list(known)
    folded = {choice.lower(): choice for choice in reversed(choices)}
    if nearest := get_close_matches(word[:LONGEST_COMPARED].lower(), folded, n=1, cutoff=0.6):
        return f"did you mean {folded[nearest[0]]!r}?"
    more = f", and {len(choices) - _MOST_CHOICES:,} more" * (len(choices) > _MOST_CHOICES)
    return "choose from " + ", ".join(choices[:_MOST_CHOICES]) + more


def quoted(value: object, limit: int = 60) -> str:
    """A user's value, short and free of control characters, for use in a message."""
    if isinstance(value, date | time):
        return value.isoformat()
    text = repr(value[:limit] if isinstance(value, str | bytes) else value)
    return text if len(text) <= limit else text[: limit - 3] + "..."
