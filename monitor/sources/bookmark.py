"""How far a log has been read. Losing it costs only a second reading, as repeats change nothing."""

import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO

import msgspec

_BYTES_REMEMBERED = 512


class Bookmark(msgspec.Struct, frozen=True):
    offset: int = 0
    line: int = 1
    checksum: int = 0  # of the bytes before the offset
    modified: float = 0  # the file's time when they were read
    specimen: str = ""  # the header in force, which may be from an earlier file

    def fits(self, file: IO[bytes]) -> bool:
        """False if the file was cut short or replaced."""
        return checksum_before(file, self.offset) == self.checksum


def checksum_before(file: IO[bytes], offset: int) -> int:
    file.seek(max(0, offset - _BYTES_REMEMBERED))
    return zlib.crc32(file.read(min(offset, _BYTES_REMEMBERED)))


def load_bookmark(path: Path) -> Bookmark | None:
    try:
        return msgspec.json.decode(path.read_bytes(), type=Bookmark)
    except (OSError, msgspec.MsgspecError):
        return None


def save_bookmark(path: Path, bookmark: Bookmark) -> None:
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".new").write_bytes(msgspec.json.encode(bookmark))
        path.with_suffix(".new").replace(path)
