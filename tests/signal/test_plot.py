import gzip
import time
import urllib.request
from contextlib import contextmanager
from importlib.resources import files
from urllib.parse import parse_qsl, urlsplit

import pytest

from monitor.accounting.periods import iso
from tests.support.browser import browser_tab
from tests.support.daemon import Daemon
from tests.support.samples import at, scripted

pytestmark = pytest.mark.xdist_group("signal plot")
LINK = "<b>a</b>"
SETTINGS = """
timezone = "Europe/Oslo"
[defaults]
fade_margin_db = 6
grace_s = 900
"""
READY = ".signal-plot[aria-busy=false]"


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    """A second of 8.5 dB forty days ago, and from `began` 1,000 s with some of everything."""
    with Daemon(tmp_path_factory.mktemp("signal")) as daemon:
        now = int(time.time())
        daemon.start(SETTINGS)
        daemon.spike, daemon.began = now - 40 * 86_400, now - 1000
        old = scripted("200g", daemon.spike - 100, LINK, attenuation_db=0.5)
        old[100]["attenuation_db"] = 8.5
        daemon.send(
            old
            + scripted("290g 10r 42U 158g 50. 450g", daemon.began, LINK)
            + scripted("1000g", daemon.began, LINK, direction="tx", esn0_db=11)
        )
        works = {"link": LINK, "start": now - 300, "end": now - 200, "reason": "works"}
        assert daemon.post(works, "/api/v1/exclusions")[0] == 201
        yield daemon


@pytest.fixture(scope="module")
def tab():
    with browser_tab() as opened:
        yield opened


class Plot:
    def __init__(self, page, station):
        self.page, self.station, self.began = page, station, station.began

    def open(self, query="", path="link"):
        self.page.goto(f"{self.station.url}/{path}?link={LINK}&{query}")
        self.page.wait_for_selector(READY)
        return self

    def open_recent(self):
        return self.open(f"from={iso(self.began)}&to={iso(self.began + 1000)}#signal")

    def address(self):
        return dict(parse_qsl(urlsplit(self.page.evaluate("location.href")).query))

    def drawn(self, expression, stream=0):
        self.page.wait_for_selector(READY)
        return self.page.locator(".signal figure").nth(stream).evaluate(f"plot => {expression}")

    def range(self):
        """Counted from `began`."""
        return [second - self.began for second in self.drawn("plot.layout.xaxis.range")]

    def marked(self, state):
        corners = self.drawn(f"plot.data.find(each => each.name === '{state}').x")
        return [corner - self.began for corner in corners[:2]]

    def labels(self):
        self.page.wait_for_selector(READY)
        return self.page.locator(".signal-label output").all_inner_texts()

    def place(self, second):
        """Of the middle of a second."""
        (low, high), area = self.range(), self.page.locator(".signal-plot")
        area.scroll_into_view_if_needed()
        box = area.bounding_box()
        x = box["x"] + 50 + (box["width"] - 56) * (second + 0.5 - low) / (high - low)
        return x, max(box["y"], 0) + 150

    @contextmanager
    def moving_to(self, low, high):
        before = self.page.url
        yield
        self.page.wait_for_url(lambda url: url != before)
        assert self.range() == pytest.approx([low, high], abs=4)

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.page.wait_for_selector(READY)

    def click(self, name):
        self.page.locator("#signal").get_by_role("button", name=name, exact=True).click()


@pytest.fixture
def plot(tab, station):
    tab.set_viewport_size({"width": 1280, "height": 1000})
    yield Plot(tab, station)
    assert tab.errors == []


def test_states_and_limits_are_marked_and_one_cursor_reads_every_panel(plot):
    plot.open_recent()
    assert [plot.marked(state) for state in ("unavailable", "no data", "excluded")] == [
        [300, 342],
        [500, 550],
        [700, 800],
    ]
    assert "margin 6 dB" in plot.page.text_content(".signal-streams")
    plot.page.mouse.move(*plot.place(295))
    assert plot.labels() == [*["available"] * 2, "4 dB", "1e-7", "available", "11 dB", "1e-9"]
    plot.page.mouse.move(*plot.place(320))
    assert plot.labels()[:4] == ["unavailable", "unavailable", "no reading", "no reading"]


def test_a_value_without_neighbours_is_a_dot(plot):
    plot.open(f"direction=rx&from={iso(plot.began + 299)}&to={iso(plot.began + 400)}")
    assert plot.drawn("plot.data.find(each => each.name === 'lone').y") == [4]


