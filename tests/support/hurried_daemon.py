"""The real daemon, on a clock that is read from a file, and sealing without waiting a minute."""

import mmap
import sys
import time
from pathlib import Path
from unittest.mock import patch


def clock_in(path):
    """One shared number: the Unix second."""
    with Path(path).open("r+b") as file:
        return memoryview(mmap.mmap(file.fileno(), 8)).cast("q")


if __name__ == "__main__":
    from monitor.cli import main
    from monitor.daemon import bookkeeper, uptime

    clock = clock_in(sys.argv.pop(1))
    time.time, time.time_ns = lambda: float(clock[0]), lambda: clock[0] * 10**9
    with (
        patch.object(uptime, "LONGEST_PAUSE_S", 86_400),
        patch.object(bookkeeper, "_SEAL_EVERY_S", 0.3),
    ):
        main()
