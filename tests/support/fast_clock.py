"""A daemon whose time the test sets."""

import sys

from tests.support import hurried_daemon
from tests.support.daemon import Daemon
from tests.support.processes import accepts


class FastClockDaemon(Daemon):
    def __init__(self, folder, now):
        super().__init__(folder)
        (folder / "clock").write_bytes(bytes(8))
        self._clock = hurried_daemon.clock_in(folder / "clock")
        self.set_time(now)

    def set_time(self, now):
        self._clock[0] = now

    def start(self, settings=None):
        if settings is not None:
            self.configure(settings)
        python = [sys.executable, hurried_daemon.__file__, self.folder / "clock"]
        return self.launch(
            [*python, "run", "--config", self.config],
            lambda: accepts(self.port) and self.get("/-/ready")[0] == 200,
        )
