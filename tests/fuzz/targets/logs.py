"""Files of any kind, through `satlink replay`. The first byte chooses the options."""

import io
import json
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import typer

from monitor.cli import app
from monitor.errors import InputError

_FOLDER = tempfile.TemporaryDirectory()
_COMMAND = typer.main.get_command(app)
_OPTIONS = [
    [],
    ["--log-timezone", "Europe/Oslo", "--date", "2026-10-25"],
    ["--date-order", "day-first", "--decimal", ","],
    ["--set", "fade_margin_db=6", "--set", "min_esn0_db=4", "--link", "hub"],
]


def seeds():
    from tests.logs.test_any_input import SEEDS

    logs = (
        "".join(each.splitlines(True)[:20]).encode() if isinstance(each, str) else each
        for each in SEEDS
    )
    return [bytes([number]) + log for number, log in enumerate(logs)]


def check(data):
    (path := Path(_FOLDER.name, "log")).write_bytes(data[1:])
    arguments = ["replay", str(path), "--format", "json", *_OPTIONS[sum(data[:1]) % len(_OPTIONS)]]
    out = io.TextIOWrapper(io.BytesIO())
    try:
        # Not through `main`, which would turn a finding into an exit status.
        with (
            redirect_stdout(out),
            redirect_stderr(io.StringIO()),
            _COMMAND.make_context("satlink", arguments) as context,
        ):
            _COMMAND.invoke(context)
    except InputError:
        return
    report = json.loads(out.buffer.getvalue())
    assert report["input"]["rows"] > report["input"]["rejected"]
    for stream in report["streams"]:
        for name in ("available_seconds", "unavailable_seconds", "no_data_seconds"):
            assert 0 <= stream["total"][name] == sum(month[name] for month in stream["months"])
