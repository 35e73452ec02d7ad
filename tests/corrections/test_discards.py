"""`satlink discard` and its routes."""

import csv
import json

from monitor.accounting.steps import DAY_S
from tests.support.commands import figures
from tests.support.samples import scripted


def kinds(stream):
    return {doubt["kind"] for doubt in stream["doubts"]}


def without_discards(streams):
    return {name: stream | {"discards": []} for name, stream in streams.items()}


def test_a_range_is_discarded_withdrawn_and_replaced_by_true_samples(station):
    station.take(scripted("500g 100U 600g", station.start, "west"))
    before = station.streams()
    made = station.discard("west", 500, 600)
    assert (made["samples"], made["reason"], made["author"]) == (100, "wrong", "Kari")
    assert station.seconds("west rx") == (1100, 0)
    assert station.streams()["west rx"]["total"]["no_data_seconds"] == 100
    if station.is_live:
        assert station.daemon.metric("satlink_unavailability_ratio", window="30d") == 0
    station.assert_lasts()

    station.withdraw(made["id"])
    assert station.streams() == before
    assert "was withdrawn" in station.withdraw(made["id"], refused=True)

    station.discard("west", 500, 600)
    station.take(scripted("30U 70g", station.start + 500, "west"))
    assert station.seconds("west rx") == (1170, 30)
    station.assert_lasts()
    first, second = station.run("discard", "list", how=figures)
    assert (first["withdrawn"]["reason"], first["withdrawn"]["author"]) == (
        "true after all",
        "Kari",
    )
    assert second["withdrawn"] is None
    if station.is_live:
        assert json.loads(station.daemon.get("/api/v1/discards")[1]) == [first, second]


def test_a_link_recovers_from_a_stray_direction(station):
    daemon = station.daemon
    station.take(scripted("500g 100U 600g", station.start, "west"))
    before = station.streams()
    station.take(scripted("1g", station.start + 20, "west", direction="rxx"))
    assert "brief_direction" in kinds(station.streams()["west both"])
    if station.is_live:
        assert daemon.metric("satlink_doubt", link="west", kind="brief_direction")

    made = station.discard("west", -DAY_S, DAY_S, "rxx")
    assert without_discards(station.streams()) == before
    (told,) = station.streams()["west rx"]["discards"]
    assert told["discarded_direction"] == "rxx"
    assert station.report()["notes"] == []
    assert station.links()["west"]["directions"] == ["rx"]
    station.assert_lasts()
    if station.is_live:
        assert not daemon.metric("satlink_doubt", kind="brief_direction")
        assert 'link="west",direction="both"' not in daemon.get("/metrics")[1]
        for path in ("/metrics", "/"):
            status, text = daemon.get(path)
            assert (status, "rxx" in text, "west" in text) == (200, False, True), path
        page = daemon.get("/link?link=west")[1]
        assert ("Discarded samples" in page, "in doubt" in page.lower().partition("<main")[2]) == (
            True,
            False,
        )

    station.withdraw(made["id"])
    assert "brief_direction" in kinds(station.streams()["west both"])


def test_a_clock_35_days_back_is_undone(remote):
    remote.take(scripted("1200g", remote.start, "west"))
    before = remote.streams()
    remote.assert_lasts()
    remote.take(scripted("20g 60U 20g", remote.start - 35 * DAY_S, "west"))
    assert "ended_month" in kinds(remote.streams()["west rx"])
    assert remote.daemon.metric("satlink_doubt", kind="ended_month")
    remote.discard("west", -36 * DAY_S, -34 * DAY_S)
    assert without_discards(remote.streams()) == before
    assert not remote.daemon.metric("satlink_doubt", kind="ended_month")
    assert remote.daemon.metric("satlink_unavailability_ratio", window="365d") == 0
    remote.assert_lasts()


def test_the_newest_samples_are_discarded_and_the_stream_goes_on(station):
    station.take(scripted("600g 100U", station.start, "west"))
    station.discard("west", 600, 700)
    assert station.seconds("west rx") == (600, 0)
    assert station.links()["west"]["last_sample"] == station.time(599)
    station.take(scripted("550g", station.start + 650, "west"))
    assert station.seconds("west rx") == (1150, 0)
    station.assert_lasts()


def test_a_link_with_nothing_left_is_noted_and_can_begin_again(station):
    station.take(scripted("600U", station.start, "wset"))
    station.discard("wset", 0, 600)
    report = station.report()
    assert report["streams"] == []
    assert ["discarded: wrong (Kari)" in note for note in report["notes"]] == [True]
    assert "wset" not in station.links()
    if station.is_live:
        assert "wset" not in station.daemon.get("/metrics")[1] + station.daemon.get("/")[1]
    station.take(scripted("1100g", station.start + 100, "wset"))
    assert station.seconds("wset rx") == (1100, 0)
    station.assert_lasts()


def test_another_letter_case_is_the_listed_direction(station):
    station.take(scripted("600g", station.start))
    station.take(scripted("600g", station.start + 600, direction="RX"))
    assert list(station.streams()) == ["hub rx"]
    assert station.discard("HUB", 590, 610, "RX")["direction"] == "rx"
    assert station.seconds("hub rx") == (1180, 0)


def test_mistakes_are_refused_and_leave_no_entry(station):
    station.take(scripted("100g", station.start, "west"))
    assert "did you mean 'west'" in station.discard("wesst", 0, 9, refused=True)
    assert "did you mean 'rx'" in station.discard("west", 0, 9, "rxx", refused=True)
    assert "is empty" in station.discard("west", 9, 0, refused=True)
    assert "no stored sample" in station.discard("west", 200, 300, refused=True)
    assert "no stored sample" in station.discard("hub", 0, 9, refused=True)
    assert "reason" in station.discard("west", 0, 9, reason=" ", refused=True)
    assert "no discard 7" in station.withdraw(7, refused=True)
    assert station.run("discard", "list", how=figures) == []


def test_every_form_of_report_shows_a_discard(stopped):
    for direction in ("rx", "tx"):
        stopped.take(scripted("100U 1100g", stopped.start, direction=direction))
    reason = "=1+1 <b>bench</b>"
    made = stopped.discard("*", 0, 100, "tx", reason)
    stopped.take(scripted("1200g", stopped.start, "later", direction="tx"))
    shown = {"id": made["id"], "start": stopped.time(0), "end": stopped.time(100)}
    shown |= {"reason": reason, "author": "Kari", "discarded_direction": "tx"}
    assert {name: each["discards"] for name, each in stopped.streams().items()} == {
        "hub rx": [],
        "hub tx": [shown],
        "hub both": [shown],
        "later tx": [],
    }
    assert stopped.streams("--from", stopped.time(100))["hub both"]["discards"] == []
    assert stopped.run("report").out.count(f"{reason} (Kari)") == 2
    html = stopped.run("report", "--format", "html").out
    assert "=1+1 &lt;b&gt;bench" in html
    assert html.count("some samples discarded") == 2  # in the opening table, and with the link
    table = stopped.run("report", "--format", "csv", "--table", "discards").out
    rows = [(row["direction"], row["reason"]) for row in csv.DictReader(table.splitlines())]
    assert rows == [("tx", f"'{reason}"), ("both", f"'{reason}")]
