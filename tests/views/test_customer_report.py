"""The customer's report of many kinds, read as the customer would."""

import csv
import io
import re
from random import Random

import pytest

from monitor.accounting.periods import iso
from monitor.accounting.timeline.doubts import DOUBT_KINDS
from monitor.config.load import config_from
from monitor.report.build import build_report
from monitor.report.figures import by_link
from monitor.report.scope import Scope
from monitor.views import customer_report
from monitor.views.rendering import render
from tests.support.browser import browser_tab
from tests.support.commands import figures, satlink
from tests.support.report_kinds import (
    CONTRACT,
    IN_MARCH,
    KINDS,
    ONE_LINK,
    SEVERAL_LINKS,
    replay_of,
    several_links,
)
from tests.support.reports import history_of, random_entries
from tests.support.samples import MARCH, random_settings, random_station, scripted
from tests.support.statements import ON_CHANGE, Station, changes, parts_of

pytestmark = pytest.mark.xdist_group("customer-report")

FOR_THE_OPERATOR = re.compile(r"\w_\w|(?<!\w)--[a-z]|satlink [a-z]|`|recompute|holds for|\w = \D")
BUT_SETTINGS = """() => {
    document.querySelector("#settings")?.remove();
    document.querySelectorAll("details").forEach(each => each.open = true);
    const labels = [...document.querySelectorAll("[aria-label]")].map(each => each.ariaLabel);
    return [document.title, document.querySelector("main").innerText, ...labels].join("\\n");
}"""


@pytest.fixture(scope="module")
def tab():
    with browser_tab() as opened:
        yield opened


@pytest.fixture(scope="module")
def shown(tab, tmp_path_factory):
    made = {}

    def html_of(kind):
        folder = tmp_path_factory.mktemp("report")
        if kind == "statement":
            station = Station(folder).set(SEVERAL_LINKS).take(several_links())
            return parts_of(station.close().file)["report.html"].decode()
        return satlink(*replay_of(folder, *KINDS[kind]()), "--format", "html").out

    def show(kind, width=1280):
        made[kind] = made.get(kind) or html_of(kind)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media="screen", color_scheme="light")
        tab.set_content(made[kind])
        return tab

    return show


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def sections(page):
    return [each.get_attribute("id") for each in page.locator("main > section").all()]


@pytest.mark.parametrize("kind", [*KINDS, "statement"])
def test_every_kind_is_in_order_fits_a_phone_and_names_settings_only_under_settings(shown, kind):
    page = shown(kind, width=390)
    order = ["verdict", "days", "incidents", "link-1", "method", "settings", "annex"]
    assert [each for each in sections(page) if each in order] == [
        each for each in order if each in sections(page)
    ]
    empty = "h2 => !h2.closest('#verdict') && !h2.nextElementSibling?.textContent.trim()"
    assert page.evaluate(f"[...document.querySelectorAll('h2, h3')].filter({empty}).length") == 0
    if kind != "nothing":
        assert "ber_threshold = 0.001" in page.inner_text("#settings")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    text = page.evaluate(BUT_SETTINGS)
    assert FOR_THE_OPERATOR.findall(text) == []
    assert re.findall(r"\d\.\d{5,}|\de[+-]\d|\bNone\b|\bnan\b", text) == []
    beyond = "each => each.getBoundingClientRect().right > 390"
    assert (
        page.evaluate(f"[...document.querySelectorAll('th, td, p')].filter({beyond}).length") == 0
    )


def test_no_doubt_or_note_of_any_kind_brings_the_operators_words_along(tab, tmp_path):
    report = figures(*replay_of(tmp_path, *KINDS["doubts"]()))
    assert "set min_esn0_db" in report["notes"][0]
    detail = "10.0.0.7: set interval_s, and run `satlink recompute --all`"
    report["streams"][0]["doubts"] = [
        {"kind": kind, "start": iso(MARCH + at), "end": iso(MARCH + at + 9), "detail": detail}
        for kind in DOUBT_KINDS
        for at in (0, 100)
    ]
    tab.set_content(render(report, "html"))
    assert tab.locator("#verdict .doubts li").count() == len(DOUBT_KINDS)
    text = tab.evaluate(BUT_SETTINGS)
    assert (FOR_THE_OPERATOR.findall(text), "10.0.0.7" in text) == ([], False)
    assert "mute rx has no figures here" in text
    assert "in doubt" in tab.inner_text("#incidents")


