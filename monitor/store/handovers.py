"""When other daemons watched the streams that this store has adopted from them."""

import numpy as np

from monitor.accounting.steps import Steps, ints, key, second_of, stream_of
from monitor.store.database import Database


class Handovers:
    """Its steps have the values of `Watched`."""

    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger
        self._all: tuple[object, Steps] | None = None

    def all(self) -> Steps:
        revision = self._ledger.value("SELECT max(id) FROM handovers")
        if self._all is None or self._all[0] != revision:
            self._ledger.confirm("handovers")
            self._all = revision, self._read("WHERE stream >= 0")
        return self._all[1]

    def of_stream(self, stream: int) -> Steps:
        self._ledger.confirm("handovers", (stream, stream))
        return self._read("WHERE stream = ?", stream)

    def write(self, stream: int, steps: Steps) -> None:
        start, end = steps.where()
        rows = np.stack([stream_of(start), second_of(start), second_of(end), steps.at(start)], 1)
        self._ledger.rows("DELETE FROM handovers WHERE stream = ?", stream)
        self._ledger.each(
            "INSERT INTO handovers (stream, start, end, watched) VALUES (?, ?, ?, ?)", rows.tolist()
        )

    def move(self, stream: int, into: int) -> None:
        start, end = (steps := self.of_stream(stream)).where()
        shift = key(into) - key(stream)
        self.write(
            into,
            self.of_stream(into).over(Steps.ranges(start + shift, end + shift, steps.at(start))),
        )
        self.write(stream, Steps.of())

    def _read(self, condition: str, *values: int) -> Steps:
        sql = f"SELECT stream, start, end, watched FROM handovers {condition} ORDER BY 1, 2"
        stream, start, end, watched = ints(self._ledger.rows(sql, *values)).reshape(-1, 4).T
        return Steps.ranges(key(stream, start), key(stream, end), watched)
