"""The real daemon, on a clock that is read from a file, and sealing without waiting a minute."""

import mmap
import sys
import time
from pathlib import Path
from unittest.mock import patch

from monitor.cli import main
from monitor.daemon import bookkeeper, uptime

if __name__ == "__main__":
    with Path(sys.argv.pop(1)).open("rb") as file:
        clock = memoryview(mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)).cast("q")
    time.time, time.time_ns = lambda: float(clock[0]), lambda: clock[0] * 10**9
    with (
        patch.object(uptime, "LONGEST_PAUSE_S", 86_400),
        patch.object(bookkeeper, "_SEAL_EVERY_S", 0.3),
    ):
        main()
