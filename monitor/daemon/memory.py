"""Keeps the process as small as what it holds."""

import ctypes
from contextlib import suppress

import pyarrow as pa

_M_MMAP_THRESHOLD = -3


def return_large_blocks() -> None:
    """By default glibc and Arrow keep freed arrays for each thread, and the daemon creeps upwards."""
    pa.set_memory_pool(pa.system_memory_pool())
    with suppress(AttributeError):  # not glibc
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**20)


def trim() -> None:
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
