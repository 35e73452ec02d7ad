"""Tells the C library when to give freed memory back to the system."""

import ctypes
from contextlib import suppress

import pyarrow as pa

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def return_large_blocks() -> None:
    """By default glibc and Arrow keep freed arrays for each thread, and the daemon creeps upwards."""
    pa.set_memory_pool(pa.system_memory_pool())
    with suppress(AttributeError):  # not glibc
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**22)
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 2**25)


def reuse_blocks() -> None:
    """A replay makes and frees the same arrays for each batch, and fresh pages are slow."""
    pa.set_memory_pool(pa.system_memory_pool())
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, 2**23)
        ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, 2**26)


def trim() -> None:
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
