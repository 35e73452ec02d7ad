"""What a source hands in: samples as columns, and an account of what could not be read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from monitor.accounting.names import StreamName
from monitor.accounting.notices import StreamNotice
from monitor.accounting.samples import Samples

Reason = Literal[
    "malformed",
    "too_large",
    "bad_name",
    "bad_time",
    "bad_value",
    "no_fields",
    "retained",
    "untimed_backlog",
    "future",
    "too_old",
    "too_many_streams",
    "other_shard",
    "queue_full",
]

Risk = Literal["qos_0", "short_expiry", "copy"]
"""Why a broker would not keep all that is published while the daemon is away."""

Row = tuple[StreamName, int, dict[str, float]]
"""One sample: its stream, its time in nanoseconds, and its fields."""

NO_SAMPLES = Samples()


class Refusal(NamedTuple):
    reason: Reason
    detail: str
    stream: StreamName | None = None  # where it can be told
    time_ns: int | None = None  # the sample's own, where it can be read
    topic: str = ""
    is_loss: bool = True  # not so if the rest of its sample counts, or it was not asked for

    @property
    def loses_a_sample(self) -> bool:
        return self.is_loss and self.reason not in ("retained", "other_shard")


class Gap(NamedTuple):
    """A time whose messages a broker has not kept."""

    start: int
    end: int
    detail: str


@dataclass(slots=True)
class Delivery:
    """What one request, poll, or read from a broker or a log held."""

    samples: Samples = NO_SAMPLES
    names: Sequence[StreamName] = ()  # by the samples' stream numbers; a name may repeat
    refusals: list[Refusal] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # worth telling once, but nothing is lost
    notices: list[StreamNotice] = field(default_factory=list)
    risks: frozenset[Risk] | None = None  # from now on; None leaves them as they are
    gap: Gap | None = None

    @staticmethod
    def join(parts: Sequence["Delivery"]) -> "Delivery":
        whole, batches, names = Delivery(), [], list[StreamName]()
        for part in parts:
            batches.append(replace(part.samples, stream=part.samples.stream + len(names)))
            names += part.names
            whole.refusals += part.refusals
            whole.remarks += part.remarks
            whole.notices += part.notices
        whole.samples, whole.names = Samples.join(batches), names
        return whole

    @property
    def rows(self) -> list[Row]:
        """For showing samples one by one. Storing them has no use for it."""
        samples = self.samples
        columns = {name: values.tolist() for name, values in samples.fields.items()}
        return [
            (
                self.names[stream],
                time_ns,
                {n: values[row] for n, values in columns.items() if not math.isnan(values[row])},
            )
            for row, (stream, time_ns) in enumerate(
                zip(samples.stream.tolist(), samples.time_ns.tolist(), strict=True)
            )
        ]