def test_a_dragged_range_is_in_the_address_and_leads_to_the_form(plot):
    page = plot.open_recent().page
    page.mouse.move(*plot.place(280))
    page.mouse.down()
    page.mouse.move(*plot.place(360), steps=3)
    page.mouse.up()
    low, high = plot.range()
    assert [low, high] == pytest.approx([280, 361], abs=1)
    bounds = {"link": LINK, "from": iso(plot.began + low), "to": iso(plot.began + high)}
    assert plot.address() == bounds
    entry = urlsplit(page.get_attribute(".signal-entry", "href"))
    assert (entry.path, dict(parse_qsl(entry.query))) == ("entry", bounds | {"direction": "both"})

    page.go_back()
    page.wait_for_selector("text=16 min 40 s, every second")
    page.go_forward()
    page.reload()
    assert plot.range() == [low, high]
    page.click(".tabs >> text=tx")
    page.wait_for_url("**direction=tx**")
    assert (plot.range(), page.locator(".signal figure").count()) == ([low, high], 1)


def test_a_fade_of_one_second_can_be_followed_from_a_year_down_to_itself(plot):
    plot.open().click("Year")
    assert (plot.address()["last"], plot.labels()[2]) == ("31536000", "worst 8.5 dB")
    assert (
        max(filter(None, plot.drawn("plot.data.find(n => n.name === 'attenuation_db').y", 1)))
        == 8.5
    )
    for _ in range(5):
        peak = plot.drawn(
            "(n => n.x[n.y.indexOf(8.5)])(plot.data.find(n => n.name === 'attenuation_db'))", 1
        )
        low, high = plot.range()
        if high - low == 1:
            break
        reach = (high - low) // 150
        plot.page.mouse.move(*plot.place(peak - plot.began - reach))
        plot.page.mouse.down()
        plot.page.mouse.move(*plot.place(peak - plot.began + reach), steps=2)
        if not reach:
            plot.page.mouse.move(*(n + 6 for n in plot.place(peak - plot.began)))
        plot.page.mouse.up()
    assert (plot.address()["from"], plot.range()[1] - plot.range()[0]) == (
        iso(plot.station.spike),
        1,
    )


def test_the_keyboard_zooms_moves_and_chooses_a_range(plot):
    page = plot.open_recent().page
    page.get_by_role("button", name="Now", exact=True).focus()
    plot.press("Tab", "+")
    assert plot.range() == [250, 750]
    plot.press("ArrowLeft")
    assert plot.range() == [125, 625]
    plot.press("ArrowRight", "+", "-")
    assert plot.range() == [250, 750]
    plot.press("n", "Shift+ArrowLeft", ".", "Enter", "n", "n")
    assert "unavailable 42 s" in page.text_content(".signal-spoken")
    plot.press("Enter")
    assert plot.range() == [290, 342]
    plot.press("Enter", "Escape", "End", "Tab")
    assert (plot.address()["last"], page.inner_text(":focus")) == (
        "52",
        "Attribute or exclude this range",
    )


def test_the_mouse_zooms_around_itself_and_moves(plot):
    page = plot.open(f"from={iso(plot.began + 200)}&to={iso(plot.began + 600)}").page
    page.mouse.move(*plot.place(300))
    with plot.moving_to(233, 501):
        page.keyboard.down("Control")
        page.mouse.wheel(0, -100)
        page.keyboard.up("Control")
    with plot.moving_to(133, 401):
        page.keyboard.down("Shift")
        page.mouse.down()
        page.mouse.move(*plot.place(400), steps=2)
        page.mouse.up()
        page.keyboard.up("Shift")
    with plot.moving_to(-368, 704):
        page.mouse.dblclick(*plot.place(300))


def test_a_phone_moves_and_pinches(plot):
    page = plot.page
    page.set_viewport_size({"width": 390, "height": 800})
    plot.open(f"from={iso(plot.began + 200)}&to={iso(plot.began + 600)}")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    device = page.context.new_cdp_session(page)

    def touch(*fingers):
        starts, ends = (
            [plot.place(second) for second in each] for each in zip(*fingers, strict=True)
        )
        for kind, places in (("touchStart", starts), ("touchMove", ends), ("touchEnd", [])):
            points = [{"x": x, "y": y, "id": n} for n, (x, y) in enumerate(places)]
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    with plot.moving_to(100, 500):
        touch((300, 400))
    with plot.moving_to(200, 400):
        touch((250, 200), (350, 400))
    touch((320, 320))
    page.wait_for_selector(".signal-label output:text-is('unavailable')")


