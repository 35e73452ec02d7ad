"""Programs under a cap on memory and time. One that passes its cap is killed, and the test fails.

Memory is what is resident, and time is CPU time, so a loaded machine changes neither.
"""

import os
import signal
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from tests.support.processes import SATLINK

_TICKS = os.sysconf("SC_CLK_TCK")


def children(pid):
    found = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            found += map(int, listing.read_text().split())
    return found


def _megabytes(pid, field):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].partition("kB")[0] or 0) / 1000


def _cpu_s(pid):
    """With that of the children that have ended."""
    return (
        sum(map(int, Path(f"/proc/{pid}/stat").read_text().split(")")[-1].split()[11:15])) / _TICKS
    )


class Cap:
    """Holds a running process and its children to a cap, for the length of a `with` block."""

    def __init__(self, process, memory_mb, cpu_s):
        self._process, self._most_mb, self._most_s = process, memory_mb, cpu_s
        self._ended, self._watcher = threading.Event(), threading.Thread(target=self._watch)
        self.peak_mb = self.cpu_s = self._before_s = 0

    def __enter__(self):
        self._look()
        self._before_s, self.cpu_s = self.cpu_s, 0
        self._watcher.start()
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._watcher.join()
        self._look()
        assert self.peak_mb <= self._most_mb, f"{self.peak_mb:.0f} MB; the cap is {self._most_mb}"
        assert self.cpu_s <= self._most_s, f"{self.cpu_s:.1f} s of CPU; the cap is {self._most_s}"

    def _look(self):
        with suppress(OSError):
            pid = self._process.pid
            family = [pid, *children(pid)]
            # The kernel's high-water mark has the peaks between two looks.
            now_mb = sum(_megabytes(each, "VmRSS") for each in family)
            self.peak_mb = max(self.peak_mb, now_mb, _megabytes(pid, "VmHWM"))
            self.cpu_s = max(self.cpu_s, sum(map(_cpu_s, family)) - self._before_s)

    def _watch(self):
        while not self._ended.wait(0.02):
            self._look()
            if self.peak_mb > self._most_mb or self.cpu_s > self._most_s:
                self._process.send_signal(signal.SIGKILL)
                return


def capped(*arguments, memory_mb=450, cpu_s=15, status=0, program=SATLINK, **options):
    """Runs `satlink`. The result has `stdout`, `stderr`, `peak_mb` and `cpu_s`."""
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE} | options
    command = list(map(str, [*program, *arguments]))
    with (
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process,
        Cap(process, memory_mb, cpu_s) as cap,
    ):
        try:
            out, err = process.communicate(timeout=600)
        finally:
            process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err, err
    done = subprocess.CompletedProcess(command, status, out, err)
    done.peak_mb, done.cpu_s = cap.peak_mb, cap.cpu_s
    return done
