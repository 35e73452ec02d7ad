"""Samples from a log that is still being written, through rotations and restarts."""

import asyncio
import os
import re
import time
import zlib
from contextlib import suppress
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import IO

import msgspec

from monitor.config.sources import FileSettings
from monitor.errors import InputError
from monitor.logs.files.log_file import LogFile
from monitor.logs.files.text import Block, blocks
from monitor.sources.bookmark import Bookmark, checksum_before, load_bookmark, save_bookmark
from monitor.sources.delivery import Delivery
from monitor.sources.interface import Context, Inlet
from monitor.sources.line_buffer import LineBuffer
from monitor.sources.line_readers import line_reader
from monitor.sources.records import arrival_ns
from monitor.times import NS

_PIECE_BYTES = 2**20
_LAST_PIECE_BYTES = 4 * 2**20  # only rows in the last piece can be dated by the file's own time
_OPENING_BYTES = 2**16
_RECALLED_BYTES = 2**15
_LOOK_EVERY_S = 0.1
_RETRY_AFTER_S = 1
# A line read within this time of the last look was written just now.
_FRESH_S = 2


class FileSource:
    def __init__(self, settings: FileSettings, context: Context) -> None:
        config = context.config
        self._path = config.folder / settings.path
        self._reader, self._given = line_reader(settings, config)
        self.depends_on = self._given, config.zone
        self._is_probe = context.store_id is None
        self._memo = (
            config.store_path / "bookmarks" / f"{zlib.crc32(settings.label.encode()):08x}.json"
        )
        self._mark: Bookmark | None = None
        self._caught_up_at = 0.0

    async def run(self, inlet: Inlet) -> None:
        self._mark = None if self._is_probe else load_bookmark(self._memo)
        if self._mark is None and not self._is_probe:
            self._mark = Bookmark(modified=time.time())  # files rotated from now on are ours
            save_bookmark(self._memo, self._mark)
        while True:
            try:
                with self._current().open("rb", buffering=0) as file:
                    await self._follow(file, inlet)
            except (OSError, InputError) as error:
                inlet.report(False, f"{self._path}: {getattr(error, 'strerror', None) or error}")
                await asyncio.sleep(_RETRY_AFTER_S)

    def _current(self) -> Path:
        """With a wildcard in the name, the last by name."""
        matches = self._path.parent.glob(self._path.name) if "*" in self._path.name else ()
        return max(matches, default=self._path)

    async def _follow(self, file: IO[bytes], inlet: Inlet) -> None:
        """Returns when another file has taken this one's place."""
        mark = await self._starting_point(file, inlet)
        file.seek(0)
        opening = file.read(_OPENING_BYTES) if mark.offset else b""
        specimen = self._mark.specimen if self._mark else ""
        if self._is_probe and (head := LineBuffer(self._given.encoding).feed(opening)):
            specimen = head.data.decode()
        self._reader.begin_file(specimen, midway=mark.offset > 0)
        if specimen and mark.offset and not self._is_probe:
            start = file.seek(max(0, mark.offset - _RECALLED_BYTES))
            if before := LineBuffer(self._given.encoding, opening).feed(
                file.read(mark.offset - start)
            ):
                whole = before.after(1) if start else before
                await asyncio.to_thread(self._reader.recall, whole, int(mark.modified * NS))
        buffer = LineBuffer(self._given.encoding, opening, mark.line)
        while mark.fits(file):
            await inlet.room()
            replaced = self._is_replaced(file)  # asked first, so that its last lines are read
            file.seek(mark.offset)
            last = os.fstat(file.fileno()).st_size - mark.offset < _LAST_PIECE_BYTES
            piece, buffer.waiting = file.read(_LAST_PIECE_BYTES if last else _PIECE_BYTES), b""
            modified = os.fstat(file.fileno()).st_mtime
            if block := buffer.feed(piece):
                offset = mark.offset + len(piece) - len(buffer.waiting)
                mark = Bookmark(offset, buffer.line, checksum_before(file, offset), modified)
                if remarks := buffer.new_remarks():
                    inlet.deliver(Delivery(remarks=remarks), "")
                await self._deliver(block, modified, inlet, mark, last)
            deleted = not os.fstat(file.fileno()).st_nlink and not self._current().exists()
            inlet.report(not deleted, f"{self._path} has been deleted" if deleted else "")
            if last:
                self._caught_up_at = time.monotonic()
                if replaced:
                    self._mark = Bookmark(modified=modified, specimen=self._reader.specimen)
                    return
                await asyncio.sleep(_LOOK_EVERY_S)

    async def _starting_point(self, file: IO[bytes], inlet: Inlet) -> Bookmark:
        mark = self._mark
        if self._is_probe:
            return _near_the_end(file)
        if mark is not None and mark.offset and mark.fits(file):
            return mark
        if mark is not None:
            # What was written between our last reading and the rotation is in the older files.
            for path in self._rotated(since=mark.modified + (0 if mark.offset else 1e-6)):
                await self._read_whole(path, inlet)
        return Bookmark()

    def _is_replaced(self, file: IO[bytes]) -> bool:
        """A writer may go on with the old file until it has begun the new one."""
        with suppress(FileNotFoundError):
            current = self._current().stat()
            return current.st_size > 0 and not os.path.samestat(current, os.fstat(file.fileno()))
        return False

    def _rotated(self, since: float) -> list[Path]:
        """Such as modem.csv.1, modem.csv-20260301.gz or modem-2026-03-01.csv; never modem2.csv."""
        path, stamp = self._path, r"[-_.][0-9]{4}-?[0-9]{2}-?[0-9]{2}[-_T0-9]*"
        name, stem, suffix = map(re.escape, (path.name, path.stem, path.suffix))
        pattern = rf"({name}(\.[0-9]+|{stamp}|\.old)|{stem}{stamp}{suffix})(\.gz|\.zst|\.bz2|\.xz)?"
        found = (
            set(path.parent.glob(f"{path.name}*")) - {self._current()}
            if "*" in path.name
            else {each for each in path.parent.iterdir() if re.fullmatch(pattern, each.name)}
        )
        return [
            each
            for _, each in sorted((each.stat().st_mtime, each) for each in found)
            if each.stat().st_mtime >= since
        ]

    async def _read_whole(self, path: Path, inlet: Inlet) -> None:
        def remark(text: str) -> None:
            inlet.deliver(Delivery(remarks=[f"{path}: {text}"]), "")

        modified, self._caught_up_at = path.stat().st_mtime, 0
        self._reader.begin_file(self._mark.specimen if self._mark else "")
        with LogFile(str(path), 0, lambda: path.open("rb")).open() as stream:
            whole = (each for each in blocks(stream, self._given.encoding, remark) if each.ended)
            for block, following in pairwise(chain(whole, [None])):
                assert block is not None
                await inlet.room()
                await self._deliver(block, modified, inlet, None, last=following is None)

    async def _deliver(
        self, block: Block, modified: float, inlet: Inlet, mark: Bookmark | None, last: bool
    ) -> None:
        fresh = self._is_probe or time.monotonic() - self._caught_up_at < _FRESH_S
        written_at_ns = arrival_ns() if fresh else int(modified * NS)
        delivery = await asyncio.to_thread(self._reader.read, block, written_at_ns, fresh, last)
        while (following := self._reader.more()) is not None:
            if not self._is_probe:
                inlet.deliver(delivery, "")
            delivery = following
            await inlet.room()
            await asyncio.sleep(0)
        if self._reader.holds_lines:
            mark = None
        if mark is not None:
            mark = self._mark = msgspec.structs.replace(mark, specimen=self._reader.specimen)
        if self._is_probe:
            delivery.samples = delivery.samples[-2:]
        remember = (
            partial(save_bookmark, self._memo, mark)
            if mark and not self._is_probe
            else lambda: None
        )
        inlet.deliver(delivery, block.data.rstrip().rpartition(b"\n")[2].decode(), remember)


def _near_the_end(file: IO[bytes]) -> Bookmark:
    start = file.seek(0, os.SEEK_END) - _OPENING_BYTES
    if start < _OPENING_BYTES:
        return Bookmark()
    file.seek(start)
    tail = file.read(_OPENING_BYTES)
    offset = start + tail.find(b"\n") + 1
    offset += tail[offset - start : offset - start + 1] == b"\0" and offset % 2  # UTF-16
    return Bookmark(offset, 1, checksum_before(file, offset))
