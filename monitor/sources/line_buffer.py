"""Whole lines out of bytes that arrive in any pieces."""

import codecs

from monitor.errors import InputError
from monitor.logs.files.text import Block, detected_encoding, tidy

_LONGEST_LINE = 2**20


class LineBuffer:
    def __init__(self, encoding: str | None, opening: bytes = b"", line: int = 1) -> None:
        """`opening` is the start of the file, if the first piece will not be."""
        self._given, self._opening = encoding, opening
        self.line = line
        self.waiting = b""
        self._remarks: dict[str, bool] = {}  # and whether each has been told

    def feed(self, piece: bytes) -> Block | None:
        data = self.waiting + piece
        self._opening = self._opening if len(self._opening) >= 16 else (self._opening + piece)[:400]
        encoding = self._encoding()
        ends = ["\n".encode(encoding or "ascii"), "\r".encode(encoding or "ascii")]
        # A final CR may be half of CR LF.
        cut = data.rfind(ends[0]) if ends[0] in data else data.rfind(ends[1], 0, -len(ends[1]))
        if cut < 0:
            if len(data) > _LONGEST_LINE:
                raise InputError(f"line {self.line} is over {_LONGEST_LINE} bytes long")
            self.waiting = data
            return None
        whole, self.waiting = data[: cut + len(ends[0])], data[cut + len(ends[0]) :]
        if encoding is not None:
            whole = whole.decode(encoding, "replace").encode(errors="replace")
        block = Block(tidy(whole, self._note), self.line)
        self.line += block.line_count
        return block

    def _note(self, text: str) -> None:
        self._remarks.setdefault(text, False)

    def new_remarks(self) -> list[str]:
        new = [text for text, told in self._remarks.items() if not told]
        self._remarks = dict.fromkeys(self._remarks, True)
        return new

    def _encoding(self) -> str | None:
        found = detected_encoding(self._opening) or self._given
        if found is None:
            return None
        name = codecs.lookup(found).name.removesuffix("-sig")
        if name in ("utf-16", "utf-32"):
            return name + ("-be" if self._opening.startswith((b"\xfe\xff", b"\0")) else "-le")
        return name
