"""`satlink`, run inside the test's own process, which is far quicker."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from monitor.cli import main


def satlink(*arguments, status=0, main=main):
    out, err = io.TextIOWrapper(io.BytesIO()), io.StringIO()
    with (
        patch.object(sys, "argv", ["satlink", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    out.flush()
    done = SimpleNamespace(out=out.buffer.getvalue().decode(), err=err.getvalue())
    assert ended.value.code in (status if isinstance(status, tuple) else (status,)), done
    return done


def figures(*arguments):
    return json.loads(satlink(*arguments, "--format", "json").out)


def refusal(*arguments):
    done = satlink(*arguments, status=2)
    assert done.out == ""
    return done.err


def only(*arguments):
    """The one stream of a replay."""
    (stream,) = figures("replay", *arguments)["streams"]
    return stream
