"""`satlink replay --store`, `report`, `exclude`, `attribute`, `recompute` and `backup`."""

import csv

import pytest

from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.sources.bookmark import Bookmark, load_bookmark, save_bookmark
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from tests.support.commands import figures, refusal, satlink
from tests.support.reports import journal
from tests.support.samples import MARCH, at, scripted, write_json_lines


class Station:
    def __init__(self, folder):
        self.folder, self.config = folder, folder / "satlink.toml"
        self.config.write_text("")

    def __call__(self, *arguments, how=satlink, **options):
        return how(*arguments, "--config", self.config, **options)

    def take(self, samples, *options):
        return self("replay", "--store", write_json_lines(self.folder / "log", samples), *options)

    def total(self, *options):
        return self("report", *options, how=figures)["streams"][0]["total"]


@pytest.fixture
def station(tmp_path):
    return Station(tmp_path)


@pytest.fixture
def filled(station):
    station.take(scripted("100g 30B 100g 20r 100g"))
    return station


def test_replay_stores_nothing_unless_asked(station):
    station("replay", write_json_lines(station.folder / "log", scripted("9g")))
    assert "there is no store" in station("report", how=refusal)


def test_an_import_reports_like_its_replay_and_importing_twice_changes_nothing(station):
    samples = scripted("600g 180U 600g", at("2012-06-30T23:50Z"))[::60]
    assert "Stored 23 new samples" in station.take(samples).err
    first = station("report", how=figures)
    assert first["streams"] == figures("replay", station.folder / "log")["streams"]
    assert first["streams"][0]["interval_s"] == 60
    files = sorted(station.folder.glob("state/archive/*/*"))
    assert "Stored 0 new samples" in station.take(samples).err
    assert station("report", how=figures) == first
    assert sorted(station.folder.glob("state/archive/*/*")) == files


def test_an_older_log_is_judged_by_its_own_settings_and_an_overlapping_one_is_not(filled):
    assert "other settings" not in filled.take(scripted("600g", MARCH - 600)[::60]).err
    assert (filled.total()["available_seconds"], filled.total()["no_data_seconds"]) == (920, 0)
    assert "other settings" in filled.take(scripted("50g"), "--set", "ber_threshold=1e-12").err
    assert filled.total()["unavailable_seconds"] == 30


def test_a_slower_log_fills_a_gap_at_its_own_interval(station):
    station.take(scripted("600g 3600. 600g"))
    for _ in range(2):
        station.take(scripted("2000g 600U 2200g")[::10])
        total = station.total()
        assert (total["available_seconds"], total["unavailable_seconds"]) == (4200, 600)


def test_an_import_refuses_rows_from_the_future(station):
    done = station.take(scripted("20g") + scripted("1g", at("2100-01-01T00:00Z")))
    assert "line 21: time '4102444800' is in the future" in done.err
    assert station.total()["no_data_seconds"] == 0


def test_a_report_of_any_range_by_day_or_quarter_hour(station):
    station.take(scripted("890g 30B 900g", at("2026-03-31T23:45Z")))
    (stream,) = station("report", "--by", "15min", how=figures)["streams"]
    assert [
        (each["period"], each["unavailable_seconds"], each["outage_count"])
        for each in stream["quarter_hours"]
    ] == [
        ("2026-03-31T23:45+00:00", 10, 1),
        ("2026-04-01T00:00+00:00", 20, 0),
        ("2026-04-01T00:15+00:00", 0, 0),
    ]
    days = list(
        csv.DictReader(station("report", "--by", "day", "--format", "csv").out.splitlines())
    )
    assert [(day["period"], day["unavailable_seconds"]) for day in days] == [
        ("2026-03-31", "10"),
        ("2026-04-01", "20"),
    ]
    assert station.total("--period", "2026-04")["unavailable_seconds"] == 20
    assert (
        station.total("--from", "2026-03-31T23:59:55", "--to", "2026-04-01T00:00:02")[
            "unavailable_seconds"
        ]
        == 7
    )
    assert "No link has figures" in station("report", "--period", "2020").out
    assert "did you mean 'hub'" in station("report", "--link", "hob", how=refusal)


def test_an_exclusion_can_be_added_and_withdrawn_and_stays_in_the_trail(filled):
    when = ("--from", iso(MARCH + 90), "--to", iso(MARCH + 120))
    filled("exclude", "add", "--link", "hub", *when, "--reason", "LNB swap", "--author", "noc")
    assert (filled.total()["excluded_seconds"], filled.total()["unavailable_seconds"]) == (30, 10)
    filled("exclude", "withdraw", "1", "--reason", "not announced")
    assert (filled.total()["excluded_seconds"], filled.total()["unavailable_seconds"]) == (0, 30)
    (entry,) = filled("exclude", "list", how=figures)
    assert (entry["reason"], entry["author"], entry["withdrawn"]["reason"]) == (
        "LNB swap",
        "noc",
        "not announced",
    )
    assert "WITHDRAWN: not announced" in filled("exclude", "list").out
    assert "was withdrawn" in filled("exclude", "withdraw", "1", "--reason", "again", how=refusal)
    assert "no attribution 1" in filled("attribute", "withdraw", "1", "--reason", "x", how=refusal)


