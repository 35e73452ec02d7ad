"""What a benchmark is given."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path

from tests.benchmarks.inputs import Inputs

SIGNALS = ("calm", "rough")


@dataclass(frozen=True)
class Bench:
    folder: Path  # empty, and removed afterwards
    signal: str | None
    inputs: Inputs
    options: Namespace

    def size(self, full, least=1):
        return max(least, round(full * self.options.scale))

    def seconds(self, usual):
        return self.options.seconds or self.size(usual, least=5)

    def rounds(self, usual):
        return self.options.rounds or self.size(usual)
