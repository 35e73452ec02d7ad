"""A statement's own samples must give the store's figures, whatever reaches over its edges."""

import json
import random

import pytest

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S
from monitor.store.journal import Uptime
from tests.support.commands import figures
from tests.support.reports import random_entries
from tests.support.samples import at, random_settings, random_station, scripted
from tests.support.statements import ON_CHANGE, changes, parts_of, stream_in

MARCH, APRIL = at("2026-03-01T00:00Z"), at("2026-04-01T00:00Z")
HUB = '[links.hub]\ncustomer = "acme"\n'
CONTRACT = ON_CHANGE + HUB + "[links.hub.objectives.contract]\n"


@pytest.fixture(autouse=True)
def without_the_page(monkeypatch):
    """Its plots would take most of these tests' time."""
    for module in ("closing", "verifying"):
        monkeypatch.setattr(f"monitor.statements.{module}.report_page", lambda *_: "")


def contract_rows(verified, link="hub"):
    return [row for row in stream_in(verified, link)["objectives"] if row["name"] == "contract"]


def expire(station, *days):
    with station.store() as store, store.ledger.writing():
        for day in days:
            store.archive.remove(store.archive.files(day // DAY_S, day // DAY_S))
            store.days.expire(day // DAY_S)


def test_outages_across_both_edges_count_whole_and_other_months_stay_out(station):
    outages = [("2026-01-20T00:00Z", 50), ("2026-02-25T00:00Z", 4 * DAY_S + 4)]
    outages += [("2026-03-31T23:59:57Z", 3 * DAY_S), ("2026-05-01T00:00Z", 50)]
    station.set(ON_CHANGE + HUB).take(changes("hub", *outages))
    verified = station.verified()
    hub = stream_in(verified, "hub")
    assert hub["total"]["unavailable_seconds"] == 4 + 3
    assert [each["seconds"] for each in hub["outages"]] == [4 * DAY_S + 4, 3 * DAY_S]
    assert verified["report"]["input"]["rows"] < 10


def test_an_on_change_condition_stands_from_months_before(station):
    samples = [{"time": at("2026-01-02T00:00Z"), "link": "hub", "lock": True, "ber": 0}]
    samples += [{"time": at("2026-01-03T00:00Z"), "link": "hub", "lock": False}]
    samples += [
        {"time": at("2026-01-04T00:00Z") + n * DAY_S, "link": "hub", "ber": 0} for n in range(100)
    ]
    station.set(ON_CHANGE + HUB).take(samples)
    assert stream_in(station.verified(), "hub")["total"]["unavailable_seconds"] == 31 * DAY_S


def test_ber_0_stays_unproven_where_lock_stopped_long_before(station):
    later = [
        {"time": MARCH - 5 * 3600 + 60 * n, "link": "hub", "ber": 0 if n > 330 else 1e-9}
        for n in range(400)
    ]
    station.set(HUB).take(scripted("30g", at("2026-01-05T00:00Z")) + later)
    verified = station.verified()
    assert 0 < stream_in(verified, "hub")["total"]["available_seconds"] <= 32 * 60
    assert verified["report"]["input"]["rows"] < 400


def test_a_counter_goes_on_from_its_reading_before_the_month(station):
    readings = [
        {
            "time": MARCH + 3000 * n,
            "link": "hub",
            "blocks_total": 100 * (n + 9),
            "errored_blocks_total": 90 * (n >= 0),
        }
        for n in range(-8, 8)
    ]
    station.set(HUB).take(readings)
    assert stream_in(station.verified(), "hub")["total"]["unavailable_seconds"] == 3000


@pytest.mark.parametrize("expired_days", [0, 38])
def test_automatic_clear_sky_is_learnt_from_the_days_before(station, expired_days):
    def level(second):  # alone, March would take its own fade for clear sky
        return -40 if second < MARCH - 4 * DAY_S else -44 if second < MARCH + DAY_S else -47

    times = range(MARCH - 40 * DAY_S, MARCH + 2 * DAY_S, 3600)
    station.set(HUB + 'clear_sky_level_dbm = "auto"\nfade_margin_db = 6\n')
    station.take([{"time": time, "link": "hub", "level_dbm": level(time)} for time in times])
    expire(station, *(MARCH - (40 - n) * DAY_S for n in range(expired_days)))
    assert stream_in(station.verified(), "hub")["total"]["unavailable_seconds"] == DAY_S


def test_downtime_a_source_out_of_reach_and_unsealed_samples_count_as_in_the_store(station):
    station.set(HUB + 'missing = "unavailable"\n')
    station.take(scripted("50g 100. 50g 100. 50g", MARCH), Uptime(1, MARCH - 9, MARCH + 150))
    station.take(scripted("50g 15U 30g", MARCH + 500), Uptime(2, MARCH + 300, MARCH + 595), False)
    with station.store() as store:
        down = Notice("source_down", "broker", None, MARCH + 350, MARCH + 500, "gone")
        store.journal.append(Samples(), notices=[down], feeds=[(1, "broker")])
    total = stream_in(station.verified(), "hub")["total"]
    assert (total["unavailable_seconds"], total["available_seconds"]) == (100 + 15, 230)


def test_each_epoch_discard_and_rename_holds(station):
    station.set(HUB).take(scripted("30g 20r 30g 20B 30g 20r 30g", MARCH, "old-name"))
    station.run("link", "rename", "old-name", "hub", "--reason", "tidying")
    station.set(HUB + "ber_threshold = 1e-8\n").run("recompute", "--from", MARCH + 125, "--yes")
    station.run(
        "discard",
        "add",
        "--link",
        "hub",
        "--from",
        MARCH + 80,
        "--to",
        MARCH + 100,
        "--reason",
        "test signal",
    )
    done = station.close()
    (hub,) = json.loads(parts_of(done.file)["figures.json"])["streams"]
    assert [each["ber_threshold"] for each in hub["settings"]] == [1e-3, 1e-8]
    assert hub["outages"][0]["start"] == "2026-03-01T00:02:10Z"
    assert [each["reason"] for each in hub["discards"]] == ["test signal"]


def test_a_billing_month_runs_from_its_start_day(station):
    terms = "availability_percent = 99.7\nstart_day = 15\nfee = 1000\ncredit_tiers = [[99.7, 10]]\n"
    outages = [(f"2026-{day}T12:00Z", 5000) for day in ("03-10", "03-20", "04-10", "04-20")]
    verified = station.set(CONTRACT + terms).take(changes("hub", *outages)).verified()
    assert (verified["start"], verified["end"]) == ("2026-03-15T00:00:00Z", "2026-04-15T00:00:00Z")
    (row,) = contract_rows(verified)
    assert (row["period"], row["used_seconds"], row["credit"]) == ("2026-03", 10_000, 100)


PRO_RATA = "availability_percent = 99.9\nfee = 43200\ncredit_pro_rata_s = 2592000\n"


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (
            "limit_s = 43200\nrolling_days = 30",
            {"2026-03": {"used_seconds": 54_000, "status": "exceeded"}},
        ),
        (
            "availability_percent = 99.2\nmean_months = 3",
            {"2026-03": {"months_in_mean": 3, "status": "met"}},
        ),
        ('limit_s = 60000\nperiod = "quarter"', {"2026-Q1": {"used_seconds": 54_040}}),
        (
            'limit_s = 9\nperiod = "week"\nsince = 2026-03-20',
            {"2026-W12": {"used_seconds": 0}, "2026-W13": {"used_seconds": 40}},
        ),
        ("limit_s = 9\nmin_outage_s = 60", {"2026-03": {"used_seconds": 36_000}}),
        ("limit_s = 9\nuntil = 2026-03-05", {"2026-03": {"used_seconds": 18_000}}),
        ('limit_s = 9\nrequired_file = "passes.csv"', {"2026-03": {"used_seconds": 600}}),
        (PRO_RATA + "credit_from_s = 300", {"2026-03": {"credit": 600}}),
        (PRO_RATA + "credit_unit_s = 1800\ncredit_merge_s = 86400", {"2026-03": {"credit": 600}}),
        (
            'availability_percent = 99.9\nexcluded_time = "available"\nfee = 100\ncredit_per_point = 1',
            {"2026-03": {"status": "exceeded", "fee": 100}},
        ),
    ],
)
def test_each_kind_of_term_is_worked_out_from_the_file_alone(station, terms, expected):
    (passes := station.folder / "passes.csv").write_text("2026-03-01T03:00Z,2026-03-01T03:10Z\n")
    outages = [(f"2026-{day}T01:00Z", 18_000) for day in ("02-18", "03-01", "03-11")]
    # With a sample each day, the last one before the month brings in nothing by chance.
    days = [
        {"time": at("2026-01-01T12:00Z") + n * DAY_S, "link": "hub", "lock": True}
        for n in range(120)
    ]
    station.set(f"{CONTRACT}{terms}\n").take(
        changes("hub", *outages, ("2026-03-25T00:00Z", 40)) + days
    )
    file = station.close().file
    passes.unlink()
    rows = contract_rows(figures("verify", file))
    assert {r["period"]: {k: r[k] for k in expected[r["period"]]} for r in rows} == expected


def test_a_period_that_another_statement_settles_shows_nowhere(station):
    station.set(CONTRACT + 'limit_s = 9\nperiod = "week"\n')
    verified = station.take(changes("hub", ("2026-03-31T00:00Z", 4000))).verified()
    rows = stream_in(verified, "hub")["objectives"]
    assert [row["period"] for row in rows] == ["2026-03", *(f"2026-W{n:02}" for n in range(9, 14))]
    assert [each["exceeded"] for each in verified["report"]["totals"]] == [0]
    assert contract_rows(station.verified("2026-04"))[0]["used_seconds"] == 4000


def test_services_bring_their_members_samples(station):
    station.set(
        ON_CHANGE + "[links.a]\n[links.b]\n[links.trunk]\n"
        '[services.pair]\nany_of = ["a", "b"]\n'
        '[services.north]\ncustomer = "acme"\nall_of = ["pair", "trunk"]\n'
        "[services.north.objectives.contract]\nlimit_s = 10\n"
    )
    station.take(
        changes("a", ("2026-02-20T00:00Z", 12 * DAY_S))
        + changes("b", ("2026-03-02T00:00Z", 30))
        + changes("trunk", ("2026-03-09T00:00Z", 12))
    )
    verified = station.verified()
    assert [each["link"] for each in verified["report"]["streams"]] == ["north"]
    assert [row["used_seconds"] for row in contract_rows(verified, "north")] == [42]


def test_a_period_whose_samples_have_expired_is_refused(station):
    station.set(ON_CHANGE + HUB).take(changes("hub", ("2026-03-10T00:00Z", 40)))
    expire(station, at("2026-03-10T00:00Z"))
    assert (
        "samples of hub from 2026-03-10 to 2026-03-10 have expired" in station.close(status=2).err
    )


def test_a_state_that_rests_on_an_expired_sample_is_refused(station):
    station.set(ON_CHANGE + HUB).take(changes("hub", ("2026-02-10T00:00Z", 25 * DAY_S)))
    expire(station, at("2026-01-01T00:00Z"), at("2026-02-10T00:00Z"))
    said = station.close(status=2).err
    assert "do not follow from the stored samples" in said
    assert "2026-02-10 have expired" in said


def test_an_objective_that_reads_expired_samples_is_named_and_left_out(station):
    station.set(CONTRACT + "availability_percent = 99.9\nmean_months = 3\n")
    station.take(changes("hub", ("2026-01-10T00:00Z", 80_000), ("2026-02-10T00:00Z", 40)))
    expire(station, at("2026-01-10T00:00Z"))
    verified = station.verified()
    assert contract_rows(verified) == []
    (point,) = verified["open_points"]
    assert "contract 2026-03 is left out" in point["text"]
    assert "By the station's ledger it is exceeded" in point["text"]


@pytest.mark.parametrize("seed", range(6))
def test_random_stations_give_the_stores_figures_across_a_months_edge(station, seed):
    chance = random.Random(seed)
    settings, start = random_settings(chance), chance.choice([MARCH, APRIL]) - 400
    station.set(
        "[defaults]\n"
        + "".join(f"{k} = {json.dumps(v)}\n" for k, v in settings.items())
        + 'customer = "acme"\n'
    )
    samples = random_station(chance, start, 900, settings)
    station.take(samples + scripted("40g", MARCH + DAY_S, "c", noise_pw0=1, ses=False))
    with station.store() as store:
        for entry in random_entries(chance, start, 900):
            store.trail.add(entry)
    stored = figures("report", "--config", station.settings, "--period", "2026-03")["streams"]
    worked_out = station.verified()["report"]["streams"]
    for part in ("total", "months", "outages"):
        assert [each[part] for each in worked_out] == [each[part] for each in stored]
