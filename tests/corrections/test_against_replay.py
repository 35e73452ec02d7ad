"""After any correction, the store gives what a replay of the right samples gives."""

import threading
from random import Random

import pytest

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S
from monitor.config.load import config_from
from monitor.errors import InputError
from monitor.report.scope import Scope
from monitor.store import operations
from monitor.store.changes import empty_heads
from monitor.store.entry_requests import EntryRequest, RenameRequest, RetireRequest, Signed
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.support.reports import differences, journal, replayed, stored
from tests.support.samples import (
    MARCH,
    name_of,
    random_settings,
    random_station,
    random_stream,
    scripted,
)

SIGNED = {"reason": "wrong", "author": "Kari"}
NOW = MARCH + 5 * DAY_S
PLAIN = config_from({})


def discard(store, config, link, start, end, direction=None):
    asked = EntryRequest(link=link, start=start, end=end, direction=direction, **SIGNED)
    return operations.add_entry(store, "discard", asked, config, NOW)


def rename(store, config, old, new):
    return operations.rename_link(store, old, RenameRequest(new_link=new, **SIGNED), config, NOW)


def assert_like_replay(store, config, samples):
    found = [each | {"discards": []} for each in stored(store, config)]
    assert differences(found, replayed(samples, config) if samples else []) == []


@pytest.mark.parametrize("seed", range(12))
def test_discards_and_their_withdrawal(store, seed):
    random = Random(seed)
    settings, start = random_settings(random), MARCH + DAY_S // 2 - 1500  # across midnight
    config = config_from({"defaults": settings})
    samples = random_station(random, start, 3000, settings)
    journal(store, samples, config)
    gone = {}
    for _ in range(3):
        left = [s for s in samples if not any(id(s) in each for each in gone.values())]
        if not left:
            break
        chosen = random.choice(left)
        low = int(chosen["time"]) - random.choice([0, 30, 5000])
        high = int(chosen["time"]) + random.choice([1, 200, 5000])
        number = discard(store, config, chosen["link"], low, high, chosen["direction"])["id"]
        gone[number] = {
            id(s) for s in samples if name_of(s) == name_of(chosen) and low <= s["time"] < high
        }
        assert_like_replay(store, config, [s for s in left if id(s) not in gone[number]])
    upkeep(store, NOW, 400)
    for number in random.sample(sorted(gone), len(gone)):
        operations.withdraw_entry(store, "discard", number, Signed(**SIGNED), NOW)
        del gone[number]
        left = [s for s in samples if not any(id(s) in each for each in gone.values())]
        assert_like_replay(store, config, left)


@pytest.mark.parametrize("seed", range(8))
def test_a_merge(store, seed):
    random = Random(seed)
    settings, start = random_settings(random), MARCH + DAY_S // 2 - 1500
    config = config_from({"defaults": settings})
    samples = [s | {"link": "new"} for s in random_station(random, start, 3000, settings)]
    samples = list({(s["time"], s["direction"]): s for s in samples}.values())
    cut, is_earlier = random.choice(samples[1:])["time"], random.random() < 0.5
    sent = [s | {"link": "old"} if (s["time"] < cut) == is_earlier else s for s in samples]
    journal(store, sent, config)
    rename(store, config, "old", "new")
    assert_like_replay(store, config, samples)
    upkeep(store, NOW, 400)
    assert_like_replay(store, config, samples)


@pytest.mark.parametrize("seed", range(8))
def test_samples_after_a_retirement_change_no_total(store, seed):
    random = Random(seed)
    settings = random_settings(random) | {"interval_s": 1, "missing": "unknown", "bridge_s": 0}
    config = config_from({"defaults": settings})
    samples = random_stream(random, StreamName("hub"), MARCH, 3000, 1)
    samples = [each for each in samples if each.keys() & FIELDS.keys()]
    # Far from an edge, where ten seconds may be judged either way.
    samples = [each for each in samples if not 1500 <= each["time"] - MARCH < 1600]
    journal(store, [*samples, *scripted("100g", MARCH + 1500)], config)
    (before,) = stored(store, config, scope=Scope(0, MARCH + 1550))
    operations.retire_link(store, "hub", RetireRequest(at=MARCH + 1550, **SIGNED), config, NOW)
    (after,) = stored(store, config)
    assert differences(after["total"], before["total"]) == []


def test_a_retired_link_has_no_doubts_about_later_time(store):
    journal(store, scripted("600g"), PLAIN)
    late = Notice("clock_offset", "http", 1, MARCH + 400, MARCH + 600, "5 h behind")
    store.journal.append(Samples(), notices=[late])
    assert [each["kind"] for each in stored(store, PLAIN)[0]["doubts"]] == ["clock_offset"]
    operations.retire_link(store, "hub", RetireRequest(at=MARCH + 300, **SIGNED), PLAIN, NOW)
    assert stored(store, PLAIN)[0]["doubts"] == []


def expire(store, day):
    with store.ledger.writing():
        empty_heads(store)
        store.archive.remove(store.archive.files(day, day))
        store.days.expire(day)


def test_a_whole_day_that_was_discarded_and_has_expired_stays_discarded(store):
    journal(store, scripted("50U") + scripted("300g", MARCH + DAY_S), PLAIN)
    number = discard(store, PLAIN, "hub", MARCH, MARCH + 50)["id"]
    expire(store, MARCH // DAY_S)
    with pytest.raises(InputError, match="expired"):
        operations.withdraw_entry(store, "discard", number, Signed(**SIGNED), NOW)


def test_days_whose_samples_have_expired_refuse_a_discard_and_follow_a_merge(store):
    samples = scripted("100g 50U 100g", link="old") + scripted("300g", MARCH + DAY_S, "new")
    journal(store, samples, PLAIN)
    seal_journal(store, NOW)
    number = discard(store, PLAIN, "old", MARCH + 100, MARCH + 110)["id"]
    expire(store, MARCH // DAY_S)
    with pytest.raises(InputError, match="expired"):
        discard(store, PLAIN, "old", MARCH, MARCH + 200)
    with pytest.raises(InputError, match="expired"):
        operations.withdraw_entry(store, "discard", number, Signed(**SIGNED), NOW)
    rename(store, PLAIN, "old", "new")
    (stream,) = stored(store, PLAIN)
    total = stream["total"]
    assert (total["available_seconds"], total["unavailable_seconds"]) == (500, 40)
    assert len(stream["discards"]) == 1
    assert operations.link_listing(store, PLAIN, NOW)["links"][0]["samples"] == 540


def test_a_seal_under_way_does_not_bring_discarded_samples_back(store, monkeypatch):
    journal(store, scripted("100g 50U 100g"), PLAIN)

    def by_command():
        with Store(store.folder) as other:
            discard(other, PLAIN, "hub", MARCH + 100, MARCH + 150)

    command, read = threading.Thread(target=by_command), store.journal.read

    def read_and_pause():
        found = read()
        command.start()
        command.join(1)
        return found

    with monkeypatch.context() as patch:
        patch.setattr(store.journal, "read", read_and_pause)
        seal_journal(store, NOW)
    command.join()
    assert stored(store, PLAIN)[0]["total"]["unavailable_seconds"] == 0
