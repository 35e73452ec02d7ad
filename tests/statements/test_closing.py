import json
import stat
import time

import pytest

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.config.load import load_config
from monitor.errors import StoreError
from monitor.statements import closing
from tests.store.test_formats import SAMPLES, unpack
from tests.support.commands import figures, satlink
from tests.support.samples import MARCH, at, scripted
from tests.support.statements import TWO_CUSTOMERS, Station, changes, parts_of

OUTAGE = "2026-03-10T00:00Z", 40


@pytest.fixture
def two(station):
    return station.set(TWO_CUSTOMERS).take(changes("hub", OUTAGE) + changes("rival-link"))


def differences(verified):
    return {(d["period"], d["figure"]): (d["was"], d["now"]) for d in verified["differences"]}


def cover_of(done):
    return json.loads(parts_of(done.file)["statement.json"])


def test_what_is_unsettled_is_listed_first_and_printed_in_the_report(station, page):
    station.set(
        '[customers.acme]\ntitle = "Acme <b>Ltd"\n[links.hub]\ncustomer = "acme"\n[links.mute]\ncustomer = "acme"\n'
    )
    station.take(scripted("30g 15U 30g 500. 30g"))
    with station.store() as store:
        refused = Notice("rejected_rows", "feed", 1, MARCH + 100, MARCH + 500, "400 refused")
        store.journal.append(Samples(), notices=[refused])
    dry = station.run("close", "--period", "2026-03", "--customer", "acme", "--dry-run").out
    assert not (station.state / "statement-key.pem").exists()
    done = station.close()
    assert done.out.startswith(dry)
    assert "Wrote issue 1" in done.out
    page.set_content(parts_of(done.file)["report.html"].decode())
    shown = page.inner_text("main")
    assert "Acme <b>Ltd" in shown
    for words in ("15 s is unattributed", "Rows were rejected", "Low coverage", "no figures of it"):
        assert words in dry
        assert words in shown


def test_nothing_of_another_customer_and_no_secret_is_in_the_file(station):
    station.set(
        TWO_CUSTOMERS
        + "[links.rival-link.objectives.rival-terms]\nlimit_s = 1\n"
        + '[services.rival-pair]\ncustomer = "rival"\nany_of = ["rival-link"]\n'
        + '[[windows]]\nreason = "night"\nstart = "01:00"\nend = "02:00"\nlinks = ["hub", "rival-link"]\n'
        + '[[windows]]\nreason = "rival works"\nstart = "03:00"\nend = "04:00"\nlinks = ["rival-link"]\n'
        + '[server]\nwrite_token_env = "SECRET_TOKEN"\n'
        + '[[sources]]\ntype = "mqtt"\nname = "secret-broker"\nurl = "mqtt://127.0.0.1:1"\ntopic = "secret/{link}"\n'
    )
    station.take(changes("hub", OUTAGE) + changes("rival-link", OUTAGE, esn0_db=7.25))
    station.run(
        "exclude",
        "add",
        "--link",
        "rival-link",
        "--from",
        MARCH,
        "--to",
        MARCH + 9,
        "--reason",
        "rival's",
    )
    with station.store() as store:
        notices = [
            Notice(kind, "secret-broker", stream, MARCH, MARCH + 900, "rival-link sent a secret")
            for kind in ("rejected_rows", "lost_backlog", "source_down")
            for stream in (None, 1, 2)
        ]
        store.journal.append(
            Samples(), notices=notices, feeds=[(n, "secret-broker") for n in (1, 2)]
        )
    parts = parts_of(station.close().file)
    everything = b"".join(parts.values()).lower()
    key = (station.state / "statement-key.pem").read_bytes().splitlines()[1]
    for word in (b"rival", b"secret", b"127.0.0.1", key.lower(), bytes(station.folder).lower()):
        assert word not in everything
    assert not any(b"esn0_db" in part for name, part in parts.items() if name.startswith("samples"))
    assert b"night" in parts["report.html"]
    assert b"Rows were rejected" in parts["report.html"]


