"""In Chromium: from an incident through zoom to an attribution, and the budget that it gives back."""

import time
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.support.samples import at, scripted

OUTAGE_S = 120


@pytest.fixture
def outage_of(desk):
    def began(link):
        start = int(time.time()) - 900
        desk.send(scripted(f"300g {OUTAGE_S}U 400g", start - 300, link))
        desk.until(lambda: link in desk.get("/incidents")[1])
        return start

    return began


def budget_row(page):
    return page.locator("tr", has=page.locator("th:text-is('window')")).inner_text()


def range_of(page):
    """As the plot offers it to the form, once it has been drawn."""
    page.wait_for_selector(".signal-plot[aria-busy=false]")
    query = parse_qs(urlsplit(page.get_attribute(".signal-entry", "href")).query)
    return at(query["from"][0]), at(query["to"][0])


def zoomed_range(page, former):
    page.wait_for_url(lambda url: "from=" in url)
    start, end = range_of(page)
    assert end - start < former[1] - former[0]
    return start, end


def assert_previewed(page):
    row = page.locator(".budgets tr", has_text="window").last
    assert "20 s over" in row.locator("[data-title=Before]").inner_text()
    assert "1 min 40 s left" in row.locator("[data-title=After]").inner_text()


def assert_given_back(desk, page, link, chosen):
    page.wait_for_selector(".calendar")
    assert "1 min 40 s left" in budget_row(page)
    (made,) = (each for each in desk.listed("attributions") if each["link"] == link)
    assert (at(made["start"]), at(made["end"])) == chosen
    assert (made["cause"], made["reason"], made["author"]) == ("customer", "Power cut", "kari")
    page.get_by_role("link", name="Entries of this link").press("Enter")
    assert "Power cut" in page.inner_text("main table")


def test_by_mouse(desk, page, outage_of):
    began = outage_of("by-mouse")
    page.goto(f"{desk.url}/link?link=by-mouse")
    assert "20 s over" in budget_row(page)
    page.get_by_role("link", name="Incidents", exact=True).click()
    page.locator("tr", has_text="by-mouse").get_by_role("link").first.click()
    page.wait_for_url("**/incident?*")
    page.locator("#outages tbody a").first.click()
    page.wait_for_url("**/outage?*")

    first = range_of(page)
    page.locator(".signal-plot").scroll_into_view_if_needed()
    box = page.locator(".signal-plot").bounding_box()
    height = box["y"] + 60
    page.mouse.move(box["x"] + 0.2 * box["width"], height)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.85 * box["width"], height, steps=4)
    page.mouse.up()
    start, end = zoomed_range(page, first)
    assert start <= began < began + OUTAGE_S <= end

    page.get_by_role("link", name="Attribute or exclude this range").click()
    page.get_by_role("radio", name="Customer").check()
    page.get_by_label("Reason").fill("Power cut")
    page.get_by_label("Author").fill("kari")
    page.get_by_role("button", name="Show the effect").click()
    assert_previewed(page)
    page.get_by_role("button", name="Save the attribution").dblclick()
    page.get_by_role("link", name="See the budgets").click()
    assert_given_back(desk, page, "by-mouse", (start, end))


def test_by_keyboard_alone(desk, page, outage_of):
    def tab_to(selector):
        target = page.locator(selector).first
        target.wait_for()
        for _ in range(100):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {selector}")

    def enter(selector=None):
        if selector:
            tab_to(selector)
        with page.expect_navigation():
            page.keyboard.press("Enter")

    began = outage_of("by-keys")
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{desk.url}/incidents")
    enter("tr:has-text('by-keys') a")
    enter("#outages tbody a")

    first = range_of(page)
    tab_to(".signal-plot")
    for key in ("n", "Enter", "n", "Enter"):
        page.keyboard.press(key)
    start, end = zoomed_range(page, first)
    assert start <= began < began + OUTAGE_S <= end

    enter(".signal-entry")
    tab_to("input[type=radio]")
    for _ in range(3):
        page.keyboard.press("ArrowDown")
    for name, text in (("reason", "Power cut"), ("author", "kari")):
        tab_to(f"input[name={name}]")
        page.keyboard.type(text)
    enter()
    assert_previewed(page)
    page.wait_for_selector("#effect:focus")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    enter("button[value=save]")
    enter(".done a")
    assert_given_back(desk, page, "by-keys", (start, end))
