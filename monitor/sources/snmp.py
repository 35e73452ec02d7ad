"""Samples from a device polled over SNMP: of one link, or of a table with a row for each."""

import asyncio
import math
import time

from monitor.config.snmp import SnmpSettings
from monitor.errors import InputError
from monitor.sources.interface import Context, Inlet
from monitor.sources.polling import NoAnswerError, Overruns, next_turn
from monitor.sources.snmp_login import login_of
from monitor.sources.snmp_profile import INDEX, load_profile
from monitor.sources.snmp_reader import Reader, Round, shared_reader
from monitor.sources.snmp_rows import Row, Table, intervals_of
from monitor.sources.snmp_samples import Sampler

# A reply of this many still fits an Ethernet frame.
_OIDS_OF_A_TABLE, _OIDS_OF_ONE_ROW = 40, 20
_SLOW_ADVICE = "Raise interval_s, or max_oids and max_requests if the device bears it"

_Asked = tuple[list[Row], Round, float, float]
"""A round's rows and requests, and when it began and had sent them all."""


class SnmpSource:
    def __init__(self, settings: SnmpSettings, context: Context) -> None:
        if settings.lacks_profile:
            raise InputError(
                "give a profile, or fields with their OIDs; "
                "`satlink check --probe` names the profiles that the device answers"
            )
        config, self._settings = context.config, settings
        self.is_table = settings.is_table
        index = INDEX if self.is_table else min(settings.indexes or ())
        profile = load_profile(settings.profile, config.folder).for_device(
            index, settings.fields, settings.name_oid
        )
        if not profile.oids:
            raise InputError("no field has an OID, so there is nothing to ask the device")
        self._login = login_of(settings, profile.version, config.folder)
        self._sampler = Sampler(profile)
        self.mapper = self._sampler.mapper
        usual = _OIDS_OF_A_TABLE if self.is_table else _OIDS_OF_ONE_ROW
        self._max_oids = settings.max_oids or profile.max_oids or usual
        self._table = Table(settings, profile, config) if self.is_table else None
        if self._table:
            self._rows = self._table.rows
            intervals = intervals_of(config, settings.direction)
            self.depends_on: object = profile, intervals, config.shard, config.retired
        else:
            name = context.stream_of(settings)
            intervals = {name: config.rules_for(name).interval_s or 1}
            self._rows = {index: Row(index, name, intervals[name], profile.oids)}
            self.depends_on = profile, intervals
        self._intervals_s = set(intervals.values())

    @property
    def is_searching(self) -> bool:
        """Whether more rows are about to be read."""
        return self._table is not None and self._table.is_searching

    async def run(self, inlet: Inlet) -> None:
        try:
            await self._poll(inlet)
        finally:
            self._deliver_overdue(math.inf, inlet)

    async def _poll(self, inlet: Inlet) -> None:
        settings = self._settings
        async with (
            shared_reader(
                self._login, self._max_oids, settings.max_requests, settings.timeout_s
            ) as reader,
            asyncio.TaskGroup() as tasks,
        ):
            if self._table:
                tasks.create_task(self._search(self._table, reader, inlet))
                await self._table.has_rows.wait()
            for interval_s in self._intervals_s:
                # The next round need not wait for this one's replies.
                asked = asyncio.Queue[_Asked]()
                tasks.create_task(self._ask(reader, interval_s, asked))
                tasks.create_task(self._deliver(asked, interval_s, inlet))

    async def _search(self, table: Table, reader: Reader, inlet: Inlet) -> None:
        rest_s, trouble = 1.0, ""
        while True:
            try:
                await table.search(reader)
            except NoAnswerError as error:
                if not table.rows:
                    inlet.report(False, str(error))
                elif not reader.session.is_silent and str(error) != trouble:
                    trouble = str(error)
                    table.remarks.append(f"new rows cannot be found: {trouble}")
            else:
                if not table.rows:
                    inlet.report(True, "its rows are all retired, or other shards'")
            rest_s = await table.search_is_due(rest_s, min(self._intervals_s))

    async def _ask(self, reader: Reader, interval_s: int, asked: asyncio.Queue[_Asked]) -> None:
        """A table is looked at each second, so that a new row need not wait for its turn."""
        turn, known = -1.0, set[str]()
        while True:
            began = polled = time.time()
            if is_due := began // interval_s != turn:
                known.clear()
            own = (row for row in self._rows.values() if row.interval_s == interval_s)
            if rows := [row for row in own if row.index not in known]:
                known.update(row.index for row in rows)
                requests = reader.ask([row.oids for row in rows], interval_s)
                polled = max(began, await requests.sent())
                asked.put_nowait((rows, requests, began, time.time()))
            turn = polled // interval_s if is_due else turn
            await next_turn(polled, 1 if self._table else interval_s)

    async def _deliver(self, asked: asyncio.Queue[_Asked], interval_s: int, inlet: Inlet) -> None:
        table, overruns = self._table, Overruns(interval_s, _SLOW_ADVICE)
        while True:
            rows, requests, began, sent = await asked.get()
            readings = await requests.readings()
            named = [
                (row, table.name_of(row, each) if table and not each.silence else row.name, each)
                for row, each in zip(rows, readings, strict=True)
            ]
            try:
                delivery = self._sampler.read(named)
            except NoAnswerError as error:
                overruns.forget()
                inlet.report(False, str(error))
            else:
                delivery.notices = overruns.of_round(began, sent, (row.name for row in rows))
                if table:
                    delivery.remarks, table.remarks = delivery.remarks + table.remarks, []
                    for row, _, each in named:
                        delivery.notices += table.time_spent_seeking(row.name, each)
                inlet.report(True)
                inlet.deliver(delivery, readings[0].values)
            self._deliver_overdue(int(began), inlet)

    def _deliver_overdue(self, second: float, inlet: Inlet) -> None:
        if delivery := self._sampler.overdue(second):
            inlet.deliver(delivery, {})