def test_a_service_may_not_hand_over_another_customers_samples(two):
    two.set(TWO_CUSTOMERS + '[services.pair]\ncustomer = "acme"\nany_of = ["hub", "rival-link"]\n')
    assert "another customer's" in two.close(status=2).err


def test_the_key_is_made_once_and_only_its_owner_can_read_it(two):
    key = two.state / "statement-key.pem"
    assert "Made the station's signing key" in two.close().err
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    pem = key.read_bytes()
    key.chmod(0o644)
    assert "others could read" in two.close("2026-04").err
    assert (stat.S_IMODE(key.stat().st_mode), key.read_bytes()) == (0o600, pem)
    key.write_bytes(pem[:60])
    assert "is damaged" in two.close("2026-05", status=2).err
    key.unlink()
    assert "Tell them of the new key" in two.close("2026-05").err


def test_a_change_shows_once_in_the_next_statement_and_in_a_numbered_reissue(two):
    first = two.close()
    issued = first.file.read_bytes()
    two.take(changes("hub", ("2026-03-20T00:00Z", 25)))
    april = two.close("2026-04")
    assert "unavailable seconds: was 40, is 65" in april.out
    assert differences(cover_of(april))["2026-03", "unavailable seconds"] == ("40", "65")
    assert b"Differences from earlier statements" in parts_of(april.file)["report.html"]
    assert cover_of(two.close("2026-05"))["differences"] == []

    two.run(
        "attribute",
        "add",
        "--cause",
        "equipment",
        "--link",
        "hub",
        "--from",
        "2026-03",
        "--to",
        "2026-04",
        "--reason",
        "found",
    )
    again = cover_of(two.close())
    assert (again["issue"], again["replaces"]) == (2, figures("verify", first.file)["sha256"])
    assert differences(again)["2026-03", "unavailable seconds"] == ("40", "65")
    assert differences(again)["2026-03", "equipment seconds"] == ("0", "65")
    assert first.file.read_bytes() == issued
    assert two.run("close", "--list", "--period", "2026-03").out.count("acme  issue") == 2


def test_a_recompute_is_a_difference_and_a_rename_is_none(two):
    def listed():
        return two.run("close", "--period", "2026-04", "--customer", "acme", "--dry-run").out

    two.take(
        [
            {"time": at("2026-03-31T23:59Z") + n, "link": "hub", "ber": ber}
            for n, ber in ((0, 1e-5), (30, 0))
        ]
    )
    two.close()
    two.run("link", "rename", "hub", "north", "--reason", "tidying")
    assert "Differences" not in listed()
    two.set(TWO_CUSTOMERS.replace("[defaults]", "[defaults]\nber_threshold = 1e-6")).run(
        "recompute", "--yes"
    )
    assert "north rx, unavailable seconds: was 40, is 70" in listed()


def test_without_a_customer_each_gets_a_file_and_none_gets_it_twice(two):
    two.set(TWO_CUSTOMERS.replace('"rival"', '"../rival"') + "[customers.idle]\n")
    command = "close", "--period", "2026-03", "--out", (folder := two.folder / "march")
    assert "Passed over" in two.run(*command).err
    rival, acme = sorted(path.name for path in folder.iterdir())
    assert (acme, rival[:7]) == ("acme-2026-03.zip", "_rival-")
    two.take(changes("hub", ("2026-03-20T00:00Z", 25)))
    two.run(*command)
    assert {path.name for path in folder.iterdir()} == {rival, acme, "acme-2026-03-issue2.zip"}