def test_an_attribution_moves_time_between_objectives(filled):
    filled(
        "attribute",
        "add",
        "--link",
        "*",
        "--from",
        "2026-03",
        "--to",
        "2026-04",
        "--cause",
        "equipment",
        "--reason",
        "HPA",
    )
    used = {
        each["name"]: each["used_seconds"]
        for each in filled("report", how=figures)["streams"][0]["objectives"]
    }
    assert used == {"equipment-year": 30, "propagation-month": 0, "propagation-year": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"--link": "hob"}, "did you mean 'hub'"),
        ({"--to": "2026-02-01"}, "is empty"),
        ({"--to": "tomorrow"}, "is not a time"),
        ({"--to": "2026-10-25T02:30"}, "skip or repeat"),
        ({"--reason": " "}, "reason must be"),
    ],
)
def test_a_mistaken_entry_is_refused(filled, change, message):
    filled.config.write_text('timezone = "Europe/Oslo"')
    options = {
        "--link": "hub",
        "--from": "2026-03-01",
        "--to": "2026-03-02",
        "--reason": "works",
    } | change
    assert message in filled(
        "exclude", "add", *(part for pair in options.items() for part in pair), how=refusal
    )
    assert filled("exclude", "list", how=figures) == []


def test_recurring_windows_in_the_settings_are_excluded(filled):
    filled.config.write_text(
        '[[windows]]\nreason = "nightly"\nstart = "21:01"\nend = "21:02"\ntimezone = "Asia/Tokyo"'
    )
    assert (filled.total()["excluded_seconds"], filled.total()["unavailable_seconds"]) == (60, 10)


def test_recompute_shows_first_and_changes_only_its_range_when_told_to(filled):
    filled.config.write_text("[links.hub]\nfade_margin_db = 3.5")
    assert filled.total()["unavailable_seconds"] == 30
    part = ("--from", iso(MARCH + 235))
    shown = filled("recompute", *part)
    assert "30 -> 45" in shown.out
    assert "Nothing was changed" in shown.err
    assert filled.total()["unavailable_seconds"] == 30

    filled("recompute", *part, "--yes")
    (stream,) = filled("report", how=figures)["streams"]
    assert stream["total"]["unavailable_seconds"] == 45
    assert [(each["from"], each.get("fade_margin_db")) for each in stream["settings"]] == [
        (iso(MARCH), None),
        (iso(MARCH + 235), 3.5),
    ]

    filled("recompute", "--yes")
    assert (
        filled("report", how=figures)["streams"]
        == filled("replay", filled.folder / "log", how=figures)["streams"]
    )
    assert "Nothing to do" in filled("recompute").err


def test_recompute_leaves_days_whose_samples_are_gone(filled):
    next(filled.folder.glob("state/archive/*/*")).unlink()
    filled.config.write_text("[defaults]\nfade_margin_db = 3.5")
    assert "no samples are left" in filled("recompute", "--yes").err
    assert filled.total()["unavailable_seconds"] == 30


def test_a_backup_is_a_store_and_overwrites_nothing(filled):
    before = filled("report", how=figures)
    save_bookmark(filled.folder / "state/bookmarks/log.json", Bookmark(offset=7))
    filled("backup", filled.folder / "copy")
    assert load_bookmark(filled.folder / "copy/bookmarks/log.json") == Bookmark(offset=7)
    assert "already exists" in filled("backup", filled.folder / "copy", how=refusal)
    filled.config.write_text('[storage]\npath = "copy"')
    assert filled("report", how=figures) == before


def test_an_import_judges_stored_samples_that_had_no_condition(station):
    samples = [
        {"time": MARCH + n, "link": "hub", "attenuation_db": 9 * (n < 30)} for n in range(60)
    ]
    station.take(samples + scripted("9g", link="other"))
    station.take(samples, "--set", "fade_margin_db=6")
    assert station.total()["unavailable_seconds"] == 30


def test_forcing_takes_in_late_samples_that_met_an_unreadable_archive(filled):
    path = next(filled.folder.glob("state/archive/*/*"))
    content = path.read_bytes()
    path.unlink()
    with Store(filled.folder / "state") as store:
        journal(store, scripted("20U"), config_from({}))
        seal_journal(store, MARCH)
    path.write_bytes(content)
    assert "30 -> 50" in filled("recompute", "--force", "--yes").out
    assert filled.total()["unavailable_seconds"] == 50
