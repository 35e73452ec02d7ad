import time

import pytest

from monitor.accounting.periods import iso
from tests.support.commands import satlink
from tests.support.processes import program, run
from tests.support.samples import at, scripted, write_json_lines

MARKUP = "<b>a</b>"
DAY = 86_400


@pytest.fixture
def station(daemon):
    """Its links stay up for ten minutes without further samples."""
    now = int(time.time())
    noon = now // DAY * DAY - DAY // 2
    daemon.start(
        f'title = "<i>North</i>"\n[defaults]\ngrace_s = 600\nbridge_s = {DAY}\n[links.spare]'
    )
    daily = [
        each for day in (9, 8, 7, 3, 2, 1, 0) for each in scripted("1g", noon - day * DAY, MARKUP)
    ]
    daemon.send(
        daily
        + scripted("200g 10r 42U 100g", now - 352, MARKUP)
        + scripted("40g 12F", now - 52, "hub")
    )
    excluded = {
        "link": MARKUP,
        "start": noon - 2 * DAY,
        "end": noon - 2 * DAY + 600,
        "reason": "<u>works</u>",
    }
    daemon.post(excluded, "/api/v1/exclusions")
    daemon.noon, daemon.outage = noon, iso(now - 142)
    return daemon


@pytest.mark.parametrize(("width", "scheme"), [(1200, "light"), (360, "dark")])
def test_from_fleet_to_link_to_outage(station, page, width, scheme):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)

    def check_page():
        assert page.locator("main b:text-is('a'), main header i").count() == 0
        assert MARKUP in page.inner_text("main")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        red = int(
            page.evaluate("getComputedStyle(document.body).backgroundColor")[4:].split(",")[0]
        )
        assert (red < 60) == (scheme == "dark")

    page.goto(station.url)
    check_page()
    assert page.locator("#links tbody th").all_inner_texts() == ["hub", "spare", MARKUP]
    assert [text.split()[-1] for text in page.locator("#links tbody .badge").all_inner_texts()] == [
        "Down",
        "Silent",
        "Up",
    ]

    page.get_by_role("link", name=MARKUP).click()
    page.wait_for_selector(".calendar")
    check_page()
    assert "propagation-month limit" in page.text_content(".plot >> nth=0")
    looks = {
        day: page.get_attribute(
            f".calendar td[title^='{iso(station.noon - day * DAY)[:10]}']", "class"
        )
        for day in (8, 5, 2)
    }
    assert looks == {8: "look-good", 5: "look-gap", 2: "look-excluded"}

    page.click("#outages tbody a")
    page.wait_for_selector("text=Why its cause is propagation")
    check_page()
    for shown in (
        station.outage[11:19],
        "42 s",
        "loss of lock (S.579 rec. 4.3)",
        "a fade in the 60 s before it",
    ):
        assert shown in page.inner_text("main")
    page.wait_for_selector(".signal-label:has-text('unavailable 42 s')")


def test_the_page_refreshes_itself_and_admits_when_it_cannot(station, page):
    page.goto(station.url)
    page.fill("input[name=q]", "half typed")
    station.send(scripted("12B", int(time.time()) - 12, "newcomer"))
    page.wait_for_selector("text=newcomer")
    assert (page.input_value("input[name=q]"), page.title()) == ("half typed", "2 down · satlink")
    assert not page.is_visible("#stale")
    station.stop()
    page.wait_for_selector("text=The monitor does not answer")
    page.errors = [error for error in page.errors if "ERR_CONNECTION" not in error]


def test_a_thousand_links_come_by_the_page_worst_first_and_can_be_searched(daemon, page):
    now = int(time.time())
    samples = [{"time": now, "link": f"remote-{n:04}", "lock": True} for n in range(1000)]
    daemon.start("[defaults]\ngrace_s = 600").send(
        samples + scripted("12U", now - 11, "remote-0777")
    )
    page.goto(daemon.url)
    assert (page.locator("#links tbody tr").count(), page.inner_text("tbody th")) == (
        100,
        "remote-0777",
    )
    page.click("text=Next")
    page.wait_for_selector("text=Page 2 of 10")
    page.fill("input[name=q]", "-099")
    page.click("button")
    page.wait_for_url("**/?*q=-099")
    assert page.locator("#links tbody tr").count() == 10


def test_what_is_not_there_gets_a_page_that_says_so(station):
    for path, words in (
        ("/link?link=hob", "did you mean"),
        ("/link?link=hub&direction=tx", "no direction"),
        ("/outage?link=hub&at=x", "no outage"),
    ):
        status, text = station.get(path)
        assert (status, words in text) == (404, True)


def test_the_report_downloads_from_the_page(station, page, tmp_path):
    page.goto(station.url)
    page.get_by_role("link", name=MARKUP).click()
    page.select_option("select", iso(station.noon - 2 * DAY)[:7])
    with page.expect_download() as download:
        page.click("text=Download report")
    assert download.value.suggested_filename.startswith("availability-b-a-b-20")
    download.value.save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == MARKUP
    assert "<u>works</u>" in page.inner_text("main")


def test_the_customers_report_is_one_file_that_prints_on_a4(page, tmp_path):
    start = at("2026-03-31T23:00Z")
    samples = scripted("100g 10r 6000U 100g 400. 100g", start, MARKUP) + scripted(
        "6710g", start, MARKUP, direction="tx"
    )
    log = write_json_lines(tmp_path / "log", samples)
    html = satlink(
        "replay", log, "--format", "html", "--set", "objectives.restore.longest_outage_s=3600"
    ).out
    assert "//" not in html.replace("data:", "")
    (tmp_path / "report.html").write_text(html)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("#days svg.strip").count() == 1
    page.pdf(path=tmp_path / "report.pdf", prefer_css_page_size=True)
    assert "(A4)" in run(program("pdfinfo", "poppler-utils"), tmp_path / "report.pdf").stdout
    printed = " ".join(
        run(
            program("pdftotext", "poppler-utils"), "-layout", tmp_path / "report.pdf", "-"
        ).stdout.split()
    )
    for shown in (
        MARKUP,
        "ITU-R S.579-6 rec. 3.1",
        "Exceeded",
        "2026-04*",
        "not observed for 6 min 40 s",
        "10.5812 %",  # 710 of 6,710 s
        "4.6200 %",  # 310 of 6,710 s
        "2026-03-31 23:01:50 1 h 40 min 00 s propagation",
        "ber_threshold = 0.001",
        "Made by satlink-monitor 0.",
    ):
        assert shown in printed
