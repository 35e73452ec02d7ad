"""JSON documents that run over several lines."""

import re
from dataclasses import dataclass, field

from monitor.errors import InputError
from monitor.logs.files.text import LARGEST_DOCUMENT

_STRING = re.compile(r'"(?:[^"\\]|\\.)*+"?')
# As a line within an indented or wrapped document can begin.
_GOES_ON = re.compile(r'\s|["\[\]},]|(?:-?\d[\d.eE+-]{0,24}|true|false|null|NaN)\s*[,\]}]')
_NUMBER_ALONE = re.compile(r"-?\d{1,8}(?:\.\d+)?(?:[eE][-+]?\d+)?\s*")


@dataclass
class OpenDocument:
    line: int
    time: str | None  # from the text before it
    tag: str
    parts: list[str] = field(default_factory=list)
    _depth: int = 0
    _size: int = 0

    def add(self, text: str) -> None:
        bare = _STRING.sub("", text)
        self._depth += sum(map(bare.count, "{[")) - sum(map(bare.count, "}]"))
        self.parts.append(text)
        self._size += len(text)
        if self._size > LARGEST_DOCUMENT:
            raise InputError(
                f"the JSON from line {self.line} on is over {LARGEST_DOCUMENT >> 20} MiB long"
            )

    @property
    def is_closed(self) -> bool:
        return self._depth <= 0

    def may_go_on_with(self, text: str) -> bool:
        """A line that was cut off must not swallow the records after it."""
        is_record = re.match(r"\[[^\]]{8,}\] *[^\s,\]}]", text)
        return not is_record and bool(_GOES_ON.match(text) or _NUMBER_ALONE.fullmatch(text))