def test_the_users_own_words_keep_their_underscores(tab, tmp_path):
    settings = ONE_LINK.replace("Sunday's works", "fade_margin_db test").replace(".hub", ".hub_one")
    settings = settings.replace("contract", "gold_tier")
    command = replay_of(tmp_path, settings, changes("hub_one", *IN_MARCH), "--period", "2026-03")
    tab.set_content(satlink(*command, "--format", "html").out)
    text = tab.evaluate(BUT_SETTINGS)
    assert all(each in text for each in ("hub_one", "gold_tier", "fade_margin_db test"))


@pytest.mark.parametrize(
    ("kind", "headline", "credit"),
    [
        ("month", "One agreed limit was exceeded", "Credit: 120.00 EUR"),
        ("year", "One agreed limit was exceeded", "Credit: 360.00 EUR"),
        ("day", "No agreed limit was exceeded so far", "No credit is due so far"),
        ("no outage", "Every agreed objective was met", "No credit is due"),
        ("low coverage", "No limit was exceeded in the time observed", None),
        ("steep", "One limit was exceeded", None),
        *(
            (
                kind,
                "2 agreed limits were exceeded",
                "Credit: 145.00 EUR",
            )
            for kind in ("customer", "statement")
        ),
    ],
)
def test_it_leads_with_the_verdict_and_the_credit(shown, kind, headline, credit):
    page = shown(kind)
    assert page.locator("h2").first.inner_text() == headline
    assert page.locator(".credit").all_inner_texts() == [credit] * bool(credit)


def test_credits_in_two_currencies_are_not_added_up(tmp_path):
    settings = f"{ONE_LINK}[links.b]\nobjectives.contract = {CONTRACT.replace('EUR', 'NOK')}"
    samples = changes("hub", *IN_MARCH) + changes("b", *IN_MARCH)
    text = satlink(*replay_of(tmp_path, settings, samples, "--period", "2026-03")).out
    assert "Credit: 120.00 NOK and 120.00 EUR." in text.partition("\n")[0]


@pytest.mark.parametrize(
    ("terms", "lost_s", "step"),
    [
        ("fee = 500, credit_per_point = 9", 9000, "2.1242 % of 500.00 = 10.62."),
        ("fee = 5000000, credit_per_point = 9", 9000, "2.12419355 % of 5,000,000.00 = 106,209.68."),
        ("fee = 500, credit_tiers = [[99.9, 10]]", 9000, "= 99.6640 %."),
        ("fee = 500, credit_tiers = [[99.9, 10]]", 2679, "= 99.899977 %."),
    ],
)
def test_a_credits_working_has_only_the_digits_that_it_needs(tmp_path, terms, lost_s, step):
    settings = f"{ON_CHANGE}objectives.contract = {{ availability_percent = 99.9, {terms} }}"
    samples = changes("hub", ("2026-03-10T00:00Z", lost_s))
    command = replay_of(tmp_path, settings, samples, "--period", "2026-03", "--format", "html")
    assert step in satlink(*command).out.replace("\u00a0", " ")


def test_each_day_shows_its_own_seconds_in_the_reports_time_zone(shown, tmp_path):
    def days_down(page):
        return [
            " ".join(each.split()) for each in page.locator(".weeks td:has(b)").all_inner_texts()
        ]

    page = shown("month")
    assert days_down(page) == ["4 25 s", "12 12 min 45 s", "20 1 h", "21 1 h"]
    in_oslo = *replay_of(tmp_path, *KINDS["month"]()), "--set", "timezone=Europe/Oslo"
    page.set_content(satlink(*in_oslo, "--format", "html").out)
    assert days_down(page) == ["4 25 s", "12 12 min 45 s", "21 2 h"]
    assert "9 25 min 10 links" in days_down(shown("fleet"))


def test_a_days_timeline_has_the_storm_where_it_fell(shown):
    storm = shown("day").locator("#days .strip path[style*=down]")
    left, width = storm.evaluate("path => [path.getBBox().x, path.getBBox().width]")
    assert (24 * left / 1000, 24 * width / 1000) == pytest.approx((17, 0.5), abs=0.03)


def test_there_is_no_chart_of_one_bar_and_no_section_of_nothing(shown):
    assert shown("month").locator("svg.plot").count() == 0
    assert shown("year").locator("#link-1 svg.plot").count() == 1
    assert shown("no objective").locator("h2").all_inner_texts() == [
        *("Day by day", "Incidents", "Method", "Settings")
    ]
    assert "incidents" not in sections(shown("no outage"))


