"""Runs each source until it gives a sample, and shows what the daemon would make of it."""

import asyncio
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from monitor.accounting.fields import COUNTERS, FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.seconds.verdicts import CONDITIONS, Mark
from monitor.accounting.steps import DAY_S, ints
from monitor.accounting.summarising import judgement_of
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.config.model import Config
from monitor.config.snmp import SnmpSettings
from monitor.daemon.time_limits import TimeLimits
from monitor.errors import quoted
from monitor.sources.delivery import Delivery, Row
from monitor.sources.interface import Source, stop
from monitor.times import NS

_RAW_SHOWN = 6
_LINKS_SHOWN = 20


class Probe:
    """An inlet that stores nothing."""

    is_full = False

    def __init__(self, label: str, source: Source | None, config: Config) -> None:
        """There is no source for a device whose profile is yet to be found."""
        self.label, self._source, self._config = label, source, config
        self.problems: list[str] = []
        self._raw: list[str] = []
        self._rows: list[Row] = []
        self._others: dict[StreamName, list[Row]] = {}  # a table's further rows
        self._remarks: list[str] = []
        self._findings: list[tuple[str, str]] = []
        self._trouble = ""
        self._done = asyncio.Event()

    async def room(self) -> None:
        return

    def report(self, up: bool, detail: str = "", since: float | None = None) -> None:
        self._trouble = "" if up else detail

    def deliver(
        self, delivery: Delivery, raw: object, stored: Callable[[], object] | None = None
    ) -> None:
        if stored:
            stored()
        if self._done.is_set():
            return
        rows = [(self._config.links.as_listed(row[0]), row[1], row[2]) for row in delivery.rows]
        if rows or delivery.refusals or not self._rows:
            self._raw = [*self._raw, _shown(raw)][-_RAW_SHOWN:]
        self._remarks += delivery.remarks
        for refusal in delivery.refusals[-3:]:
            text = f"refused ({refusal.reason}): {refusal.detail}"
            listed = (
                self._remarks
                if refusal.reason in ("retained", "untimed_backlog")
                else self.problems
            )
            if text not in listed and len(listed) < _RAW_SHOWN:
                listed.append(text)
        self._rows += [row for row in rows if row[0] == (self._rows or rows)[0][0]]
        for row in rows if getattr(self._source, "is_table", False) else ():
            if row[0] != self._rows[0][0]:
                self._others.setdefault(row[0], []).append(row)
        # A counter tells nothing until its second reading.
        counted = any(name in COUNTERS for row in self._rows for name in row[2])
        if len(self._rows) > counted and not self._complaints() and not self._is_searching():
            self._done.set()

    def _is_searching(self) -> bool:
        return getattr(self._source, "is_searching", False)

    def _complaints(self) -> list[str]:
        mapper = getattr(self._source, "mapper", None)
        return mapper.check.complaints() if mapper else []

    async def run(self, timeout_s: float) -> None:
        if self._source is None:
            self.problems.append("the source has no profile and no fields")
        else:
            await self._sample(self._source, timeout_s)

    async def look_for_profiles(self, timeout_s: float) -> None:
        settings = self._config.source(self.label)
        if not self.problems or not isinstance(settings, SnmpSettings):
            return
        from monitor.sources.snmp_survey import survey

        try:
            async with asyncio.timeout(timeout_s):
                self._findings = await survey(settings, self._config.folder)
        except TimeoutError:
            self._remarks.append("there was no time to try the profiles; raise --timeout")
        else:
            if not self._findings and self._source is None:
                self.problems.append("no answer; check the address, the version and the login")

    async def _sample(self, source: Source, timeout_s: float) -> None:
        task = asyncio.create_task(source.run(self))
        task.add_done_callback(lambda _: self._done.set())
        with suppress(TimeoutError):
            await asyncio.wait_for(self._done.wait(), timeout_s)
        await stop([task])
        if not task.cancelled():
            task.result()
        if not self._rows:
            self.problems.append(self._trouble or f"no sample within {timeout_s:g} s")
        elif self._rows[-1][1] > time.time_ns() + FUTURE_S * NS:
            self.problems.append("the sample's time is in the future; check both clocks")
        elif self._rows[-1][1] < (time.time() - self._config.storage.retention_days * DAY_S) * NS:
            self.problems.append("the sample is older than the retention, so it would be refused")
        elif late := TimeLimits(self._config, self.label).objection(
            self._rows[-1][0], self._rows[-1][1], time.time_ns()
        ):
            self.problems.append(f"refused ({late.reason}): {late.detail}")
        if self._raw:
            self.problems += self._complaints()

    def describe(self) -> str:
        lines = [("raw", raw) for raw in self._raw]
        for rows in [self._rows, *self._others.values()][:_LINKS_SHOWN] if self._rows else ():
            name, time_ns, _ = rows[-1]
            fields = {name: value for row in rows for name, value in row[2].items()}
            values = ", ".join(f"{name} = {_value(name, value)}" for name, value in fields.items())
            lines += [
                ("sample", f"{name} at {iso(time_ns // NS)}: {values}"),
                ("verdict", self._verdict(rows, fields)),
            ]
        if self._others:
            count = len(self._others) + 1
            shown = f", of which {_LINKS_SHOWN} are shown" * (count > _LINKS_SHOWN)
            lines.append(("rows", f"{count:,}{' so far' * self._is_searching()}{shown}"))
        lines += [("note", remark) for remark in self._remarks]
        lines += [("FAILED", problem) for problem in self.problems]
        lines += self._findings
        return "\n".join([self.label, *(f"  {title:8} {text}" for title, text in lines)])

    def _verdict(self, rows: list[Row], fields: dict[str, float]) -> str:
        name = rows[-1][0]
        rules = self._config.rules_for(name)
        # The latest of each field, as one second, after the first reading of each counter.
        first = {n: value for row in rows[::-1] for n, value in row[2].items() if n in COUNTERS}
        columns = {n: np.array([first.get(n, np.nan), value]) for n, value in fields.items()}
        samples = Samples(ints([0, 0]), ints([0, NS]), columns)
        codes = judgement_of(samples, RuleSchedule([(0, 0, rules)]), Tails()).judged.codes
        if not len(codes):
            return "none: " + why_unjudged(name, fields, rules)
        code = int(codes[-1])
        if conditions := [mark.name.lower() for mark in CONDITIONS if code & mark]:
            return f"severe ({', '.join(conditions)})"
        return "errored, not severe" if code & Mark.ERRORED else "good"


def _shown(raw: object) -> str:
    if topic := getattr(raw, "topic", None):
        payload = getattr(raw, "payload", b"").decode(errors="replace")
        return f"{quoted(topic, 200)} {quoted(payload, 400)}"
    return quoted(raw, 800)


def _value(name: str, value: float) -> str:
    return str(bool(value)).lower() if FIELDS[name].kind == "flag" else f"{value:.12g}"


def probe_sources(sources: Mapping[str, Source], config: Config, timeout_s: float) -> list[Probe]:
    probes = [Probe(label, source, config) for label, source in sources.items()]
    probes += [
        Probe(each.label, None, config)
        for each in config.sources
        if isinstance(each, SnmpSettings) and each.lacks_profile
    ]

    async def run_all() -> None:
        await asyncio.gather(*(probe.run(timeout_s) for probe in probes))
        await asyncio.gather(*(probe.look_for_profiles(timeout_s) for probe in probes))

    asyncio.run(run_all())
    return probes
