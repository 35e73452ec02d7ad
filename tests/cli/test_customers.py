"""Customers, tags and services, from the command line and through a running daemon."""

import csv
import html
import io
import json
import time

import pytest

from monitor.config.load import config_from
from monitor.config.shard import shard_of
from monitor.errors import InputError
from tests.support.commands import figures, refusal, satlink
from tests.support.dashboards import queries
from tests.support.processes import eventually, program, run
from tests.support.samples import scripted, write_json_lines

STATION = """
defaults.interval_s = 1
links.main = { customer = "acme", tags = { hub = "bergen", band = "ku" } }
links.spare = { customer = "acme", tags = { hub = "oslo", band = "ku" } }
links.secret = { customer = "borealis", tags = { hub = "bergen" } }
services.north = { customer = "acme", any_of = ["main", "spare"] }
"""


def samples_from(start=1772366400):
    return [
        *scripted("10g 40B 50g", start, "main"),
        *scripted("10g 40B 50g", start, "main", direction="tx"),
        *scripted("35g 30B 35g", start, "spare"),
        *scripted("80g 10B 10g", start, "secret"),
    ]


@pytest.fixture
def settings(tmp_path):
    path, log = tmp_path / "satlink.toml", tmp_path / "log.ndjson"
    path.write_text(STATION)
    write_json_lines(log, samples_from())
    satlink("replay", log, "--store", "--config", path)
    return "--config", path


def names(report):
    return list(dict.fromkeys(each["link"] for each in report["streams"]))


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ("--link north", ["north"]),
        ("--customer acme", ["main", "north", "spare"]),
        ("--customer acme --customer borealis", ["main", "north", "secret", "spare"]),
        ("--tag hub=bergen", ["main", "secret"]),
        ("--tag band", ["main", "spare"]),
        ("--tag hub=bergen --tag hub=oslo --tag band=ku", ["main", "spare"]),
        ("--customer acme --tag hub=bergen", ["main"]),
    ],
)
def test_a_report_has_what_was_chosen_with_the_figures_of_the_whole(settings, chosen, expected):
    whole = figures("report", *settings)["streams"]
    report = figures("report", *settings, *chosen.split())
    assert report["streams"] == [each for each in whole if each["link"] in expected]
    assert names(report) == expected
    log = settings[1].with_name("log.ndjson")
    assert figures("replay", log, *settings, *chosen.split())["streams"] == report["streams"]


@pytest.mark.parametrize(
    ("chosen", "message"),
    [
        ("--customer acne", "no customer is called 'acne'; did you mean 'acme'?"),
        ("--tag hub=bergn", "no tag is called 'hub=bergn'; did you mean 'hub=bergen'?"),
        ("--customer borealis --tag band", "has the customer 'borealis' and the tag 'band'"),
        ("--link nort", "did you mean 'north'?"),
    ],
)
def test_a_choice_that_fits_nothing_is_refused(settings, chosen, message):
    assert message in refusal("report", *settings, *chosen.split())


def test_a_replay_counts_only_the_rows_of_the_links_that_it_needs(settings):
    log = settings[1].with_name("log.ndjson")
    bad = [{"time": 1772366500, "link": link, "ber": 7} for link in ("secret", "secret", "spare")]
    write_json_lines(log, samples_from() + bad)
    for chosen, rejected in (("--link=main", 0), ("--link=north", 1), ("--customer=acme", 1)):
        done = satlink("replay", log, *settings, chosen, "--format", "json")
        assert json.loads(done.out)["input"]["rejected"] == rejected
        assert "secret" not in done.out + done.err
    assert names(figures("replay", log, *settings, "--link=main")) == ["main"]
    write_json_lines(log, scripted("20g", link="secret"))
    assert "no row names a link of" in refusal("replay", log, *settings, "--link=north")


@pytest.mark.parametrize("form", ["text", "html"])
def test_a_pairs_report_says_how_much_time_the_second_path_saved(settings, form):
    text = " ".join(satlink("report", *settings, "--format", form).out.split())
    assert "The second path saved 25 s: time in which main was unavailable" in text
    assert "2 links" in text


def test_history_for_prometheus_has_services_and_whose_they_are(settings):
    text = satlink("report", *settings, "--link", "north", "--format", "openmetrics").out
    assert 'satlink_link_info{link="north",direction="service",customer="acme"' in text
    assert 'satlink_outages_total{link="north",direction="service"} 1 ' in text
    assert "main" not in text


def test_check_counts_what_each_customer_has(settings):
    assert "by customer: acme 3, borealis 1." in satlink("check", *settings).out


def test_totals_count_each_link_once_and_services_apart(settings):
    text = satlink("report", *settings, "--format", "csv", "--table", "totals").out
    wanted = ("name", "of", "count", "unavailable_seconds", "availability_percent")
    assert [[row[n] for n in wanted] for row in csv.DictReader(io.StringIO(text))] == [
        ["acme", "links", "2", "70", "65.0"],
        ["acme", "services", "1", "15", "85.0"],
        ["borealis", "links", "1", "10", "90.0"],
        ["band=ku", "links", "2", "70", "65.0"],
        ["hub=bergen", "links", "2", "50", "75.0"],
        ["hub=oslo", "links", "1", "30", "70.0"],
    ]


