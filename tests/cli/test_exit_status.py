"""Exit status 1 means an exceeded objective, and nothing else."""

import errno
import resource
import subprocess

import pytest

from monitor.config import load
from tests.support.commands import satlink
from tests.support.processes import SATLINK


@pytest.mark.parametrize(
    ("error", "status", "told"),
    [
        (MemoryError(), 2, "out of memory; take fewer links"),
        (ExceptionGroup("tasks", [MemoryError()]), 2, "out of memory"),
        (OSError(errno.ENOSPC, "No space left on device"), 2, "No space left on device"),
        (BrokenPipeError(errno.EPIPE, "Broken pipe"), 2, ""),
        (EOFError(), 2, "Aborted"),
        (KeyError("hub"), 3, "please report it: KeyError('hub')"),
        (RecursionError(), 3, "Traceback"),
    ],
)
def test_no_failure_looks_like_an_exceeded_objective(monkeypatch, error, status, told):
    def fail(*_):
        raise error

    monkeypatch.setattr(load, "load_config", fail)
    done = satlink("report", "--check", status=status)
    assert told in done.err
    assert ("Traceback" in done.err) == (status == 3)


@pytest.mark.parametrize("megabytes", [60, 100, 140])
def test_too_little_memory_to_load_the_libraries_is_not_status_1(tmp_path, megabytes):
    (log := tmp_path / "log.csv").write_text("time,lock\n1774972000,1\n")
    done = subprocess.run(
        [*SATLINK, "replay", log, "--check"],
        capture_output=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 10**6,) * 2),
    )
    assert done.returncode in (2, 3), done.stderr
