"""Doubts and low coverage stand beside the figures, in every form that shows figures."""

import csv
import io
import re
import time
from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.timeline.doubts import Doubt
from monitor.cli.results import conclude
from monitor.config.load import config_from
from monitor.daemon.events import Events
from monitor.live.fleet import Fleet
from monitor.views.fleet_page import fleet_page
from monitor.views.health import Health
from monitor.views.link_rows import link_row
from monitor.views.rendering import render
from tests.support.commands import figures, satlink
from tests.support.dashboards import DEPLOY, queries
from tests.support.processes import eventually
from tests.support.reports import journal
from tests.support.samples import MARCH, scripted, write_json_lines

DETAIL = "=<b>lock</b> stopped coming; map it again"
CONFIG = config_from({})


@pytest.fixture
def doubted(tmp_path):
    """A two-way link with 300 doubts of one kind and one of another, on rx."""
    log = write_json_lines(tmp_path / "log", scripted("900g") + scripted("900g", direction="tx"))
    report = figures("replay", log)
    stretches = [("field_stopped", 3 * n, 2, DETAIL) for n in range(300)]
    rx, _, both = report["streams"]
    rx["doubts"] = both["doubts"] = [
        {"kind": kind, "start": iso(MARCH + at), "end": iso(MARCH + at + length), "detail": detail}
        for kind, at, length, detail in [*stretches, ("no_signal", 60, 1, "no signal was seen")]
    ]
    return report


def test_text_tells_each_kind_once_above_the_figures(doubted):
    rx, tx, both = render(doubted, "text").split("\n\n\n")
    for section in (rx, both):
        above = section.partition("100.0000 %")[0]
        assert (
            "(field_stopped), 300 times between 2026-03-01 12:00:00 and 2026-03-01 12:14:59"
            in above
        )
        assert "(no_signal), 2026-03-01 12:01:00 to 2026-03-01 12:01:01" in above
        assert "No outages." not in section
    assert (rx.count(DETAIL), both.count(DETAIL)) == (1, 0)
    assert ("DOUBT" in tx, "No outages." in tx) == (False, True)


def test_csv_lists_them_all_and_other_forms_for_programs_warn(doubted, capsys):
    conclude(doubted, "csv", "doubts", check=False)
    out, err = capsys.readouterr()
    rows = list(csv.DictReader(io.StringIO(out)))
    assert (len(rows), rows[0]["detail"], err) == (602, f"'{DETAIL}", "")
    for form in ("csv", "json"):
        conclude(doubted, form, "periods", check=False)
        assert "doubts about hub: field_stopped, no_signal" in capsys.readouterr().err


def test_the_customers_report_has_them_under_its_headline(doubted, page):
    page.set_content(render(doubted, "html"))
    assert "in doubt" in page.inner_text(".facts dd")
    assert page.locator(".facts + .doubts li").count() == 2
    listed = page.locator("h2:text-is('Doubts') ~ table").first.inner_text()
    assert (listed.count("A field stopped coming"), listed.count("but no signal")) == (5, 1)
    assert "map it again" not in page.inner_text("main")
    assert "6 of 301" in page.inner_text("main")


@pytest.mark.parametrize(("gap_s", "low"), [(50, False), (51, True)])
def test_no_headline_says_100_percent_without_its_low_coverage(tmp_path, page, gap_s, low):
    log = write_json_lines(tmp_path / "log", scripted(f"500g {gap_s}. {500 - gap_s}g"))
    text = satlink("replay", log).out
    warning = "only 94.9 % observed, so availability lies between 94.9000 % and 100.0000 %"
    assert (warning in text.partition("Month")[0], "No outages." in text) == (low, not low)
    assert ("not observed" in satlink("replay", log, "--format", "json").err) == low
    page.set_content(satlink("replay", log, "--format", "html").out)
    assert page.inner_text(".facts dd") == "100.0000 %" + "\nonly 94.9 % observed" * low


def status_of(store, scripts):
    samples = [each for link, script in scripts.items() for each in scripted(script, link=link)]
    journal(store, samples, CONFIG)
    return Fleet(store).status(CONFIG, MARCH + 100)


