import tomllib

import pytest

from monitor.accounting.names import Renames, StreamName
from monitor.config.load import config_from
from monitor.errors import InputError

STATION = """
defaults.tags = { hub = "bergen", band = "ku" }
customers.acme.title = "Acme Shipping AS"
links.main = { customer = "acme", tags = { band = "ka" } }
links.spare = { customer = "acme" }
links.trunk = { customer = "borealis" }
[services.whole]
customer = "acme"
all_of = ["pair", "trunk"]
objectives.contract.availability_percent = 99.9
[services.pair]
any_of = ["MAIN", "spare"]
"""


def settings(text):
    return config_from(tomllib.loads(text))


def test_a_customer_has_links_and_services_and_a_service_needs_links():
    config = settings(STATION)
    assert config.bought_by("acme") == ["main", "spare", "whole"]
    assert config.bought_by("borealis") == ["trunk"]
    assert list(config.services) == ["pair", "whole"]
    assert config.services.links_of("whole") == {"main", "spare", "trunk"}
    assert config.links.settings(StreamName("whole")).objectives["contract"].percent == 0.1
    assert config.links.settings(StreamName("main")).tags == {"hub": "bergen", "band": "ka"}
    with pytest.raises(InputError, match="no customer is called 'acne'; did you mean 'acme'"):
        config.bought_by("acne")


def test_the_defaults_give_a_customer_to_links_that_are_not_listed():
    config = settings('defaults.customer = "acme"\nlinks.a.customer = "other"')
    assert config.bought_by("acme", ["a", "b"]) == ["b"]


def test_a_renamed_link_keeps_its_customer_and_its_place_in_a_service():
    config = settings(STATION).renamed(Renames([(StreamName("main", ""), StreamName("new", ""))]))
    assert config.bought_by("acme") == ["new", "spare", "whole"]
    assert config.services["pair"].members == ("new", "spare")


def test_a_member_that_is_not_listed_is_warned_of_until_it_is_stored():
    config = settings('links.main = {}\nservices.pair.any_of = ["main", "main-backup"]')
    assert config.services["pair"].members == ("main", "main-backup")
    assert config.unknown_links([]) == [
        "services: no link is called 'main-backup' so far; choose from main, pair"
    ]
    assert config.unknown_links([StreamName("main-backup")]) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('services.s.any_of = ["a", "s"]', "its own member: s > s"),
        ('services.s.any_of = ["t"]\nservices.t.all_of = ["s"]', "its own member: s > t > s"),
        ('services.s.any_of = ["a", "A"]', "services.s.any_of: 'a' is there twice"),
        ('services.A.any_of = ["b"]', "services.A: a link is called 'a' too"),
        ("services.s.any_of = []", "services.s.any_of: expected"),
        ('services.s.any_of = "a"', "services.s.any_of: expected a list"),
        ('services.s.customer = "x"', "services.s: a service needs either any_of"),
        ('services.s = { any_of = ["a"], all_of = ["b"] }', "a service needs either any_of"),
        ('services.s = { any_of = ["a"], fade_margin_db = 3 }', "fade_margin_db: unknown setting"),
        ('services.s = { any_of = ["a"], objectives.x.period = "day" }', "s.objectives.x: an obj"),
        ('customers.acme = {}\nlinks.c.customer = "Acme"', "links.c.customer: 'Acme' differs"),
        ('customers.acme.read_token = "x"', "customers.acme.read_token: unknown setting"),
        ('links.c.customer = " "', "links.c: customer is empty"),
        ('links.c.tags = { "a=b" = "c" }', "links.c: the tag 'a=b' has '='"),
        ("links.c.tags = { beam = 3 }", "links.c.tags.beam: expected text"),
        ('links.c.directions.rx.customer = "x"', "rx.customer: this belongs to the whole link"),
    ],
)
def test_mistakes_are_refused_with_their_place(text, message):
    with pytest.raises(InputError, match=message):
        settings("links.a = {}\nlinks.b = {}\n" + text)
