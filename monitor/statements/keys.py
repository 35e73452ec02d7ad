"""The station's signing key, and the ways in which its public half is named."""

import base64
import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from monitor.errors import InputError, StoreError, quoted
from monitor.store.closed_periods import KEY_FILE, PUBLIC_KEY_FILE, write_key_file
from monitor.store.connection import cannot

_HEX = re.compile(r"(?:sha256:)?([0-9a-f]{64})", re.IGNORECASE)
_LONGEST_KEY_FILE = 4096


def fingerprint(key: Ed25519PublicKey) -> str:
    return f"SHA256:{hashlib.sha256(key.public_bytes_raw()).hexdigest()}"


def station_key(folder: Path, tell: Callable[[str], None]) -> Ed25519PrivateKey:
    """Made on first use. The caller keeps others from making one at the same time."""
    path, public = folder / KEY_FILE, folder / PUBLIC_KEY_FILE
    try:
        if not path.exists():
            pem = Ed25519PrivateKey.generate().private_bytes(
                Encoding.PEM, PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            write_key_file(path, pem)
            tell(f"Made the station's signing key, {path}. Keep it secret, and back it up.")
        if path.stat().st_mode & 0o077:
            path.chmod(0o600)
            tell(f"Warning: others could read the signing key {path}. Now only its owner can.")
        key = _private_key(path)
        pem = key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        if not public.exists() or public.read_bytes() != pem:
            write_key_file(public, pem)
    except OSError as error:
        raise cannot(f"use the signing key {path}", error) from None
    return key


def _private_key(path: Path) -> Ed25519PrivateKey:
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        key = serialization.load_pem_private_key(path.read_bytes(), None)
        if isinstance(key, Ed25519PrivateKey):
            return key
    raise StoreError(
        f"{path} is damaged, or is not an Ed25519 key without a password. Take it from a backup, "
        "or move it away to have a new key made"
    )


def is_named_by(given: str) -> Callable[[Ed25519PublicKey], bool]:
    """From a fingerprint or a public key, or from the name of a file that holds one."""
    text = given.strip()
    with suppress(OSError, ValueError), Path(given).open("rb") as file:
        text = file.read(_LONGEST_KEY_FILE).decode(errors="replace").strip()
    if "PRIVATE KEY" in text:
        raise InputError(f"--key: that is a private key; give {PUBLIC_KEY_FILE} or its fingerprint")
    if found := _HEX.fullmatch(text):
        digits = found[1].lower()
        return lambda key: digits in (fingerprint(key)[-64:], key.public_bytes_raw().hex())
    with suppress(ValueError, UnsupportedAlgorithm):
        encoded = "".join(re.sub(r"-----[A-Z ]+-----", "", text).split())
        expected = serialization.load_der_public_key(base64.b64decode(encoded, validate=True))
        if isinstance(expected, Ed25519PublicKey):
            return lambda key: key.public_bytes_raw() == expected.public_bytes_raw()
    raise InputError(
        f"--key {quoted(given)} is not a fingerprint like SHA256:9f86d0..., an Ed25519 public key, "
        "or a readable file that holds one"
    )
