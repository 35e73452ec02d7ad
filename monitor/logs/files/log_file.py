"""Finds the logs in files, folders and archives, and opens them decompressed."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, Literal

import pyarrow as pa

from monitor.errors import InputError

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException)
"""What reading a damaged file can raise."""

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    b"BZh9": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": lambda raw: io.BufferedReader(pa.CompressedInputStream(raw, "zstd")),
}


@dataclass
class LogFile:
    name: str
    size: int
    open_raw: Callable[[], IO[bytes]]
    named: bool = True  # by the user, as opposed to found in a folder or an archive
    _raw: IO[bytes] | None = None
    _magic: bytes = b""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        try:
            raw = self.open_raw()
        except (*DAMAGE, RuntimeError, NotImplementedError) as error:
            raise unreadable(self.name, error) from None
        with raw:
            magic = self._magic = raw.read(8)
            raw.seek(0)
            self._raw = raw
            unpack = next((how for m, how in _DECOMPRESSORS.items() if magic.startswith(m)), None)
            yield raw if unpack is None else unpack(raw)

    @property
    def position(self) -> int:
        """How many of the stored bytes have been read."""
        try:
            return 0 if self._raw is None else self._raw.tell()
        except ValueError:  # closed
            return self.size

    def kind(self) -> Literal["parquet", "xlsx", "text"]:
        with self.open():
            magic = self._magic[:4]
        if magic == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{self.name}: an old .xls workbook; save it as .xlsx or CSV")
        if magic != b"PAR1" and self.name.endswith(
            ".parquet"
        ):  # or a folder's would be passed over
            raise InputError("it is damaged: it does not begin as Parquet does")
        return "parquet" if magic == b"PAR1" else "xlsx" if magic == b"PK\x03\x04" else "text"


def unreadable(name: str, error: BaseException) -> InputError:
    return InputError(f"cannot read {name}: {getattr(error, 'strerror', None) or error}")


@contextmanager
def log_files(paths: Sequence[Path]) -> Iterator[list[LogFile]]:
    with ExitStack() as stack:
        yield [log for path in paths for log in _expand(path, str(path), True, stack)]


def _expand(path: Path, name: str, named: bool, stack: ExitStack) -> Iterator[LogFile]:
    try:
        if name == "-":
            yield from _expand(_spooled(sys.stdin.buffer, stack), "standard input", named, stack)
        elif path.is_dir():
            inside = sorted(_visible_files(path), key=lambda each: _natural(str(each)))
            if not inside:
                raise InputError(f"{name}: the folder holds no files")
            for each in inside:
                yield from _expand(each, str(each), False, stack)
        elif not path.is_file():
            with path.open("rb") as pipe:
                yield from _expand(_spooled(pipe, stack), name, named, stack)
        else:
            yield from _members(path, name, named, stack)
    except DAMAGE as error:
        raise unreadable(name, error) from None


def _members(path: Path, name: str, named: bool, stack: ExitStack) -> Iterator[LogFile]:
    with path.open("rb") as file:
        zipped = file.read(4) == b"PK\x03\x04"
    archive = stack.enter_context(zipfile.ZipFile(path)) if zipped else None
    if archive is None or "xl/workbook.xml" in archive.namelist():
        yield LogFile(name, path.stat().st_size, lambda: path.open("rb"), named)
        return
    for member in sorted(archive.infolist(), key=lambda each: _natural(each.filename)):
        hidden = any(part.startswith((".", "__MACOSX")) for part in Path(member.filename).parts)
        if not member.is_dir() and not hidden:
            opener = partial(archive.open, member)
            yield LogFile(f"{name}/{member.filename}", member.file_size, opener, named=False)


def _visible_files(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, names in os.walk(folder, onerror=fail):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths = (Path(parent, name) for name in names if not name.startswith((".", "~$")))
        yield from filter(Path.is_file, paths)


def _spooled(pipe: IO[bytes], stack: ExitStack) -> Path:
    """A copy on disk, since rows out of order call for a second reading."""
    copy = stack.enter_context(tempfile.NamedTemporaryFile(prefix="satlink-"))  # noqa: SIM115
    shutil.copyfileobj(pipe, copy)
    copy.flush()
    return Path(copy.name)


def _natural(name: str) -> str:
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name)
