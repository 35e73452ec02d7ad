"""Seeded faults. `python -m tests.faults.campaign 17 230` repeats those two, and tells all about them."""

import shutil
import sys
import tempfile
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from random import Random

from monitor.config.load import load_config
from tests.faults import daemon_faults, store_faults
from tests.faults.station import SETTINGS, Station
from tests.faults.victims import steps_in

_IN_A_HUNDRED = {
    store_faults.kill_at_work: 18,
    store_faults.kill_in_migration: 4,
    store_faults.kill_in_repair: 6,
    store_faults.kill_in_backup: 2,
    store_faults.full_disk_at_work: 8,
    store_faults.full_disk_in_migration: 2,
    store_faults.full_disk_in_repair: 2,
    store_faults.flipped_bit: 26,
    store_faults.cut_file: 11,
    store_faults.lost_sector_or_file: 6,
    store_faults.two_faults: 9,
    daemon_faults.broker_restart: 4,
    daemon_faults.kill_of_the_daemon: 1,
    daemon_faults.full_disk_under_the_daemon: 1,
}
FAULTS = [fault for fault, share in _IN_A_HUNDRED.items() for _ in range(share)]
"""A seed's fault is the one at its last two digits."""


@dataclass
class Outcome:
    seed: int
    fault: str
    story: list[str] = field(default_factory=list)
    named_a_loss: bool = False
    failure: str | None = None

    def __str__(self):
        return "\n".join([f"seed {self.seed}: {self.fault}", *self.story, self.failure or "passed"])


class Campaign:
    """Keeps what its trials share."""

    def __init__(
        self,
        folder,
    ):
        self.folder = folder
        self._stations, self.steps = {}, {}

    def station(self, seed):
        if (variant := seed // 100 % len(SETTINGS)) not in self._stations:
            self._stations[variant] = Station(self.folder / f"station-{variant}", variant)
        return self._stations[variant]

    def run(self, seed):
        fault = FAULTS[seed % len(FAULTS)]
        outcome = Outcome(seed, fault.__name__.replace("_", " "))
        try:
            outcome.named_a_loss = bool(fault(Trial(self, seed, outcome.story.append)))
        except Exception:
            outcome.failure = traceback.format_exc()
        shutil.rmtree(self.folder / "trial", ignore_errors=True)
        return outcome


class Trial:
    def __init__(self, campaign, seed, tell):
        self._campaign, self._seed, self.tell = campaign, seed, tell
        self.random, self.folder = Random(seed), campaign.folder / "trial"

    @property
    def station(self):
        return self._campaign.station(self._seed)

    def store_after(self, steps, folder=None):
        shutil.copytree(self.station.after(steps), folder := folder or self.folder)
        return load_config(folder / "satlink.toml")

    def steps(self, name, store, work):
        """Of some work, on the store after so many steps, or on one that a function makes."""
        known, name = self._campaign.steps, (name, isinstance(name, tuple) and self.station.variant)
        if name not in known:
            folder = self._campaign.folder / "rehearsal"
            config = store(folder)[0] if callable(store) else self.store_after(store, folder)
            known[name] = steps_in(lambda: work(config))
            shutil.rmtree(folder)
        return known[name]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="satlink-faults-") as scratch:
        campaign = Campaign(Path(scratch))
        outcomes = [campaign.run(int(number)) for number in sys.argv[1:]]
    print(*outcomes, sep="\n")
    sys.exit(any(each.failure for each in outcomes))
