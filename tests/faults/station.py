"""A store with some of everything, the work that is done on it next, and the right figures."""

import os
import shutil
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from random import Random

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, END_OF_TIME
from monitor.config.load import load_config
from monitor.store import operations
from monitor.store.entry_requests import EntryRequest, RenameRequest, RetireRequest, Signed
from monitor.store.journal import Uptime
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.faults.figures import Figures
from tests.faults.victims import forked
from tests.support.reports import attribution, exclusion, journal
from tests.support.samples import at, random_stream, scripted

TODAY = at("2026-03-10T00:00Z")
NOW = TODAY + 4 * 3600
SIGNED = {"reason": "works", "author": "noc"}
SETTINGS = (
    "",
    'missing = "available"\nbit_rate = 2048000',
    'missing = "unavailable"\nrecovery_s = 20',
    'clear_sky_level_dbm = "auto"\nclear_sky_esn0_db = 11.1',
)


def write_settings(folder, variant, margin_db=6.5):
    folder.mkdir(parents=True, exist_ok=True)
    text = f"[defaults]\nfade_margin_db = {margin_db}\nmin_esn0_db = 4.2\n{SETTINGS[variant]}\n"
    (folder / "satlink.toml").write_text(text)
    return load_config(folder / "satlink.toml")


def samples_from(random, start, seconds, links=("hub", "remote")):
    samples = []
    for link in links:
        samples += scripted("30g 8r 25U 20g 9B 12. 6g 14F 26g " * (seconds // 150), start, link)
    samples += random_stream(random, StreamName("hub", "tx"), start, seconds, 1)
    return [
        each | {"lock": each.get("lock", True)}
        for each in samples
        if each["time"] < start + seconds
    ]


def fill(store, variant):
    """Expired days, retained ones, the heads and the journal all have samples."""
    random, config = Random(variant), write_settings(store.folder.parent, variant, margin_db=3.5)
    for number, day in enumerate((-30, -29, -2, -1, 0), 1):
        start = TODAY + day * DAY_S + (-150 if day == -1 else 1700)
        if day == -2:
            config = write_settings(store.folder.parent, variant)
            adopt_rules(store, config.rules_for, start)
        for part in (start, start + 300):
            uptime = Uptime(number, start, part + 300)
            journal(store, samples_from(random, part, 300), config, uptime)
            seal_journal(store, part + 300)
    for link in ("hub-typo", "old"):
        journal(store, scripted("30g 15U 30g", TODAY + 3000, link), config)
    wrong = EntryRequest(link="remote", start=TODAY + 1730, end=TODAY + 1770, **SIGNED)
    operations.add_entry(store, "discard", wrong, config, NOW - 9)
    operations.rename_link(store, "hub-typo", RenameRequest(new_link="hub", **SIGNED), config, NOW)
    operations.retire_link(store, "old", RetireRequest(at=TODAY + 3100, **SIGNED), config, NOW)
    store.trail.add(exclusion(TODAY - 2 * DAY_S + 1745, TODAY - 2 * DAY_S + 1800))
    store.trail.add(attribution(TODAY - 30 * DAY_S, TODAY - 29 * DAY_S, "sun", link="hub"))
    mistake = store.trail.add(exclusion(TODAY - DAY_S, TODAY)).entry.id
    store.trail.withdraw("exclusion", mistake, "a mistake", "noc", NOW)
    store.journal.append(Samples(), Uptime(6, TODAY - 10 * DAY_S, TODAY - 8 * DAY_S))
    while upkeep(store, TODAY - 5 * DAY_S, 7):
        pass
    down = Notice("source_down", "broker", None, TODAY + 2300, TODAY + 7000, "no answer")
    store.journal.append(Samples(), notices=[down], feeds=[(1, "broker"), (3, "broker")])
    for start in (TODAY + 7200, TODAY + 7500, TODAY + 7800):
        journal(
            store, samples_from(random, start, 300), config, Uptime(7, TODAY + 2000, start + 300)
        )
        if start < TODAY + 7800:
            seal_journal(store, start + 300, before=start + 240)


def work(variant):
    """Each step takes a store and the settings, and may be done again unless it makes an entry."""
    random = Random(100 + variant)

    def take(samples, until):
        return lambda store, config: journal(store, samples, config, Uptime(7, TODAY + 2000, until))

    def entry(kind, **asked):
        request = EntryRequest(**asked, **SIGNED)
        return lambda store, config: operations.add_entry(store, kind, request, config, NOW)

    def seal(store, _, before=END_OF_TIME):
        seal_journal(store, NOW, before)

    def keep_up(store, _):
        while upkeep(store, NOW, 400):
            pass

    def recompute(store, config):
        rules = {n: config.rules_for(name) for name, n in store.catalog.numbers().items()}
        Recomputation(store, rules, TODAY - DAY_S, TODAY, force=True).apply(rules)

    late = scripted("40U", TODAY - 2 * DAY_S + 1790, "remote")
    return [
        take(samples_from(random, TODAY + 10_700, 150, ("hub", "remote", "new")), TODAY + 10_850),
        partial(seal, before=TODAY + 10_820),
        take(late + samples_from(random, TODAY + 10_850, 150), TODAY + 11_000),
        entry("exclusion", link="hub", start=TODAY + 7230, end=TODAY + 7260),
        seal,
        keep_up,
        entry("discard", link="remote", start=TODAY + 7530, end=TODAY + 7570),
        lambda store, _: operations.withdraw_entry(store, "discard", 1, Signed(**SIGNED), NOW),
        recompute,
    ]


@dataclass
class Station:
    """Its store is as a killed daemon leaves it, or as a stopped one does."""

    folder: Path
    variant: int

    def __post_init__(self):
        def build():
            with Store(self.folder / "killed/state", create=True) as store:
                fill(store, self.variant)
                os._exit(0)

        assert forked(build) == 0
        shutil.copytree(self.folder / "killed", self.folder / "stopped")
        with Store(self.folder / "stopped/state"):
            pass
        self.work = work(self.variant)

    def copy(self, state, folder):
        shutil.copytree(self.folder / state, folder)
        return load_config(folder / "satlink.toml")

    def after(self, steps):
        """A folder with the store after so many steps of work, where nothing went wrong."""
        if not steps:
            return self.folder / "stopped"
        if not (folder := self.folder / f"after-{steps}").exists():
            shutil.copytree(self.after(steps - 1), folder)
            with Store(folder / "state") as store:
                self.work[steps - 1](store, load_config(folder / "satlink.toml"))
        return folder

    @cached_property
    def truth(self):
        """The figures after each number of steps."""
        folders = map(self.after, range(len(self.work) + 1))
        return [Figures.of(load_config(folder / "satlink.toml"), NOW) for folder in folders]
