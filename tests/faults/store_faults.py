"""Faults that meet a store. Each takes a trial, and gives whether any loss had to be named."""

import shutil
from contextlib import suppress
from functools import partial

from monitor.config.load import load_config
from monitor.errors import StoreError
from monitor.store.backup import back_up
from monitor.store.repair.inspection import check_store
from monitor.store.repair.repairing import repair
from monitor.store.store import Store
from tests.faults import harm
from tests.faults.figures import Figures
from tests.faults.station import NOW
from tests.faults.victims import (
    KILLED,
    at_each_step,
    die_at,
    forked,
    limit_files,
    some_step,
    tally,
)
from tests.store.formats.make import NOW as VERSION_1_NOW
from tests.store.test_formats import SAMPLES, contains, unpack

_ROOM = (1, 1, 5000, 40_000, 100_000, 300_000)


def do_work(config, steps, done=lambda: None):
    with Store(config.store_path) as store:
        for step in steps:
            step(store, config)
            done()


def _go_on(trial, config, acknowledged, last):
    """What was acknowledged is there, the step under way is whole or absent, and the rest can follow."""
    truth, found = trial.station.truth, Figures.of(config, NOW)
    if acknowledged == last or not found.is_exactly(truth[acknowledged + 1]):
        found.assert_exactly(truth[acknowledged])
    assert check_store(config.store_path) == []
    made_its_entry = found.trail != truth[acknowledged].trail
    if rest := trial.station.work[acknowledged + made_its_entry : last]:
        do_work(config, rest)
        Figures.of(config, NOW).assert_exactly(truth[last])


def _outcome(interrupt, step, work):
    """The exit status of a victim, which may refuse to go on but not fail in any other way."""

    def victim():
        interrupt(step)
        with suppress(StoreError):
            work()

    return forked(victim)


def _interrupted_work(trial, interrupt, statuses):
    first = trial.random.randrange(len(trial.station.work))
    last = min(first + 2, len(trial.station.work))
    one_step = trial.station.work[first : first + 1]
    steps = trial.steps(("work", first), first, lambda config: do_work(config, one_step))
    config, step = trial.store_after(first), some_step(trial.random, steps)
    trial.tell(f"at step {step} of work {first}")
    with tally() as (done, acknowledged):
        assert _outcome(interrupt, step, lambda: do_work(config, one_step, done)) in statuses
    _go_on(trial, config, first + len(acknowledged), last)


def _disk_fills(trial):
    room = trial.random.choice(_ROOM)
    trial.tell(f"with room for {room} bytes")
    return lambda step: at_each_step(lambda number, _: number == step and limit_files(room))


def kill_at_work(trial):
    _interrupted_work(trial, die_at, [KILLED])


def full_disk_at_work(trial):
    _interrupted_work(trial, _disk_fills(trial), [0])


def _version_1(folder):
    expected = unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", folder / "state")
    (folder / "satlink.toml").write_text("")
    return load_config(folder / "satlink.toml"), expected


def _open(config):
    with Store(config.store_path):
        pass


def _interrupted_migration(trial, interrupt, statuses):
    steps = trial.steps("migration", _version_1, _open)
    (config, expected), step = _version_1(trial.folder), some_step(trial.random, steps)
    trial.tell(f"at step {step}")

    assert _outcome(interrupt, step, lambda: _open(config)) in statuses
    found = Figures.of(config, VERSION_1_NOW)
    assert contains(
        [[*found.streams.values()], found.trail], [expected["streams"], expected["trail"]]
    )
    assert check_store(config.store_path) == []


def kill_in_migration(trial):
    _interrupted_migration(trial, die_at, [KILLED])


def full_disk_in_migration(trial):
    _interrupted_migration(trial, _disk_fills(trial), [0])


def _repaired(config, now=NOW):
    done = repair(config, now, lambda _: True)
    return done.account if done else ""


def _damaged_twice(trial, folder):
    """So that a repair has both databases and files to replace, and can bring all back."""
    config = trial.station.copy("killed", folder)
    files = harm.files_of(config.store_path, "archive")
    content = bytearray(files[1].read_bytes())
    content[100] ^= 4
    files[1].write_bytes(content)
    (config.store_path / "journal.sqlite").write_bytes(b"")
    return config, files[1], bytes(content)