def test_what_cannot_be_closed_is_refused_and_leaves_nothing(two, monkeypatch):
    assert "did you mean 'acme'" in two.close(customer="acne", status=2).err
    assert "is not a period" in two.close("March", status=2).err
    assert (
        "has not ended"
        in two.close(time.strftime("%Y-%m", time.gmtime(time.time() + 600)), status=2).err
    )
    assert "no figures" in two.close("2025-03", status=2).err
    taken = "close", "--period", "2026-03", "--customer", "acme", "--out", two.settings
    assert "already exists" in two.run(*taken, status=2).err
    with monkeypatch.context() as patched:
        patched.setattr(closing, "sample_parts", lambda _: ())
        assert "would not have verified" in two.close(status=2).err
    (day,) = two.state.glob("archive/2026-03-10/*.parquet")
    day.write_bytes(day.read_bytes()[:-9])
    assert "satlink repair" in two.close(status=2).err
    assert sorted(path.name for path in two.folder.iterdir()) == ["satlink.toml", "state"]
    assert "No statement" in two.run("close", "--list").out


def test_the_record_is_kept_for_good_through_backup_repair_and_adoption(two, tmp_path):
    two.close()
    record = two.run("close", "--list").out
    with two.store() as store:
        for table in ("statements", "stated"):
            with pytest.raises(StoreError, match="append-only"):
                store.ledger.rows(f"DELETE FROM {table}")

    restored = Station(tmp_path / "restored").set(TWO_CUSTOMERS)
    two.run("backup", restored.state)
    key = restored.state / "statement-key.pem"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    ledger = restored.state / "ledger.sqlite"
    ledger.write_bytes(
        ledger.read_bytes().replace(b'"unavailable_seconds",40', b'"unavailable_seconds",41')
    )
    assert "Damaged" in restored.run("check", "--store", status=2).out
    assert "records of issued statements: 1" in restored.run("repair", "--yes").out
    assert restored.run("close", "--list").out == record
    again = restored.close()
    assert (cover_of(again)["issue"], cover_of(again)["differences"]) == (2, [])
    satlink("verify", again.file, "--key", two.state / "statement-key.pub")

    other = Station(tmp_path / "other").set(TWO_CUSTOMERS)
    for _ in range(2):
        other.run("adopt", two.state, "--link", "hub")
    assert other.run("close", "--list").out == record
    other.take(changes("hub", ("2026-03-20T00:00Z", 25)))
    assert differences(cover_of(other.close("2026-04")))["2026-03", "outage count"] == ("1", "2")


def test_a_period_closed_in_a_store_of_format_2_is_still_compared(station):
    unpack(SAMPLES / "ledger2-journal2-archive1.tar.xz", station.state)
    station.set('[links.hub]\ncustomer = "acme"\n')
    command = "close", "--period", "2026-02", "--customer", "acme", "--dry-run"
    assert "Issue 1 stands" in station.run(*command).out
    station.run(
        "exclude",
        "add",
        "--link",
        "hub",
        "--from",
        "2026-02",
        "--to",
        "2026-03",
        "--reason",
        "works",
    )
    assert "hub rx, unavailable seconds: was 30, is 0" in station.run(*command).out


def test_a_shard_states_only_its_own_links(two):
    for shard in ("1/2", "2/2"):
        two.set(f'shard = "{shard}"\n{TWO_CUSTOMERS}')
        if not load_config(two.settings).shard.holds("hub"):
            break
    assert "no figures of 'acme'" in two.close(status=2).err
    two.set(TWO_CUSTOMERS + '[links.unheard]\ncustomer = "new"\n')
    assert "no figures of 'new'" in two.close(customer="new", status=2).err


def test_closing_works_beside_a_running_daemon(daemon):
    daemon.start('[links.hub]\ncustomer = "acme"\n[[sources]]\ntype = "http"\n')
    then = int(time.time()) // 86_400 * 86_400 - 86_400 - 3600
    daemon.send(scripted("30g 15U 30g", then))
    file, day = daemon.folder / "day.zip", time.strftime("%Y-%m-%d", time.gmtime(then))
    satlink(
        "close", "--config", daemon.config, "--period", day, "--customer", "acme", "--out", file
    )
    daemon.send(scripted("30g", then + 7200))
    assert figures("verify", file)["report"]["streams"][0]["total"]["unavailable_seconds"] == 15