def with_doubts(status, links, after_s=0):
    doubt = Doubt(0, "field_stopped", MARCH, MARCH + 100, DETAIL)
    doubts = {StreamName(link): [doubt] for link in links}
    return replace(status, doubts=doubts, present=status.present + after_s)


def test_the_fleet_page_marks_them_and_puts_them_before_spent_budgets(store, page):
    scripts = {"a": "30g 40. 30g", "b": "20g 20U 60g", "c": "100g", "d": "80g 20U", "e": "100g"}
    status = with_doubts(status_of(store, scripts), ["e"])
    html = fleet_page(status, Health(), CONFIG, "", 1)
    page.set_content(re.sub("<script.*?</script>", "", html))
    names, texts = (
        page.locator(each).all_inner_texts() for each in ("#links tbody th", "#links tbody tr")
    )
    rows = dict(zip(names, texts, strict=True))
    assert names == ["d", "e", "b", "a", "c"]
    assert [name for name, text in rows.items() if "A field stopped coming" in text] == ["e"]
    assert "1 in doubt" in page.inner_text("h1")
    assert (rows["a"].count("only 60.0 % observed"), "observed" in rows["c"]) == (3, False)
    assert [link_row(status, name).doubts for name in "ce"] == [[], ["field_stopped"]]
    assert {each["used"] for each in link_row(status, "b").budgets} == {20}
    assert link_row(status, "bb") is None


def test_a_lock_that_stops_coming_shows_on_every_page_and_raises_the_alert(
    daemon, prometheus, page
):
    samples = scripted("100g 200U", int(time.time()) - 300)
    for sample in samples[130:]:
        del sample["lock"]
    daemon.start("[defaults]\ngrace_s = 600").send(samples)
    prometheus.start([daemon.port], [DEPLOY / "prometheus/alerts.yml"])
    eventually(
        lambda: prometheus.query('ALERTS{alertname="SatlinkFiguresInDoubt", kind="field_stopped"}')
    )
    for title, query in queries("hub"):
        assert "oubt" not in title or prometheus.value(query) == 1
    assert [event["kind"] for event in daemon.events("doubt began")] == ["field_stopped"]

    page.goto(daemon.url)
    assert "A field stopped coming" in page.inner_text("#links tbody tr")
    page.click("tbody th a")
    assert "and it lasts" in page.inner_text(".doubts")
    assert "observed" in page.inner_text(".facts dd")
    assert page.locator(".calendar [data-doubted]").count() > 0
    page.click("#outages tbody a")
    page.wait_for_selector("text=The time of this outage is in doubt")
    assert "lock stopped coming" in page.inner_text(".doubts")


def test_a_customers_page_says_what_a_doubt_means_without_the_advice(daemon, tmp_path):
    (token := tmp_path / "token").write_text("acme-secret")
    samples = scripted("100g 200U", int(time.time()) - 300)
    for sample in samples[130:]:
        del sample["lock"]
    daemon.start(f'[defaults]\ncustomer = "acme"\n[customers.acme]\nread_token_file = "{token}"')
    daemon.send(samples)
    for path in ("/link?link=hub", f"/outage?link=hub&at={iso(samples[100]['time'])}"):
        status, text = daemon.get(path, Authorization="Bearer acme-secret")
        assert (status, "an outage may have been missed" in text) == (200, True), text
        assert not re.search("field_stopped|required_field", text)


def test_the_log_tells_when_one_begins_and_ends_and_sums_up_a_flood(store):
    links = [f"remote-{n}" for n in range(40)]
    status, events = status_of(store, dict.fromkeys(links, "100g")), Events()

    def logged(doubted, after_s):
        with capture_logs() as lines:
            events.tell(with_doubts(status, doubted, after_s))
        return lines

    (began,) = logged(links[:1], 0)
    assert (began["event"], began["link"], began["detail"]) == ("doubt began", "remote-0", DETAIL)
    assert logged(links[:1], 1) == []
    assert [line["event"] for line in logged([], 2)] == ["doubt ended"]
    assert len(logged(links, 100)) == 10
    (summary,) = logged(links, 160)
    assert (summary["not_logged"], summary["lasting"]) == (30, 40)
