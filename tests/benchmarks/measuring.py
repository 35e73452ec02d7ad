import os
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

SCRAPE_EVERY_S = 15
_LONGEST_RUN_S = 900


@dataclass
class Result:
    work: str
    measured: str
    met: bool | None = None  # None: there is no target


@dataclass
class Run:
    seconds: float
    peak_mb: float
    output: str


def timed(command):
    """A whole process. Linux would add this one's memory to a child's peak, so it is sampled."""
    began, peak = time.monotonic(), 0
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=errors)
        while process.poll() is None:
            peak = max(peak, memory_mb(process.pid, "VmHWM"))
            time.sleep(0.005)
            if time.monotonic() - began > _LONGEST_RUN_S:
                process.kill()
        seconds = time.monotonic() - began
        errors.seek(0)
        assert process.returncode == 0, (command, errors.read())
        output.seek(0)
        return Run(seconds, peak, output.read())


def in_turns(commands, rounds):
    """The median of each, taken in turns so that all meet the same machine."""
    runs = [[timed(command) for command in commands] for _ in range(rounds)]
    return [
        Run(median(run.seconds for run in each), max(run.peak_mb for run in each), each[-1].output)
        for each in zip(*runs, strict=True)
    ]


def time_to_get(daemon, path):
    began = time.monotonic()
    status, body = daemon.get(path)
    assert status == 200, body
    return time.monotonic() - began


def memory_mb(pid, kind="VmRSS"):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith(kind)), 0)


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def disk_mb(path):
    sizes = 0
    inside = (Path(folder, name) for folder, _, names in os.walk(path) for name in names)
    for each in [path] if path.is_file() else inside:
        with suppress(FileNotFoundError):  # merged away just now
            sizes += each.stat().st_size
    return sizes / 1e6


@contextmanager
def every(seconds, work):
    """Does some work in the background, on a steady beat."""
    done, failures = threading.Event(), []

    def repeat():
        due = time.monotonic()
        try:
            while not done.wait(max(0, due - time.monotonic())):
                work()
                due += seconds
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    assert not failures, failures