def _interrupted_repair(trial, interrupt, statuses):
    steps = trial.steps(("repair",), partial(_damaged_twice, trial), _repaired)
    config, file, content = _damaged_twice(trial, trial.folder)
    # Half of them while the files change places.
    ending = trial.random.choice([0, len(steps) - 90])
    step = ending + some_step(trial.random, steps[ending:])
    trial.tell(f"at step {step} of {len(steps)}")

    assert _outcome(interrupt, step, lambda: _repaired(config)) in statuses
    with suppress(StoreError):
        Figures.of(config, NOW).assert_exactly(trial.station.truth[0])
    _repaired(config)
    _go_on(trial, config, 0, 0)
    (kept,) = config.store_path.glob(f"damaged/*/archive/*/{file.name}")
    assert kept.read_bytes() == content
    assert not list(config.store_path.glob("repair.*"))


def kill_in_repair(trial):
    _interrupted_repair(trial, die_at, [KILLED])


def full_disk_in_repair(trial):
    _interrupted_repair(trial, _disk_fills(trial), [0])


def _back_up(config, name="first"):
    with Store(config.store_path) as store:
        back_up(store, config.folder / "backups" / name / "state")


def kill_in_backup(trial):
    steps = trial.steps(("backup",), 0, _back_up)
    config, step = trial.store_after(0), some_step(trial.random, steps)
    trial.tell(f"at step {step}")
    assert _outcome(die_at, step, lambda: _back_up(config)) == KILLED
    place = config.folder / "backups/first"
    assert not list(place.glob(".*"))
    if not (place / "state").exists():
        _back_up(config)
        assert [path.name for path in place.iterdir()] == ["state"]
    shutil.copy(config.folder / "satlink.toml", place)
    _go_on(trial, load_config(place / "satlink.toml"), 0, 0)


def _after_harm(trial, config, truth, now=NOW):
    """No reading is wrong without saying so, before the repair or after it."""
    before = None
    with suppress(StoreError):
        before = Figures.of(config, now)
    if damage := check_store(config.store_path):
        trial.tell(f"found as {damage[0]}")
    if before and not before.is_exactly(truth):
        assert damage
        before.assert_exact_or_named(truth)
    if not damage:
        assert before
        return False
    account = _repaired(config, now)
    trial.tell(account)
    assert account and check_store(config.store_path) == []
    found = Figures.of(config, now)
    if "Lost: nothing" in account:
        found.assert_exactly(truth)
    else:
        found.assert_exact_or_named(truth, account)
    return "Lost: nothing" not in account


def _one_fault(trial, how):
    config = trial.station.copy(trial.random.choice(["killed", "stopped"]), trial.folder)
    trial.tell(how(trial.random, harm.some_file(trial.random, config.store_path)))
    done = 0
    if trial.random.random() < 0.3:  # the daemon goes on for a while
        with tally() as (note, acknowledged), suppress(StoreError):
            do_work(config, trial.station.work[:2], note)
        trial.tell(f"then {(done := len(acknowledged))} steps")
    lost = _after_harm(trial, config, trial.station.truth[done])
    if not lost and not done and trial.random.random() < 0.3:
        do_work(config, trial.station.work[:2])
        Figures.of(config, NOW).assert_exactly(trial.station.truth[2])
    return lost


def flipped_bit(trial):
    return _one_fault(trial, harm.flip_a_bit)


def cut_file(trial):
    return _one_fault(trial, harm.cut)


def lost_sector_or_file(trial):
    return _one_fault(trial, trial.random.choice([harm.wipe_a_sector] * 2 + [harm.delete]))


def two_faults(trial):
    """A database and the archive; or a database whose spare has gone."""
    random, config = trial.random, trial.station.copy("stopped", trial.folder)
    part = random.choice(["ledger", "ledger", "journal"])
    trial.tell(harm.any_harm(random, harm.some_file(random, config.store_path, [part])))
    if part == "journal" or random.random() < 0.5:
        trial.tell(harm.delete(random, config.store_path / f"spare/{part}.spare"))
    else:
        trial.tell(harm.any_harm(random, harm.some_file(random, config.store_path, ["archive"])))
    return _after_harm(trial, config, trial.station.truth[0])
