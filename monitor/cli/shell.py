"""What all commands share: how they fail, and where their output goes."""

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


def launch(app: typer.Typer, name: str) -> None:
    try:
        app(prog_name=name)
    except InputError as error:
        tell(f"{name}: {error}")
        sys.exit(2)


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