def test_times_are_the_stations_across_a_change_of_the_clocks(plot):
    page = plot.open("from=2025-10-25T23:30:00Z&to=2025-10-26T02:30:00Z").page
    ticks = plot.drawn("plot.layout.xaxis.ticktext", 1)
    assert [each for each in ticks if ":00" in each] == ["02:00 CEST", "02:00 CET", "03:00"]
    page.mouse.move(*plot.place(at("2025-10-26T01:30:30Z") - plot.began))
    assert page.inner_text(".signal-caption")[:16] == "2025-10-26 02:30"
    assert "+01:00" in page.inner_text(".signal-caption")

    page.fill("input[name=from]", "2025-10-26 02:10")
    plot.click("Show")
    page.wait_for_selector(".signal-problem:has-text('skip or repeat 2025-10-26 02:10')")
    page.errors[:] = [error for error in page.errors if "400" not in error]
    page.fill("input[name=from]", "2025-10-26 02:10+02:00")
    plot.click("Show")
    page.wait_for_url("**from=2025-10-26T00:10:00Z&to=2025-10-26T02:30:00Z#signal")


def test_any_day_of_the_calendar_opens_that_day(plot):
    page = plot.open("last=600").page
    day = iso(plot.station.spike + 3 * 86_400)[:10]
    page.click(f".calendar a[aria-label='{day}']")
    page.wait_for_url(f"**day={day}#signal")
    page.wait_for_selector(READY)
    assert page.input_value("input[name=from]") == f"{day} 00:00:00"
    assert page.input_value("input[name=to]") == f"{iso(at(day + 'T00Z') + 86_400)[:10]} 00:00:00"
    assert plot.labels()[0].startswith("no data")


def test_an_outages_page_opens_around_it_and_leads_to_the_form(plot):
    page = plot.open(f"at={iso(plot.began + 310)}", "outage").page
    assert plot.range() == [180, 462]
    plot.click("Zoom out")
    plot.click("Outage")
    assert plot.range() == [180, 462]
    page.get_by_role("link", name="Attribute or exclude this outage").click()
    page.wait_for_url("**/entry?*")
    assert (plot.address()["from"], plot.address()["to"]) == (
        iso(plot.began + 300),
        iso(plot.began + 342),
    )


def test_it_follows_the_present_and_a_refresh_leaves_zoom_focus_and_details(station, tab):
    page = tab.context.browser.new_page()
    page.clock.install()
    plot = Plot(page, station).open()
    _, end = plot.range()

    def refreshed():
        second, before = int(time.time()), page.inner_text("#now")
        station.until(lambda: time.time() > second + 1)
        page.clock.fast_forward(16_000)
        page.wait_for_function(
            "before => document.getElementById('now').innerText !== before", arg=before
        )

    refreshed()
    station.until(lambda: plot.range()[1] > end)

    page.click("#signal summary")
    page.focus(".signal-plot")
    plot.press("ArrowLeft", "+")
    zoomed = plot.range()
    page.evaluate("document.querySelector('.signal figure').isTheSame = true")
    refreshed()
    assert (plot.range(), plot.drawn("plot.isTheSame")) == (zoomed, True)
    assert page.locator(".signal-plot:focus, #signal details[open]").count() == 2
    page.close()


def test_a_refresh_keeps_an_opened_row_and_its_focus_when_others_come_above_it(station, tab):
    def rows(names, count):
        listed = "".join(
            f"<details><summary><a href='{n}'>{n}</a> {count}</summary></details>" for n in names
        )
        return (
            "<script src='refresh.js' defer></script><body data-refresh-seconds='0.1'><p id='stale' hidden></p>"
            f"<main>{'<p>News</p>' * count}<section><h2>{count} down</h2>{listed}</section></main>"
        )

    served = [rows("bc", 0)]
    tab.route("**/made-up", lambda route: route.fulfill(body=served[-1], content_type="text/html"))
    tab.goto(f"{station.url}/made-up")
    tab.focus("summary:has-text('b')")
    tab.keyboard.press("Enter")
    served.append(rows("acb", 1))
    tab.wait_for_selector("text=News")
    assert tab.locator("summary").all_inner_texts() == ["a 1", "c 1", "b 1"]
    assert tab.locator("details[open] > :focus").all_inner_texts() == ["b 1"]
    assert tab.locator("details[open]").count() == 1


def test_the_library_comes_from_its_package_compressed_and_may_be_kept(station):
    request = urllib.request.Request(
        f"{station.url}/plotly.js", headers={"Accept-Encoding": "gzip"}
    )
    with urllib.request.urlopen(request) as answer:
        body, headers = answer.read(), answer.headers
    assert gzip.decompress(body) == (files("plotly") / "package_data/plotly.min.js").read_bytes()
    assert "max-age" in headers["Cache-Control"]
    assert station.get("/plotly.js", **{"If-None-Match": headers["ETag"]})[0] == 304
    assert station.get("/plotly.js")[1][:200].encode() == gzip.decompress(body)[:200]


def test_a_misspelt_parameter_is_refused(station):
    status, text = station.get("/api/v1/signal?link=a&form=2026")
    assert (status, "did you mean" in text) == (400, True)
