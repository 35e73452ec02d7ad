"""Any text file, as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO

import numpy as np

from monitor.errors import InputError
from monitor.logs.files.log_file import DAMAGE
from monitor.logs.questions import NotALogError

BLOCK_BYTES = 4 * 2**20
LONGEST_LINE = 8 * 2**20
LARGEST_DOCUMENT = 256 * 2**20
_BLANKS = b" \t\r\n,;|"
_COLOUR = re.compile(rb"\x1b\[[0-9;]{0,20}[A-Za-z]")
_FILLED = re.compile(rb"[^ \t\r\n,;|]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Block:
    data: bytes
    first_line: int
    ended: bool = True  # False: the file stops without finishing this block's last line

    @cached_property
    def line_count(self) -> int:
        ends = np.count_nonzero(np.frombuffer(self.data, dtype=np.uint8) == ord("\n"))
        return int(ends) + (not self.ended)

    def lines(self) -> list[str]:
        return self.data.decode().replace("\r\n", "\n").split("\n")[: self.line_count]

    @property
    def is_blank(self) -> bool:
        """A spreadsheet saves an empty row as delimiters."""
        return not self.data[:100].strip(_BLANKS) and not self.data.translate(None, _BLANKS)

    def filled(self) -> tuple[list[int], list[str]]:
        """The lines that are not blank, and their numbers."""
        if len(self.data) < 8 * self.line_count:
            return self.first_filled(self.line_count)
        lines, blanks = self.lines(), _BLANKS.decode()
        kept = [n for n, line in enumerate(lines) if line.strip(blanks)]
        return [self.first_line + n for n in kept], [lines[n] for n in kept]

    def first_filled(self, most: int) -> tuple[list[int], list[str]]:
        """Leaps over blank lines, however many."""
        data, numbers, lines, number, end = self.data, [], list[str](), self.first_line, 0
        while len(lines) < most and (found := _FILLED.search(data, end)):
            start = data.rfind(b"\n", 0, found.start()) + 1
            number += data.count(b"\n", end, start)
            end = data.find(b"\n", start) % (len(data) + 1)
            numbers.append(number)
            lines.append(data[start:end].decode().removesuffix("\r"))
        return numbers, lines

    def after(self, count: int) -> "Block":
        """Without its first lines."""
        if not count:
            return self
        ends = np.flatnonzero(np.frombuffer(self.data, dtype=np.uint8) == ord("\n"))
        rest = self.data[ends[count - 1] + 1 :] if count <= len(ends) else b""
        return Block(rest, self.first_line + count, self.ended or not rest)


def blocks(stream: IO[bytes], encoding: str | None, note: Callable[[str], None]) -> Iterator[Block]:
    line, rest = 1, bytearray()
    for piece in _decoded(_pieces(stream, note), encoding):
        cut = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
        if not cut:
            rest += piece
            _check_length(rest, line)
            continue
        block = Block(tidy(b"".join((rest, memoryview(piece)[:cut])), note), line)
        rest = bytearray(memoryview(piece)[cut:])
        line += block.line_count
        yield block
    if last := tidy(bytes(rest), note).rstrip(b"\x1a"):
        yield Block(last, line, ended=last.endswith(b"\n"))


def _check_length(unfinished: bytearray, line: int) -> None:
    if len(unfinished) <= LONGEST_LINE:
        return
    if unfinished.endswith(b"\0" * 100):
        unfinished[:] = unfinished.replace(b"\0", b"")
    # A file's first line may be a whole array, or a server's answer.
    is_document = line == 1 and re.match(rb'.{0,3}(\[|\{ ?"(status|results)")', unfinished)
    if len(unfinished) > (limit := LARGEST_DOCUMENT if is_document else LONGEST_LINE):
        raise (NotALogError if line == 1 else InputError)(
            f"line {line} is over {limit >> 20} MiB long, which is the limit"
        )


def tidy(data: bytes, note: Callable[[str], None]) -> bytes:
    """Valid UTF-8 with lines that end in LF or CR LF, and no marks, padding or colours."""
    if b"\0" in data:  # what a power failure leaves
        data = data.replace(b"\0", b"")
    if b"\x1b" in data:
        data = _COLOUR.sub(b"", data)
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.isascii():
        return data
    data = data.replace(codecs.BOM_UTF8, b"")
    try:
        data.decode()
    except UnicodeDecodeError:
        note("not UTF-8, so read as Windows-1252; if names look wrong, give --encoding")
        return data.decode(errors="satlink-cp1252").encode()
    return data


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("satlink-cp1252", _as_cp1252)


def _pieces(stream: IO[bytes], note: Callable[[str], None]) -> Iterator[bytes]:
    read = getattr(stream, "read1", stream.read)  # hands over all that precedes any damage
    piece, size = [], 0
    try:
        while part := read(BLOCK_BYTES - size):
            piece.append(part)
            size += len(part)
            if size >= BLOCK_BYTES:
                yield b"".join(piece)
                piece, size = [], 0
    except DAMAGE as error:
        note(f"DAMAGED: only the part before the fault was read ({error})")
    if piece:
        yield b"".join(piece)


def _decoded(pieces: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    first = next(pieces, b"")
    encoding = detected_encoding(first) or encoding
    if encoding is None:
        head = first[:2048].replace(b"\0", b"")
        if sum(byte < 9 or 13 < byte < 26 for byte in head) > 2 + len(head) // 50:
            raise NotALogError("it is not text, a workbook or Parquet")
        yield first
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        yield decoder.decode(first).encode(errors="replace")
        for piece in pieces:
            yield decoder.decode(piece).encode(errors="replace")
    except UnicodeError as error:
        raise NotALogError(f"it is not {encoding} text ({error})") from None


def detected_encoding(start: bytes) -> str | None:
    """The encoding that a file marks, or that its zero bytes give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None
