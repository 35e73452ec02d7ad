"""Passwords and tokens. They come from a file or the environment, never the settings file."""

import os
from pathlib import Path

from monitor.errors import InputError


def read_secret(setting: str, file: str | None, variable: str | None, folder: Path) -> str | None:
    """The value of `<setting>_file` or `<setting>_env`, whichever is given."""
    if file and variable:
        raise InputError(f"{setting}_file and {setting}_env are both set; keep one")
    if variable:
        if not os.environ.get(variable):
            raise InputError(f"{setting}_env: the environment variable {variable} is not set")
        return os.environ[variable]
    if not file:
        return None
    path = folder / os.path.expandvars(file)
    try:
        secret = path.read_text(encoding="utf-8-sig").strip("\r\n")
    except OSError as error:
        raise InputError(f"{setting}_file: cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{setting}_file: {path} is not UTF-8 text") from None
    if not secret:
        raise InputError(f"{setting}_file: {path} is empty")
    return secret
