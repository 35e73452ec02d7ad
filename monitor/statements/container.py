"""The file: a ZIP archive with a signed manifest of its parts, and a seal over all its bytes.

The manifest says which part was changed. The seal, a second signature in the archive's comment,
covers the bytes that belong to no part, of which a ZIP archive can have any number.
"""

import hashlib
import os
import re
import stat
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Annotated
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

import msgspec
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from monitor.errors import InputError, quoted
from monitor.statements.keys import fingerprint

FORMAT = 1
COVER, BASIS, FIGURES, REPORT = "statement.json", "basis.json", "figures.json", "report.html"
MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"

_SAMPLES = re.compile(r"samples/[0-9]{6}\.parquet")
_LARGEST = {REPORT: 2**29, FIGURES: 2**28, BASIS: 2**26, COVER: 2**26, MANIFEST: 2**26}
_LARGEST_SAMPLES = 2**25
_SEAL_MARK, _SEAL_DIGITS = b"satlink seal ", 128
_LOCAL_HEADER_BYTES = 30
Digest = Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]


class InvalidStatementError(InputError):
    pass


class _Versioned(msgspec.Struct):
    format: int


class Manifest(_Versioned, forbid_unknown_fields=True):
    key: Digest  # the public key's 32 bytes
    sha256: dict[str, Digest]  # of each part


def _largest(name: str) -> int:
    return _LARGEST.get(name, _LARGEST_SAMPLES)


def _digest_of_first(file: IO[bytes], size: int) -> bytes:
    file.seek(0)
    digest = hashlib.sha256()
    while size > 0 and (block := file.read(min(size, 2**20))):
        digest.update(block)
        size -= len(block)
    return digest.digest()


def write_container(
    file: IO[bytes], parts: Iterator[tuple[str, bytes]], key: Ed25519PrivateKey
) -> None:
    with ZipFile(file, "w") as archive:

        def add(name: str, content: bytes) -> str:
            if len(content) > _largest(name):
                raise InputError(f"{name} is too large for one statement; close a shorter period")
            member = ZipInfo(name)
            member.external_attr = (stat.S_IFREG | 0o644) << 16
            archive.writestr(member, content, ZIP_DEFLATED)
            return hashlib.sha256(content).hexdigest()

        digests = {name: add(name, content) for name, content in parts}
        manifest = Manifest(FORMAT, key.public_key().public_bytes_raw().hex(), digests)
        add(MANIFEST, signed := msgspec.json.format(msgspec.json.encode(manifest), indent=1))
        add(SIGNATURE, key.sign(signed))
        archive.comment = _SEAL_MARK + b"0" * _SEAL_DIGITS
    sealed = _digest_of_first(file, file.seek(-_SEAL_DIGITS, os.SEEK_END))
    file.write(key.sign(_SEAL_MARK + sealed).hex().encode())
    file.flush()


class Container:
    """Once made, every byte of the file is known to be as the holder of `key` signed it."""

    def __init__(self, file: IO[bytes], is_expected: Callable[[Ed25519PublicKey], bool]) -> None:
        self._file = file
        with _as_invalid("it is not a statement, or it was cut short or changed"):
            self._archive = ZipFile(file)
        signed = self._inflated(MANIFEST)
        with _as_invalid(f"{MANIFEST} cannot be read"):
            if (version := msgspec.json.decode(signed, type=_Versioned).format) != FORMAT:
                raise InvalidStatementError(
                    f"it has format {quoted(version)}, and this satlink-monitor reads {FORMAT}; upgrade"
                )
            manifest = msgspec.json.decode(signed, type=Manifest)
            self.key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(manifest.key))
        self._require_signed(
            self._inflated(SIGNATURE), signed, "its manifest or its signature was changed"
        )
        if not is_expected(self.key):
            raise InvalidStatementError(
                f"it is signed with another key than --key: {fingerprint(self.key)}"
            )
        self._digests = manifest.sha256
        self.sample_parts = sorted(filter(_SAMPLES.fullmatch, self._digests))
        self._check_names()
        for name in self._digests:
            self.read(name)
        self._check_seal()
        self._check_layout()
        self.digest = _digest_of_first(file, file.seek(0, os.SEEK_END)).hex()

    def read(self, name: str) -> bytes:
        content = self._inflated(name)
        if hashlib.sha256(content).hexdigest() != self._digests[name]:
            raise InvalidStatementError(f"{name} was changed")
        return content

    def _inflated(self, name: str) -> bytes:
        try:
            member = self._archive.getinfo(name)
        except KeyError:
            raise InvalidStatementError(f"{name} is missing") from None
        if member.file_size > _largest(name):
            raise InvalidStatementError(f"{name} is larger than any statement's")
        if member.compress_type != ZIP_DEFLATED:  # the other methods inflate without a bound
            raise InvalidStatementError(f"it was packed anew: {name} is compressed in another way")
        with _as_invalid(f"{name} was changed"), self._archive.open(member) as part:
            return part.read(member.file_size + 1)

    def _require_signed(self, signature: bytes, message: bytes, otherwise: str) -> None:
        try:
            self.key.verify(signature, message)
        except InvalidSignature:
            raise InvalidStatementError(otherwise) from None

    def _check_names(self) -> None:
        expected = {COVER, BASIS, FIGURES, REPORT, *self.sample_parts}
        for name in sorted(expected ^ self._digests.keys()):
            how = "lacks" if name in expected else "has a part that no statement has:"
            raise InvalidStatementError(f"its manifest {how} {quoted(name)}")
        for name, count in Counter(each.orig_filename for each in self._archive.filelist).items():
            if count > 1 or (name not in (MANIFEST, SIGNATURE) and name not in expected):
                raise InvalidStatementError(f"{'a second ' * (count > 1)}{quoted(name)} was added")

    def _check_seal(self) -> None:
        size = self._file.seek(-_SEAL_DIGITS, os.SEEK_END)
        seal, why = self._file.read(), "bytes outside its parts were changed, removed or added"
        if not re.fullmatch(b"[0-9a-f]{%d}" % _SEAL_DIGITS, seal):
            raise InvalidStatementError(why)
        sealed = _SEAL_MARK + _digest_of_first(self._file, size)
        self._require_signed(bytes.fromhex(seal.decode()), sealed, why)

    def _check_layout(self) -> None:
        """Not even the signer may hide a second report, which another unzipper would show."""
        starts, ends = [], [0]
        for each in self._archive.filelist:
            starts.append(each.header_offset)
            ends.append(starts[-1] + _LOCAL_HEADER_BYTES + len(each.filename) + each.compress_size)
        if [*starts, self._archive.start_dir] != ends:
            raise InvalidStatementError("it has bytes that belong to no part")


@contextmanager
def _as_invalid(why: str) -> Iterator[None]:
    try:
        yield
    except InvalidStatementError:
        raise
    except (BadZipFile, zlib.error, ValueError, EOFError, OSError, RuntimeError, OverflowError):
        raise InvalidStatementError(why) from None


@contextmanager
def opened(path: Path, is_expected: Callable[[Ed25519PublicKey], bool]) -> Iterator[Container]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is not a file; give the statement as it came, not unpacked")
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    with file:
        yield Container(file, is_expected)