def test_a_service_takes_exclusions_and_attributions_but_has_no_samples(settings):
    def entry(start, end):
        times = "--from", f"2026-03-01T12:00:{start}Z", "--to", f"2026-03-01T12:00:{end}Z"
        return "--link", "north", *times, "--reason", "agreed", *settings

    satlink("exclude", "add", *entry(35, 40))
    satlink("attribute", "add", "--cause", "customer", *entry(40, 43))
    (north,) = figures("report", *settings, "--link", "north")["streams"]
    assert north["total"]["unavailable_seconds"] == 10
    assert north["total"]["unavailable_seconds_by_cause"]["customer"] == 3
    assert "is a service, and has no samples" in refusal("discard", "add", *entry(35, 40))
    assert "is a service" in refusal("link", "rename", "main", "north", "--reason", "x", *settings)

    satlink("discard", "add", *entry(50, 55)[2:], "--link", "spare")
    satlink("link", "rename", "spare", "reserve", "--reason", "x", *settings)
    (north,) = figures("report", *settings, "--link", "north")["streams"]
    assert [each["name"] for each in north["service"]["members"]] == ["main", "reserve"]
    assert [each["discarded_direction"] for each in north["discards"]] == ["reserve"]


def test_the_links_of_a_service_must_share_a_shard():
    first, second = (next(n for n in "abcdefgh" if shard_of(n, 2) == each) for each in (1, 2))
    links, services = {first: {}, second: {}}, {"north": {"any_of": [first, second]}}
    with pytest.raises(InputError, match=r"services.north: one daemon .* set shard_with = "):
        config_from({"shard": "1/2", "links": links, "services": services})
    links[first]["shard_with"] = second
    for shard, expected in (("1/2", False), ("2/2", True)):
        config = config_from({"shard": shard, "links": links, "services": services})
        assert {config.shard.holds(name) for name in (first, second, "north")} == {expected}
    with pytest.raises(InputError, match="shard_with: no listed link is called 'x'"):
        config_from({"links": {"a": {"shard_with": "x"}}})


def test_no_form_of_a_links_report_tells_of_another_link(daemon):
    daemon.start(STATION)
    now = int(time.time())
    daemon.send(samples_from(now - 130))
    whose = ["main"] * 2 + ["secret"] * 40 + ["secret-new"] * 25 + ["north"]
    bad = [{"time": now - 30 + n % 25, "link": link, "ber": 7} for n, link in enumerate(whose)]
    bad[-1]["ber"] = 0
    _, answer = daemon.post(bad)
    assert answer["rejected"] == 68
    daemon.until(lambda: daemon.report("link=main")["input"]["rejected"] == 2)
    assert daemon.report()["input"]["rejected"] == 68
    assert "26 refused" in str(daemon.report("")["streams"][0]["doubts"])

    assert daemon.report("link=main")["input"] == {"rows": 202, "rejected": 2}
    assert daemon.report("link=spare")["input"] == {"rows": 100, "rejected": 0}
    tables = [f"format=csv&table={each}" for each in ("periods", "outages", "doubts", "totals")]
    paths = [
        f"/api/v1/report?{chosen}&{form}"
        for chosen in ("link=main", "customer=acme")
        for form in ("format=json", "format=text", "format=html", *tables)
    ]
    for path in (*paths, "/link?link=main", "/link?link=north"):
        status, text = daemon.get(path)
        told = [each for each in ("secret", "borealis", "26 refused", "68 rej") if each in text]
        assert (status, told) == (200, []), path

    (outage,) = daemon.report("link=north")["streams"][0]["outages"]
    status, text = daemon.get(f"/outage?link=north&at={outage['start']}")
    assert status == 200
    assert all(each in html.unescape(text) for each in ("main tx", "spare rx", "main and spare"))


def test_the_dashboard_and_the_fleet_page_filter_and_total(daemon, prometheus, page):
    daemon.start(STATION + "links.plain = {}")
    start = int(time.time()) - 100
    daemon.send(samples_from(start) + scripted("100g", start, "plain"))
    daemon.until(lambda: daemon.metric("satlink_link_info", link="north", kind="service"))
    run(program("promtool", "prometheus"), "check", "metrics", input=daemon.get("/metrics")[1])
    assert daemon.metric("satlink_link_info", customer="acme", tag_hub="bergen", direction="both")
    prometheus.start([daemon.port], [])

    def panel(title, column=0, **chosen):
        query = [each for name, each in queries("", **chosen) if name == title][column]
        return {
            " ".join(r["metric"].values()): float(r["value"][1]) for r in prometheus.query(query)
        }

    eventually(lambda: panel("Links") == {"": 5})
    assert panel("Links, by budget left", customer="acme").keys() == {"main", "spare", "north"}
    assert panel("Links, by budget left", customer="acme", tag="hub=bergen").keys() == {"main"}
    assert panel("By customer") == {"acme link": 2, "acme service": 1, "borealis link": 1}
    assert panel("By tag", 3, customer="acme")["link band=ku"] == pytest.approx(0.65)

    page.goto(daemon.url)
    assert "4 links, 1 service" in page.inner_text("h1")
    assert "65.000" in page.inner_text("#totals tr:has-text('band=ku')")
    page.select_option("[name=customer]", "acme")
    page.select_option("[name=tag]", "hub=bergen")
    page.click("text=Find")
    page.wait_for_url("**/?customer=acme*")
    assert page.locator(".fleet tbody th a").all_inner_texts() == ["main"]
    page.goto(f"{daemon.url}/link?link=north")
    assert "The second path saved 25" in page.inner_text("main")
