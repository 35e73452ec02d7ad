"""What stands between a link and the monitor: it reports some fields, and may have mishaps."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from random import Random

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from simulators.mishaps import KINDS, Message, Mishap
from simulators.modem import block_counts
from simulators.truth import is_severe

READINGS = ("lock", "ber", "attenuation_db", "level_dbm", "esn0_db", "fault")
BLOCK_COUNTS = ("errored_blocks", "blocks")
BLOCK_COUNTERS = ("errored_blocks_total", "blocks_total")
REPORTABLE = (*READINGS, *BLOCK_COUNTS, *BLOCK_COUNTERS, "ses", "defect")


def messages_of(batch: Samples, names: Sequence[StreamName]) -> list[Message]:
    """With Unix times."""
    labels = [name._asdict() for name in names]
    messages: list[Message] = [
        {"time": second, **labels[stream]}
        for second, stream in zip(batch.second.tolist(), batch.stream.tolist(), strict=True)
    ]
    for name, values in batch.fields.items():
        kind = bool if FIELDS[name].kind == "flag" else float
        for each, value in zip(messages, values.tolist(), strict=True):
            if not math.isnan(value):
                each[name] = kind(value)
    return messages


class Sender:
    def __init__(
        self, fields: Iterable[str], mishaps: Iterable[Mishap] = (), seed: str = ""
    ) -> None:
        self.fields = tuple(fields)
        self.mishaps = sorted(mishaps, key=lambda mishap: list(KINDS).index(mishap.name))
        random = Random(seed)
        self._effects = [(each.start, each.end, each.effect(random)) for each in self.mishaps]
        self._totals = dict.fromkeys(BLOCK_COUNTS, 0)

    def send(self, true: Message) -> Message | None:
        """What gets through of a second. Give it every second, in order."""
        message: Message | None = self._reported(true)
        for start, end, effect in self._effects:
            if message is not None and start <= true["time"] < end:
                message = effect(message)
        return message

    def _reported(self, true: Message) -> Message:
        known = true | {"ses": bool(is_severe(true)), "defect": not true["lock"]}
        if "blocks" not in true:
            known |= _blocks_at(true["lock"], true["ber"])
        for name in BLOCK_COUNTS:
            self._totals[name] += int(known[name])
            known[f"{name}_total"] = self._totals[name]
        wanted = ("time", "link", "direction", *self.fields)
        return {name: known[name] for name in wanted if name in known}


@cache
def _blocks_at(lock: bool, ber: float) -> dict[str, int]:
    """For a signal that does not count its blocks. A BER has two digits, so few values recur."""
    counts = block_counts(np.array([float(lock)]), np.array([ber]))
    return {name: int(values[0]) for name, values in counts.items()}
