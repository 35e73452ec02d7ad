"""Several signals as one feed of samples in time order."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.samples import Samples
from monitor.accounting.steps import firsts
from monitor.times import NS
from simulators.link import Signal
from simulators.mishaps import Message
from simulators.sender import Sender, messages_of

_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Feed:
    signals: Mapping[StreamName, Signal]
    seconds: int | None  # None: without end
    senders: Mapping[StreamName, Sender] = field(default_factory=dict)  # for all signals, or none

    def batches(self, longest_s: int = _ROWS_AT_ONCE) -> Iterator[Samples]:
        step, left = max(20, min(longest_s, _ROWS_AT_ONCE // len(self.signals))), self.seconds
        while left is None or left > 0:
            parts = [signal.take(min(step, left or step)) for signal in self.signals.values()]
            batch = Samples.join(
                replace(part, stream=part.stream + n) for n, part in enumerate(parts)
            )
            if len(batch):
                yield batch[np.argsort(batch.time_ns, kind="stable")]
            left = None if left is None else left - step

    def objects(self, batch: Samples) -> list[Message]:
        """In the form that the daemon takes as JSON. Ask once for each batch, in order."""
        names = list(self.signals)
        messages = messages_of(batch, names)
        if self.senders:
            senders = [self.senders[name] for name in names]
            pairs = zip(batch.stream.tolist(), messages, strict=True)
            messages = [sent for stream, each in pairs if (sent := senders[stream].send(each))]
        seconds = {each["time"] for each in messages}
        texts = {second: iso(second) for second in seconds if isinstance(second, int)}
        for each in messages:
            each["time"] = texts.get(each["time"], each["time"])
        return messages

    async def when_due(self) -> AsyncIterator[Samples]:
        """Each second's samples once the clock reaches it; those of the past, in large batches."""
        for batch in self.batches(longest_s=600):
            starts = np.append(np.flatnonzero(firsts(batch.time_ns)), len(batch))
            done = 0
            while done < len(batch):
                await asyncio.sleep(max(0, batch.time_ns[done] / NS - time.time()))
                due = int(np.searchsorted(batch.time_ns, time.time_ns(), side="right"))
                until = int(starts[np.searchsorted(starts, max(min(due, done + 5000), done + 1))])
                yield batch[done:until]
                done = until
