"""What all commands share: how they fail, and where their output goes."""

import gc
import os
import sys

import typer

from monitor.errors import InputError


def command_line(summary: str) -> typer.Typer:
    return typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


class _WithoutPandas:
    """pyarrow would load pandas wherever it is installed, at a cost of 0.2 s and 40 MB."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("satlink does not use pandas", name=name)


def launch(app: typer.Typer, name: str) -> None:
    # Imports and reports make many objects and few cycles; by default Python looks every 700.
    gc.set_threshold(50_000)
    sys.meta_path.insert(0, _WithoutPandas)
    try:
        app(prog_name=name)
    except InputError as error:
        tell(f"{name}: {error}")
        sys.exit(2)
    finally:
        sys.meta_path.remove(_WithoutPandas)


def tell(text: str) -> None:
    """All but results goes to standard error."""
    print(text, file=sys.stderr, flush=True)


def emit(result: str) -> None:
    """Always UTF-8, whatever the locale."""
    try:
        sys.stdout.buffer.write(result.encode(errors="replace"))
        sys.stdout.buffer.flush()
    except OSError as error:
        # Or Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the result: {error.strerror}") from None
