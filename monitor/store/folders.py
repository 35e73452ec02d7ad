"""Locks and durability for folders."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from monitor.errors import StoreError


@contextmanager
def _descriptor(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def shared_lock(folder: Path) -> Iterator[None]:
    with _descriptor(folder) as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        yield


def sole_lock(folder: Path) -> AbstractContextManager[bool]:
    return lock_at_once(folder, alone=True)


@contextmanager
def lock_at_once(folder: Path, alone: bool) -> Iterator[bool]:
    """Gives False if another's lock is in the way. The lock dies with its process."""
    with _descriptor(folder) as descriptor:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
            held = True
        except BlockingIOError:
            held = False
        yield held


@contextmanager
def turn(lock_file: Path, patience_s: float) -> Iterator[None]:
    """Waits until nobody else, in any process or thread, has theirs."""
    deadline = time.monotonic() + patience_s
    with ExitStack() as held:
        try:
            if not lock_file.exists():
                lock_file.touch()
                hand_over(lock_file)
            while not held.enter_context(sole_lock(lock_file)):
                held.close()
                if time.monotonic() >= deadline:
                    raise StoreError(f"{lock_file} is locked by another process; try again")
                time.sleep(0.02)
        except OSError as error:
            raise StoreError(f"cannot lock {lock_file}: {error.strerror}") from None
        yield


def sync(path: Path) -> None:
    with _descriptor(path) as descriptor:
        os.fsync(descriptor)


def make_folders(path: Path) -> None:
    if not path.is_dir():
        make_folders(path.parent)
        path.mkdir(exist_ok=True)
        hand_over(path)
        sync(path.parent)


def hand_over(path: Path) -> None:
    """What root makes goes to the owner of its folder, or the daemon could not go on writing."""
    if os.geteuid() == 0:
        owner = path.parent.stat()
        os.chown(path, owner.st_uid, owner.st_gid)
