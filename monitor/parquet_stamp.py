"""A checksum of a whole Parquet file, kept inside it.

Parquet's own checksums leave out the footer and the pages' headers. The stamp lies between the last
page and the footer, where other programs neither look for it nor copy it to the files they write.
"""

import base64
import hashlib
import os
import zlib
from typing import IO

import pyarrow

ARCHIVE_VERSION_KEY = b"satlink.archive.version"
_ARROW_SCHEMA = b"ARROW:schema"

# Either mark finds the stamp, so one bad byte cannot make a file look as if it had none.
_OPENING, _CLOSING = b"<satlink stamp", b"satlink stamp>"
_DIGEST_BYTES, _CRC_BYTES = 8, 4
_CRC_AT = len(_OPENING) + _DIGEST_BYTES
_STAMP_BYTES = _CRC_AT + _CRC_BYTES + len(_CLOSING)
_TRAILER_BYTES = 8  # the footer's length, and "PAR1"


def stamped(content: bytes) -> bytes:
    at = len(content) - _TRAILER_BYTES - _footer_bytes(content)
    return _with_stamp(content[:at], content[at:])


def has_stamp(file: IO[bytes]) -> bool:
    """Files of other programs and of the first release have none. It reads only their end."""
    size = file.seek(0, os.SEEK_END)
    file.seek(max(size - _TRAILER_BYTES, 0))
    file.seek(max(size - _TRAILER_BYTES - _footer_bytes(file.read()) - _STAMP_BYTES, 0))
    stamp = file.read(_STAMP_BYTES)
    file.seek(0)
    return stamp.startswith(_OPENING) or stamp.endswith(_CLOSING)


def is_damaged(file: IO[bytes]) -> bool:
    """Whether an archive file is. The pages' own checksums are for the reader to verify."""
    if has_stamp(file):
        return not is_intact(file.read())
    import pyarrow.parquet

    opened = pyarrow.parquet.ParquetFile(file)
    if ARCHIVE_VERSION_KEY not in (opened.metadata.metadata or {}):
        return False
    # Asking for each column's count instead can abort the process.
    rows = sum(map(len, opened.iter_batches()))
    return rows != opened.metadata.num_rows or not footer_agrees(opened)


def footer_agrees(file: "pyarrow.parquet.ParquetFile") -> bool:
    """The first release's files have no stamp, but their footers say the main things twice."""
    footer, notes = file.metadata, file.metadata.metadata or {}
    if ARCHIVE_VERSION_KEY not in notes or _ARROW_SCHEMA not in notes:
        return True
    try:
        schema = pyarrow.ipc.read_schema(pyarrow.py_buffer(base64.b64decode(notes[_ARROW_SCHEMA])))
        names = schema.names, file.schema_arrow.names
    except (ValueError, OSError):
        return False
    rows = sum(footer.row_group(n).num_rows for n in range(footer.num_row_groups))
    return bool(names[0] == names[1] and rows == footer.num_rows)


def is_intact(content: bytes) -> bool:
    return (at := _stamp_at(content)) is not None and not _syndrome(content, at)


def mended(content: bytes) -> bytes | None:
    """The file as it was written, if only one byte is wrong. The CRC says which; the digest confirms."""
    if (at := _stamp_at(content)) is None:
        return None
    anew = _with_stamp(content[:at], content[at + _STAMP_BYTES :])
    digest = slice(at + len(_OPENING), at + _CRC_AT)
    crc = slice(digest.stop, digest.stop + _CRC_BYTES)
    if anew[digest] == content[digest] or anew[crc] == content[crc]:  # the byte was in the stamp
        return anew
    # The CRC is linear. Run backwards, its error shrinks to one byte at the place of that byte.
    steps = [zlib.crc32(bytes([n]), 0xFFFFFFFF) ^ 0xFFFFFFFF for n in range(256)]
    back = {step >> 24: (step << 8 & 0xFFFFFFFF) | n for n, step in enumerate(steps)}
    error = _syndrome(content, at)
    for place in range(len(content) - _CRC_BYTES - 1, -1, -1):
        error = (error << 8 & 0xFFFFFFFF) ^ back[error >> 24]
        if error < 256:
            trial = bytearray(content)
            trial[place + _CRC_BYTES * (place >= crc.start)] ^= error
            if trial == _with_stamp(bytes(trial[:at]), bytes(trial[at + _STAMP_BYTES :])):
                return bytes(trial)
    return None


def _footer_bytes(content: bytes) -> int:
    return int.from_bytes(content[-_TRAILER_BYTES:-4], "little")


def _with_stamp(pages: bytes, footer: bytes) -> bytes:
    digest = hashlib.blake2b(pages + footer, digest_size=_DIGEST_BYTES).digest()
    before, after = pages + _OPENING + digest, _CLOSING + footer
    return before + zlib.crc32(after, zlib.crc32(before)).to_bytes(_CRC_BYTES) + after


def _stamp_at(content: bytes) -> int | None:
    usual = len(content) - _TRAILER_BYTES - _footer_bytes(content) - _STAMP_BYTES
    for at in (usual, content.rfind(_OPENING)):
        stamp = content[at : at + _STAMP_BYTES]
        if at >= 0 and (stamp.startswith(_OPENING) or stamp.endswith(_CLOSING)):
            return at
    return None


def _syndrome(content: bytes, at: int) -> int:
    """How the CRC of the rest differs from the stamp's."""
    start, stop, whole = at + _CRC_AT, at + _CRC_AT + _CRC_BYTES, memoryview(content)
    return zlib.crc32(whole[stop:], zlib.crc32(whole[:start])) ^ int.from_bytes(whole[start:stop])
