"""One daemon for all these tests. Each works on links or days of its own."""

import json
import urllib.request
from html.parser import HTMLParser
from urllib.parse import urlencode

import pytest

from tests.support.daemon import Daemon
from tests.support.processes import fetch
from tests.support.statements import Station, changes

REMOTES = [f"remote-{n:02}" for n in range(12)]
_CONTRACT = "availability_percent = 99.99\nfee = 1000\ncredit_tiers = [[99.99, 10]]\n"
SETTINGS = f"""timezone = "Europe/Oslo"
[storage]
retention_days = 3000
[defaults]
sampling = "on-change"
[links.west]
customer = "acme"
[links.east]
customer = "acme"
[services.chain]
customer = "acme"
all_of = ["west", "east"]
[services.chain.objectives.contract]
{_CONTRACT}
[links.west.objectives.window]
limit_s = 100
rolling_days = 30
[links."<b>odd</b>"]
customer = "rival"
[links.unheard]
customer = "rival"
[links.by-mouse.objectives.window]
limit_s = 100
rolling_days = 30
[links.by-keys.objectives.window]
limit_s = 100
rolling_days = 30
[links.billed]
customer = "mid-month"
objectives.contract = {{ availability_percent = 99.9, start_day = 15 }}
[links.calm]
tags = {{ hub = "bergen" }}
""" + "".join(f'[links.{name}]\ntags = {{ hub = "bergen" }}\n' for name in REMOTES)


class Form(HTMLParser):
    """A page, and the fields that a browser would send from it."""

    def __init__(self, daemon, path, status, html):
        super().__init__()
        self.daemon, self.path, self.status, self.html = daemon, path, status, html
        self.fields, self.links, self.text = {}, [], ""
        self.feed(html.rpartition("</style>")[2])
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "input" and (given.get("type") != "radio" or "checked" in given):
            self.fields[given["name"]] = given.get("value", "")
        self.links += [given["href"]] if "href" in given else []
        self.text += " " * (tag in ("td", "th", "dd", "dt", "small"))

    def handle_data(self, data):
        self.text += data

    def press(self, button, headers=None, **typed):
        body = urlencode(self.fields | typed | {"do": button}).encode()
        answer = fetch(f"{self.daemon.url}/{self.path}", body, headers)
        return Form(self.daemon, self.path, *answer)


class Desk(Daemon):
    def open(self, path, **query):
        answer = self.get(f"/{path}{'?' * bool(query)}{urlencode(query)}")
        return Form(self, path.partition("?")[0], *answer)

    def previewed(self, link, start, end, effect, **more):
        form = self.open("entry", link=link, **{"from": start, "to": end}, **more)
        return form.press("preview", effect=effect, reason="Ice <i>", author="kari")

    def listed(self, kind):
        return json.loads(self.get(f"/api/v1/{kind}")[1])

    def download(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/{path}", timeout=120) as response:
            return response.read()


def _samples():
    year = {"start": "2025-01-01T00:00Z", "end": "2025-12-31T00:00Z"}
    hub = [f"2025-05-31T21:59:3{n % 3}Z" for n in range(len(REMOTES))]
    return [
        *changes("west", ("2025-03-31T21:55Z", 600), ("2025-08-10T10:00Z", 400), **year),
        *changes("east", ("2025-10-26T01:10Z", 60), **year),
        *changes("<b>odd</b>", ("2025-08-12T10:00Z", 30), **year),
        *changes("two-way", ("2025-05-05T10:00Z", 50), ("2025-05-20T10:00Z", 50), **year),
        *changes("two-way", direction="tx", **year),
        *changes("plain", *((f"2025-02-{day:02}T10:00Z", 90) for day in range(1, 9)), **year),
        *changes("calm", **year),
        *changes("billed", ("2025-09-10T10:00Z", 40), ("2025-10-10T10:00Z", 40), **year),
        *changes("bench", ("2025-02-15T10:00Z", 40), **year),
        *(
            sample
            for n, name in enumerate(REMOTES)
            for sample in changes(name, (hub[n], 100 + 10 * n), **year)
        ),
    ]


@pytest.fixture(scope="package")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("desk")
    Station(folder).set(SETTINGS).take(_samples())
    with Desk(folder) as daemon:
        yield daemon.start(SETTINGS)
