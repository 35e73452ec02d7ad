"""However a source ends, it shows as down and is started again."""

import asyncio

import pytest

from monitor.config.load import config_from
from monitor.daemon import running_sources
from monitor.daemon.services import Services, Settings
from monitor.store.store import Store
from tests.support.inlet import Collected


class Panic(BaseException):
    pass


class Failing:
    def __init__(self, ending):
        self.ending, self.runs, self.may_go_on = ending, 0, asyncio.Event()

    async def run(self, inlet):
        self.runs += 1
        if self.runs > 1:
            await self.may_go_on.wait()
        inlet.report(True)
        if self.runs > 1:
            await asyncio.Event().wait()
        if self.ending == "down":
            inlet.report(False, "gone")
        elif self.ending == "in a task":
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(asyncio.sleep("no number"))
        elif self.ending:
            raise self.ending


@pytest.mark.parametrize(
    "ending", [ValueError, Panic, asyncio.CancelledError, SystemExit, None, "down", "in a task"]
)
async def test_a_source_that_ends_is_down_until_it_runs_again(ending, tmp_path, monkeypatch):
    monkeypatch.setattr(running_sources, "_RESTART_AFTER_S", 0)
    source, until = Failing(ending), Collected().until
    with Store(tmp_path, create=True) as store:
        services = Services(Settings.of(config_from({}, tmp_path)), store, store)
        sources = running_sources.RunningSources(services)
        await sources.become({"modem": (None, source)})
        await until(lambda: source.runs == 2)
        assert not services.health.source("modem").up
        source.may_go_on.set()
        await until(lambda: services.health.source("modem").up)
        await sources.become({})
    assert source.runs == 2
