"""`satlink link` and its routes."""

import csv
import json
import time
from dataclasses import replace

from monitor.config.load import config_from
from monitor.sources.registry import make_sources
from tests.support.processes import free_port
from tests.support.samples import scripted


def test_history_entries_and_later_samples_follow_a_rename(station):
    station.take(scripted("100g 100U 400g", station.start, "old"))
    works = "--from", station.time(100), "--to", station.time(150), "--reason", "works"
    station.run("exclude", "add", "--link", "old", *works)
    station.discard("old", 300, 310)
    made = station.rename("old", "new")
    assert (made["merged"], made["reason"], made["author"]) == (False, "moved", "Kari")
    station.take(scripted("200g", station.start + 600, "old"))
    station.take(scripted("200g", station.start + 800, "new"))
    if station.is_live:
        assert station.daemon.metric("satlink_last_sample_timestamp_seconds", link="new")
        time.sleep(1.5)  # the sources follow within a second, and both ways must work
    station.take(scripted("200g", station.start + 1000, "old"))
    (name, stream), *others = station.streams().items()
    assert (name, others) == ("new rx", [])
    assert station.seconds(name) == (1090, 50)
    assert (len(stream["exclusions"]), len(stream["discards"])) == (1, 1)
    assert station.streams("--link", "old") == station.streams()
    assert station.links()["new"]["former_names"] == ["old"]
    if station.is_live:
        assert 'link="old"' not in station.daemon.get("/metrics")[1]
        assert station.daemon.get("/link?link=old")[0] == 200
    station.assert_lasts()
    station.rename("new", "old")
    assert station.seconds("old rx") == (1090, 50)


def test_a_rename_onto_a_link_merges_the_two(station):
    station.take(scripted("100g 100U 200g", station.start, "old"))
    station.take(scripted("300g 20U 180g", station.start + 300, "new"))
    discard = station.discard("old", 100, 150)
    assert station.rename("old", "new")["merged"]
    assert station.seconds("new rx") == (680, 70)
    station.take(scripted("200g", station.start + 800, "old"))
    station.take(scripted("200g", station.start + 1000, "new"))
    assert list(station.streams()) == ["new rx"]
    assert station.seconds("new rx") == (1080, 70)
    assert len(station.streams()["new rx"]["discards"]) == 1
    assert station.links()["new"]["samples"] == 1150
    if station.is_live:
        newest = station.daemon.metric("satlink_last_sample_timestamp_seconds", link="new")
        assert newest == station.start + 1199
        assert 'link="old"' not in station.daemon.get("/metrics")[1]
        assert station.daemon.get("/link?link=new")[0] == 200
    station.assert_lasts()
    station.withdraw(discard["id"])
    assert station.seconds("new rx") == (1080, 120)
    station.discard("new", 0, 400)
    assert station.seconds("new rx") == (780, 20)


def test_a_renamed_link_keeps_its_settings(station):
    station.take(scripted("600g", station.start))
    station.rename("hub", "north")
    station.take(scripted("600g", station.start + 600, "HUB"))
    assert station.streams()["north rx"]["unheard_directions"] == ["tx"]
    assert station.seconds("north rx") == (1200, 0)
    assert list(station.links()) == ["north"]
    station.take(scripted("9g", station.start, "east"))
    assert "former name of 'north'" in station.rename("east", "HUB", refused=True)


def test_a_retired_link_stays_only_in_reports_of_its_time(station):
    daemon = station.daemon
    for direction in ("rx", "tx"):
        station.take(scripted("500g 200U 100B 400g", station.start, direction=direction))
    before = station.streams()
    station.retire("hub", 600, "=ended <b>")
    retired = {"at": station.time(600), "reason": "=ended <b>", "author": "Kari"}
    for name, stream in station.streams().items():
        assert (stream["end"], stream["retired"]) == (station.time(600), retired)
        assert station.seconds(name) == (500, 100)
        assert [(each["seconds"], each["end"]) for each in stream["outages"]] == [
            (100, retired["at"])
        ]
        assert stream["total"]["severely_errored_seconds"] == 0
    assert len(station.streams()) == 3
    assert station.streams("--from", station.time(600)) == {}
    assert station.links()["hub"]["retired"] == station.time(600)
    assert "no later time counts: =ended <b> (Kari)" in station.run("report").out
    assert "=ended &lt;b&gt; (Kari)" in station.run("report", "--format", "html").out
    table = station.run("report", "--format", "csv", "--table", "retirements").out
    assert {row["reason"] for row in csv.DictReader(table.splitlines())} == {"'=ended <b>"}
    station.assert_lasts()
    if station.is_live:
        station.take(scripted("20U", int(time.time()) - 20))
        for path in ("/metrics", "/"):
            status, text = daemon.get(path)
            assert (status, "hub" in text) == (200, False), path
        assert "is retired" in daemon.get("/link?link=hub")[1]
        assert daemon.report()["streams"][0]["end"] == station.time(600)

    assert station.reinstate("hub")["withdrawn"]["reason"] == "renewed"
    assert station.streams() == before
    if station.is_live:
        assert daemon.metric("satlink_last_sample_timestamp_seconds", link="hub")
        assert daemon.get("/link?link=hub")[0] == 200
        assert json.loads(daemon.get("/api/v1/links")[1])["trail"][0]["kind"] == "retirement"


def test_a_retired_link_is_not_polled_so_its_source_is_not_down(remote):
    daemon = remote.daemon
    source = 'type = "comtech"\nmodel = "cdm-625"\nname = "modem"\nlink = "far"'
    daemon.reload(f'[[sources]]\n{source}\nhost = "127.0.0.1"\nport = {free_port()}')
    daemon.until_source_is(0, "modem")
    remote.retire("far")
    daemon.until_source_is(None, "modem")
    remote.reinstate("far")
    daemon.until_source_is(0, "modem")


def test_mistakes_are_refused(station):
    for link in ("west", "east"):
        station.take(scripted("100g", station.start, link))
    assert "did you mean 'west'" in station.rename("wesst", "x", refused=True)
    assert "did you mean 'west'" in station.retire("wesst", refused=True)
    assert "name already" in station.rename("west", "west", refused=True)
    assert "empty" in station.rename("west", " ", refused=True)
    assert "every link" in station.rename("west", "*", refused=True)
    assert "still to come" in station.retire("west", 9000, refused=True)
    assert "not retired" in station.reinstate("west", refused=True)
    station.rename("west", "north")
    assert "already been renamed" in station.rename("west", "x", refused=True)
    # This would merge east into north for good, which nobody asked for.
    assert "former name of 'north'" in station.rename("east", "west", refused=True)
    station.retire("east")
    assert "retired since" in station.retire("east", refused=True)
    assert "reinstate it first" in station.rename("north", "east", refused=True)
    assert list(station.links()) == ["east", "hub", "north"]


def test_a_broker_stays_connected_when_its_default_link_is_retired():
    source = {"type": "mqtt", "name": "broker", "link": "hub"}
    config = replace(config_from({"sources": [source]}), retired=frozenset({"hub"}))
    assert list(make_sources(config, None)) == ["broker"]


def test_a_slow_log_keeps_its_figures_in_a_merge(stopped):
    stopped.take(scripted("3000g 600U 3000g", stopped.start - 6600, "old")[::60])
    stopped.take(scripted("1200g", stopped.start, "new"))
    stopped.rename("old", "new")
    assert stopped.seconds("new rx") == (7200, 600)
