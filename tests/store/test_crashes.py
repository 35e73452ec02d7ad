"""What kill -9 leaves is the files as they are at that instant. So copy them at every step."""

import os
from pathlib import Path

from monitor.config.load import config_from
from monitor.store.database import Database
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.support.commands import figures
from tests.support.processes import run
from tests.support.reports import journal, replayed, stored
from tests.support.samples import at, scripted

NOW = at("2026-03-05T00:00Z")


def test_a_crash_at_any_step_of_sealing_or_compaction_changes_no_figure(
    store, tmp_path, monkeypatch
):
    config = config_from({})
    samples = scripted("50g 9B 1B 30g 20. 12U 50g", at("2026-03-01T23:59Z"))
    journal(store, samples[:30] + samples[40:59], config)
    seal_journal(store, NOW)
    journal(store, samples[25:40] + samples[59:], config)
    copies = []

    def copying(owner, name):
        original = getattr(owner, name)

        def wrapper(*arguments, **options):
            result = original(*arguments, **options)
            sql = arguments[1] if owner is Database else ""
            if not sql.startswith(("SELECT", "PRAGMA")) and " sums " not in sql:
                copies.append(tmp_path / f"crash-{len(copies)}")
                run(
                    "cp", "-r", store.folder, copies[-1]
                )  # closing a file here would drop our locks
            return result

        patch.setattr(owner, name, wrapper)

    with monkeypatch.context() as patch:
        for step in (
            (Database, "rows"),
            (Database, "each"),
            (os, "fsync"),
            (Path, "rename"),
            (Path, "unlink"),
        ):
            copying(*step)
        seal_journal(store, NOW)
        assert upkeep(store, NOW, 400)

    assert len(copies) > 40
    expected = replayed(samples)
    for copy in copies:
        with Store(copy) as survivor:
            assert stored(survivor, config) == expected, copy
            seal_journal(survivor, NOW)
            while upkeep(survivor, NOW, 400):
                pass
            assert stored(survivor, config) == expected, copy
        archived = figures("replay", copy / "archive")
        assert (archived["streams"], archived["input"]["rows"]) == (expected, len(samples)), copy