def test_an_incident_opens_to_its_outages_by_keyboard_and_on_paper(shown):
    page = shown("customer")
    assert page.locator(".outage:visible").count() == 0
    page.locator("summary", has_text="3 links of hub=bergen").focus()
    page.keyboard.press("Enter")
    assert page.locator(".outage:visible b").all_inner_texts() == ["spare", "Тромсø", "حيفا"]
    page.emulate_media(media="print")
    assert page.locator(".outage:visible").count() == page.locator(".outage").count() == 11


def test_an_outage_of_both_directions_has_the_evidence_of_each(shown):
    first = shown("two-way").locator(".outage").first.text_content()
    assert "rx: a fade in the 60 s before it; tx: an equipment alarm" in first


@pytest.mark.parametrize("seed", range(8))
def test_every_outage_is_listed_under_one_incident_however_it_is_cut(seed):
    random = Random(seed)
    settings = random_settings(random)
    config = config_from({"defaults": settings})
    history = history_of([random_station(random, MARCH, 700, settings)], config)
    reporting = config.reporting(random_entries(random, MARCH, 700))
    scope = Scope(MARCH + 50, MARCH + 600, is_drawn=True)
    report = build_report([history], reporting, scope, {"rejected": 0})
    page = render(report, "html")
    outages = sum(len(streams[-1]["outages"]) for streams in by_link(report["streams"]))
    groups = sum(len(each["outages"]) > 1 for each in report["incidents"])
    listed = page.partition('id="incidents"')[2].partition("</table>")[0]
    assert listed.count('<td class="number">') == outages + groups


def test_only_the_longest_outages_are_listed_and_it_says_so(tab, tmp_path, monkeypatch):
    monkeypatch.setattr(customer_report, "_OUTAGES_LISTED", 3)
    tab.set_content(satlink(*replay_of(tmp_path, *KINDS["month"]()), "--format", "html").out)
    listed = " ".join(tab.text_content("#incidents").split())
    assert "And 4 shorter outages." in listed
    assert "Only the longest outages are listed: 3 of 8." in listed


def test_it_is_dark_on_a_dark_screen_and_light_on_paper(shown):
    page, ink = shown("month"), "getComputedStyle(document.body).color"
    on_light = page.evaluate(ink)
    page.emulate_media(color_scheme="dark")
    assert page.evaluate(ink) != on_light
    page.emulate_media(media="print")
    assert page.evaluate(ink) == on_light


@pytest.mark.parametrize(
    ("setting", "option", "has_annex"),
    [
        ("", [], True),
        ("", ["--no-annex"], False),
        ("annex = false", [], False),
        ("annex = false", ["--annex"], True),
    ],
)
def test_the_annex_can_be_left_out(tmp_path, setting, option, has_annex):
    command = replay_of(tmp_path, f"[report]\n{setting}", scripted("60r 20U 20g"), *option)
    for form in ("text", "html"):
        before, _, annex = satlink(*command, "--format", form).out.partition("Annex:")
        assert "Attenuation was above" not in before
        assert ("Attenuation was above" in annex) == has_annex
    assert "fades" in figures(*command)["streams"][0]


def test_a_models_limits_are_only_in_the_json(shown, tmp_path):
    command = replay_of(tmp_path, *KINDS["steep"]())
    (limit,) = figures(*command)["streams"][0]["fades"]["limits"]
    assert "P.1623 holds for elevation_deg from 5 to 60, not 71." in limit
    for text in (satlink(*command).out, words(shown("steep"), "#annex")):
        assert "holds for" not in text
        assert "it counts every fade beyond the margin, however short" in text


def test_text_and_csv_list_incidents(tmp_path):
    command = replay_of(tmp_path, *KINDS["customer"]())
    opening = satlink(*command).out.partition("\n\n\n")[0].split("\n")
    at = next(n for n, line in enumerate(opening) if "3 links of hub=bergen" in line)
    assert opening[at].split()[:3] == ["2026-03-09", "08:00:00", "4,500"]
    assert [line.startswith("  ") for line in opening[at : at + 5]] == [False, *[True] * 3, False]

    table = "--format", "csv", "--table", "incidents"
    rows = list(csv.DictReader(io.StringIO(satlink(*command, *table).out)))
    assert [int(row["seconds"]) for row in rows] == [
        each["seconds"] for each in figures(*command)["incidents"]
    ]
    assert [rows[1][name] for name in ("links", "common_tag", "unattributed_seconds")] == [
        *("spare; Тромсø; حيفا", "hub=bergen", "4500")
    ]
    none = satlink(*replay_of(tmp_path, *KINDS["no outage"]()), *table).out
    assert none == ",".join(rows[0]) + "\n"
