"""What all commands share: how they fail, and where their output goes."""

import atexit
import gc
import mmap
import os
import sys
import traceback
from contextlib import suppress

import typer

from monitor.errors import InputError, quoted
from monitor.without_pandas import WithoutPandas

_UNUSABLE, _UNFORESEEN = 2, 3


def command_line(summary: str) -> typer.Typer:
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


class ObjectiveExceededError(Exception):
    """The only way to exit status 1."""


def launch(app: typer.Typer, name: str) -> None:
    # Imports and reports make many objects and few cycles; by default Python looks every 700.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # or it goes over them all several times more as it ends
    sys.meta_path.insert(0, WithoutPandas)
    try:
        _make_room_for_numpy()
        app(prog_name=name)
    except ObjectiveExceededError:
        sys.exit(1)
    except SystemExit as ended:
        # typer's status for a broken pipe, an unanswered question and any EOFError.
        sys.exit(_UNUSABLE if ended.code == 1 else ended.code)
    except Exception as error:
        status, why = explained(error)
        with suppress(Exception):
            if status == _UNFORESEEN:
                traceback.print_exception(error)
            tell(f"{name}: {why}")
        sys.exit(status)
    finally:
        sys.meta_path.remove(WithoutPandas)


def _make_room_for_numpy() -> None:
    """Its OpenBLAS exits with 1 if it cannot have a buffer for each of its threads."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Our large arrays are short-lived, and a virtual machine fetches each huge page from its host.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    try:
        mmap.mmap(-1, 100 * 2**20, mmap.MAP_PRIVATE).close()
    except OSError:
        raise InputError("out of memory: the limit on it is too low even to start") from None


def explained(error: Exception) -> tuple[int, str]:
    """The exit status for a failure, and what to tell the user."""
    while isinstance(error, ExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, InputError):
        return _UNUSABLE, str(error)
    if isinstance(error, MemoryError):
        traceback.clear_frames(error.__traceback__)  # they hold what took the memory
        return _UNUSABLE, "out of memory; take fewer links or a shorter time, or allow it more"
    if isinstance(error, OSError):
        return _UNUSABLE, str(error)
    return _UNFORESEEN, f"this failure was not foreseen, so please report it: {quoted(error, 200)}"


def tell(text: str) -> None:
    """All but results goes to standard error."""
    print(text, file=sys.stderr, flush=True)


def emit(result: str | bytes) -> None:
    """Text is always UTF-8, whatever the locale."""
    try:
        sys.stdout.buffer.write(
            result if isinstance(result, bytes) else result.encode(errors="replace")
        )
        sys.stdout.buffer.flush()
    except OSError as error:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the result: {error.strerror}") from None
