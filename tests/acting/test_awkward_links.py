"""Renamed and retired links, and the repeated hour, on the way from an incident to its entries."""

import json

import pytest

from monitor.errors import InputError
from monitor.times import user_second, zone_named
from monitor.views.incidents import whom
from tests.support.commands import satlink
from tests.support.samples import at
from tests.support.statements import changes


def spoil(desk, link, *outages):
    desk.send(changes(link, *outages, start="2025-01-01T00:00Z", end="2025-01-31T00:00Z"))
    desk.until(lambda: link in desk.get("/incidents?period=2025-01")[1])


def test_every_address_offered_for_a_retired_link_opens(desk):
    spoil(desk, "ended", ("2025-01-10T10:00Z", 60), ("2025-01-10T10:02Z", 60))
    satlink("link", "retire", "ended", "--reason=Contract ended", "--config", desk.config)
    desk.until(lambda: "ended" not in desk.get("/incidents?period=2025-01")[1])
    offered = [
        address
        for page in (desk.open("month-end", period="2025-01"), desk.open("entries", link="ended"))
        for address in page.links
        if "link=ended" in address
    ]
    assert [desk.open(each).status for each in offered] == [200] * 3


def test_an_incident_is_found_by_a_former_name_and_tells_which_causes_it_replaces(desk):
    spoil(desk, "former", ("2025-01-20T10:00Z", 60), ("2025-01-20T10:02Z", 45))
    desk.previewed("former", "2025-01-20T10:02Z", "2025-01-20T10:03Z", "customer").press("save")
    satlink("link", "rename", "former", "latter", "--reason=Moved", "--config", desk.config)
    desk.until(lambda: "latter" in desk.get("/incidents?period=2025-01")[1])
    form = desk.open("entry", link="former", at="2025-01-20T10:00Z", of="incident")
    shown = form.press("preview", effect="equipment").text
    assert "2 outages of latter" in shown
    assert "45 s of this incident has the cause customer, which this replaces" in shown
    assert "replaces" not in form.press("preview", effect="customer").text


def test_the_repeated_hour_can_be_typed_as_the_pages_write_it(desk):
    query = "link=east&from=2025-10-26+02:30:00+CEST&to=2025-10-26+02:30:00+CET"
    answer = json.loads(desk.get(f"/api/v1/signal?{query}")[1])
    assert (answer["start"], answer["end"]) == ("2025-10-26T00:30:00Z", "2025-10-26T01:30:00Z")
    assert user_second("2025-07-01 12:00 cest", zone_named("Europe/Oslo"), 0) == at(
        "2025-07-01T10:00Z"
    )


@pytest.mark.parametrize(
    ("text", "zone"),
    [("2025-07-01 12:00 CET", "Europe/Oslo"), ("2014-10-26 01:30 MSK", "Europe/Moscow")],
)
def test_a_clock_s_name_that_does_not_decide_the_time_is_refused(text, zone):
    with pytest.raises(InputError):
        user_second(text, zone_named(zone), 0)


def test_a_service_is_not_counted_as_a_link():
    assert whom(["a", "b", "a", "pair"], {"pair"}) == "2 links and 1 service"
