"""The reader: a process that answers the daemon's questions about its store, one at a time.

It has its own memory and a low priority, and can be killed at any moment. So whatever it is asked,
the daemon goes on taking samples.
"""

import gc
import os
import pickle
import resource
import struct
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

import msgspec

from monitor.config.model import Config
from monitor.errors import InputError, StoreError
from monitor.memory import return_large_blocks, trim
from monitor.store.store import Store
from monitor.without_pandas import WithoutPandas

Question = Callable[[Store, Config, int], Iterable[str | bytes]]
"""It gets the present second too. It is pickled, so it must be a module's function, or a `partial` of one."""

HEADER = struct.Struct("!BI")  # of each message to the daemon: its kind and its length
_PIECE_BYTES = 2**18


class Told(IntEnum):
    PIECE = 0
    END = 1
    BAD_INPUT = 2
    STORE_FAILED = 3
    OUT_OF_MEMORY = 4
    UNFORESEEN = 5


def in_json(ask: Callable[..., object], store: Store, config: Config, now: int) -> Iterable[str]:
    return [msgspec.json.encode(ask(store, config, now)).decode()]


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no answer
    _give_way()
    threading.Thread(target=_end_with, args=[int(sys.argv[1])], daemon=True).start()
    gc.set_threshold(50_000)
    sys.meta_path.insert(0, WithoutPandas)
    return_large_blocks()
    own_bytes = _data_bytes()
    with suppress(EOFError, BrokenPipeError):
        while True:
            settings, question, now = pickle.load(sys.stdin.buffer)
            if settings is not None:
                config: Config = pickle.loads(settings)
            _cap_memory(own_bytes + config.limits.max_report_mb * 10**6)
            _tell(answers, *_answer(question, config, now, answers))
            trim()


def _answer(question: Question, config: Config, now: int, answers: BinaryIO) -> tuple[Told, bytes]:
    try:
        with Store(config.store_path) as store:
            unsent = bytearray()
            for piece in question(store, config, now):
                unsent += piece if isinstance(piece, bytes) else piece.encode(errors="replace")
                while len(unsent) > _PIECE_BYTES:
                    _tell(answers, Told.PIECE, bytes(unsent[:_PIECE_BYTES]))
                    del unsent[:_PIECE_BYTES]
        return Told.END, bytes(unsent)
    except InputError as error:
        kind = Told.STORE_FAILED if isinstance(error, StoreError) else Told.BAD_INPUT
        return kind, str(error).encode(errors="replace")
    except MemoryError:
        return Told.OUT_OF_MEMORY, b""
    except Exception:
        return Told.UNFORESEEN, traceback.format_exc().encode(errors="replace")


def _tell(answers: BinaryIO, kind: Told, content: bytes) -> None:
    answers.write(HEADER.pack(kind, len(content)) + content)
    answers.flush()


def _give_way() -> None:
    with suppress(OSError):
        os.nice(5)
    with suppress(OSError):  # if the machine runs out of memory, Linux kills this process first
        Path("/proc/self/oom_score_adj").write_text("1000")


def _end_with(daemon: int) -> None:
    while os.getppid() == daemon:
        time.sleep(0.5)
    os._exit(0)


def _data_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
    return 0


def _cap_memory(most: int) -> None:
    _, hard = resource.getrlimit(resource.RLIMIT_DATA)
    with suppress(ValueError, OSError):  # a lower limit holds already
        resource.setrlimit(resource.RLIMIT_DATA, (most, hard))
