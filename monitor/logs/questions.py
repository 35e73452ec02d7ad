"""What replay must ask, with the answer that is likeliest."""

from collections.abc import Sequence
from typing import Self

from monitor.errors import InputError

Answer = Sequence[tuple[str, str]]
"""Options of `satlink replay` and their values, such as ("--column", "lock=2")."""


class QuestionError(InputError):
    """A log can be read in more than one way, or does not say enough."""

    def __init__(self, text: str, likeliest: Answer = ()) -> None:
        super().__init__(text)
        self.likeliest = likeliest

    def reworded(self, text: str) -> Self:
        return type(self)(text, self.likeliest)


class NotALogError(QuestionError):
    """A file holds no table of samples. In a folder, such a file is passed over with a note."""
