"""Runs sources inside a test, and keeps what they deliver."""

import asyncio
from contextlib import asynccontextmanager
from pathlib import Path

from monitor.config.load import config_from
from monitor.sources.interface import stop
from monitor.sources.registry import make_sources


class Collected:
    is_full = False

    def __init__(self):
        self.rows, self.refusals, self.remarks, self.notices = [], [], [], []
        self.up, self.detail = None, ""

    def deliver(self, delivery, raw, stored=None):
        self.rows += delivery.rows
        self.refusals += delivery.refusals
        self.remarks += delivery.remarks
        self.notices += delivery.notices
        if stored:
            stored()

    def report(self, up, detail="", since=None):
        self.up, self.detail, self.since = up, detail, since

    async def room(self):
        pass

    async def until(self, condition):
        for _ in range(3000):
            if condition():
                return
            await asyncio.sleep(0.01)
        raise AssertionError(vars(self))

    async def next_fields(self):
        count = len(self.rows)
        await self.until(lambda: len(self.rows) > count)
        return self.rows[count][2]


@asynccontextmanager
async def running(*sources, folder=Path(), **settings):
    """Gives an inlet for each source."""
    made = make_sources(config_from({"sources": list(sources)} | settings, folder), "test")
    inlets = [Collected() for _ in made]
    tasks = [
        asyncio.create_task(source.run(inlet))
        for (_, source), inlet in zip(made.values(), inlets, strict=True)
    ]
    try:
        yield inlets if len(inlets) > 1 else inlets[0]
    finally:
        await stop(tasks)
        for outcome in await asyncio.gather(*tasks, return_exceptions=True):
            if isinstance(outcome, Exception):
                raise outcome
