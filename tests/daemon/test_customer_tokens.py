"""Everything of the other customer's has "rival" in it, so one word finds any leak."""

import html
import io
import json
import re
import time
import urllib.request
import zipfile
from base64 import b64encode
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest

from monitor.accounting.periods import iso
from monitor.daemon.server import application
from tests.support.commands import satlink
from tests.support.daemon import Daemon
from tests.support.processes import fetch
from tests.support.samples import at, scripted
from tests.support.statements import Station, changes

pytestmark = pytest.mark.xdist_group("customers' tokens")
SETTINGS = """
[storage]
retention_days = 3000
[defaults]
sampling = "on-change"
customer = "acme"
tags = { hub = "bergen" }
[customers.acme]
read_token_file = "acme"
[customers.rival]
title = "Rival Shipping"
read_token_file = "rival"
[links.north]
[links.unheard]
[links.rival-1]
customer = "rival"
tags = { reseller = "rival-resale" }
[links.rival-2]
customer = "rival"
tags = { reseller = "rival-resale" }
[links.rival-3]
customer = "rival"
tags = { reseller = "rival-resale" }
[links.rival-unjudged]
customer = "rival"
[[windows]]
links = ["north", "rival-1"]
start = "03:00"
end = "03:10"
reason = "works"
[[windows]]
links = ["rival-2"]
start = "04:00"
end = "04:10"
reason = "rival's works"
"""
SERVICES = """
[services.rival-chain]
customer = "rival"
all_of = ["rival-1", "rival-2"]
[services.pair]
any_of = ["north", "rival-chain", "rival-unjudged"]
[services.chain]
all_of = ["north", "rival-3"]
"""
SERVER = 'read_token_file = "read"\nwrite_token_file = "write"'
FAILED = "2025-06-10T10:00:00Z"
ACME, READ, WRITE = ({"Authorization": f"Bearer {n}-secret"} for n in ("acme", "read", "write"))


def with_tokens(folder):
    for name in ("acme", "rival", "read", "write"):
        (folder / name).write_text(f"{name}-secret\n")
    return folder


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    folder, now = with_tokens(tmp_path_factory.mktemp("tokens")), int(time.time())
    year = {"start": "2025-05-01T00:00Z", "end": "2025-08-01T00:00Z"}
    links = ("north", "rival-former", "rival-1", "rival-2", "rival-3")
    Station(folder).set(SETTINGS).take(
        [each for link in links for each in changes(link, (FAILED, 100), **year)]
    )
    with Daemon(folder) as daemon:
        daemon.configure(SETTINGS, SERVER)
        config = ("--config", daemon.config)
        satlink("link", "rename", "rival-former", "south", "--reason", "was rival's", *config)
        satlink("close", "--period", "2025-06", "--out", folder / "out", *config)
        daemon.configure(SETTINGS + SERVICES, SERVER)
        daemon.start()
        recent = [each for n in links[2:] + links[:1] for each in scripted("5g 30U", now - 99, n)]
        recent += [{"time": now - n, "link": "rival-unjudged", "level_dbm": -50} for n in (9, 8)]
        recent += [{"time": now, "link": "rival-3", "ber": 7}]
        assert daemon.post(recent, headers=WRITE)[1]["rejected"] == 1
        for kind, more in (("attribution", {"cause": "sun"}), ("exclusion", {}), ("discard", {})):
            for link, reason in (("rival-3", "rival's dish"), ("north", "ice")):
                entry = {"link": link, "start": FAILED, "end": at(FAILED) + 9, "reason": reason}
                if kind != "attribution":
                    entry |= {"start": at(FAILED) + 50, "end": at(FAILED) + 60}
                if kind == "discard":
                    entry |= {"start": now - 99, "end": now - 97}
                status, answer = daemon.post(entry | more, f"/api/v1/{kind}s", WRITE)
                assert status == 201, answer
        daemon.recently = iso(now - 90)
        yield daemon


def every_route(station):
    listed = json.loads(station.get("/api/v1/statements", **READ)[1])["statements"]
    fillings = {
        "kind": ["exclusion", "attribution", "discard"],
        "digest": [each["digest"] for each in listed],
        "id": ["1"],
        "link": ["north", "rival-1"],
        "operation": ["rename", "retire", "reinstate"],
    }
    for route in application(SimpleNamespace()).router.routes():
        paths = [route.resource.canonical]
        for name in re.findall(r"\{(\w+)\}", paths[0]):
            paths = [path.replace(f"{{{name}}}", each) for path in paths for each in fillings[name]]
        yield from ((route.method, path) for path in paths if route.method != "HEAD")


def raw(station, path, headers):
    request = urllib.request.Request(station.url + path, headers=headers)
    try:
        answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    except urllib.error.HTTPError as error:
        answer = error
    with answer:
        body = answer.read()
    if answer.headers.get_content_type() == "application/zip":
        files = zipfile.ZipFile(io.BytesIO(body))
        body = b"".join(name.encode() + files.read(name) for name in files.namelist())
    return answer.status, str(answer.headers) + body.decode(errors="replace")


def leaks(text):
    found = re.finditer(r"(?<!ar)rival", text, re.IGNORECASE)
    return [text[max(each.start() - 60, 0) : each.end() + 60] for each in found][:3]


def questions(station):
    links = ("north", "south", "pair", "chain", "unheard", "rival-1", "RIVAL-1", "ival-1", "")
    yield from ({}, {"period": "2025-06"}, {"state": "down"}, {"tag": "hub"}, {"q": "ival"})
    yield from ({"customer": name} for name in ("acme", "rival", "rivl"))
    yield from ({"tag": tag} for tag in ("reseller", "reseller=rival-resale", "resell"))
    yield from ({"link": link} for link in links)
    yield [("link", "north"), ("link", "rival-1")]
    yield from ({"link": n, "at": t} for n in links[:6] for t in (FAILED, station.recently))
    yield from ({"link": link, "from": FAILED, "to": "2025-06-11"} for link in links[:6])
    yield from ({"format": form} for form in ("text", "html", "csv"))
    yield from ({"format": "csv", "table": t} for t in ("outages", "incidents", "totals", "doubts"))


def test_no_route_tells_a_customer_of_another(station):
    answered, told_operators = set(), set()
    for method, path in every_route(station):
        if method != "GET":
            body, kind = b"{}", {"Content-Type": "application/json"}
            status, text = fetch(station.url + path, body, ACME | kind)
            assert (status, leaks(text)) == (403, []), path
            continue
        for query in [{}] if path.endswith(".js") else questions(station):
            status, text = raw(station, asked := f"{path}?{urlencode(query)}", ACME)
            assert status < 500, asked
            assert leaks(text) == [] or path == "/plotly.js", asked
            if status == 200 and "north" in text:
                answered.add(path)
        if leaks(raw(station, path, READ)[1]):
            told_operators.add(path)
    assert answered >= {
        *("/", "/link", "/outage", "/incident", "/incidents", "/metrics", "/api/v1/report"),
        *("/api/v1/incidents", "/api/v1/signal", "/api/v1/links", "/api/v1/attributions"),
    }
    assert told_operators >= {"/", "/metrics", "/statements", "/api/v1/report", "/api/v1/discards"}


def test_every_link_on_a_customers_pages_works_for_it(station):
    waiting, seen, kinds = ["./"], set(), set()
    while waiting:
        status, text = raw(station, f"/{(path := waiting.pop()).removeprefix('./')}", ACME)
        assert (status, leaks(text)) == (200, []), path
        kinds.add(path.partition("?")[0])
        assert 'action="entry"' not in text
        for link in map(html.unescape, re.findall(r'<a [^>]*href="([^"#]+)', text)):
            if "day=" not in link and link not in seen and not path.startswith("api/"):
                seen.add(link)
                waiting.append(link)
    assert kinds >= {"link", "outage", "incident", "incidents", "statements", "api/v1/report"}


def test_a_shared_incident_has_only_the_customers_links(station):
    def incident(token):
        (found,) = json.loads(station.get("/api/v1/incidents?period=2025", **token)[1])["incidents"]
        return found

    assert (incident(READ)["common"]["links"], incident(ACME)["common"]["links"]) == (5, 2)
    assert incident(ACME)["links"] == ["chain", "north", "south"]


def test_a_services_figures_are_the_same_whoever_reads(station):
    own, whole = (
        json.loads(station.get("/api/v1/report?link=chain&period=2025-06", **token)[1])["streams"]
        for token in (ACME, READ)
    )
    assert own[0]["total"] == whole[0]["total"]
    assert own[0]["total"]["unavailable_seconds_by_cause"]["sun"] == 9
    assert [each["name"] for each in own[0]["service"]["members"]] == ["north", "(other link 3)"]


def test_anothers_link_looks_like_one_that_does_not_exist(station):
    for path in ("/link", "/incident", "/api/v1/report", "/api/v1/signal", "/api/v1/incidents"):
        there, not_there = (station.get(f"{path}?link=rival-{n}", **ACME) for n in (1, 9))
        assert (there, there[0] in (400, 404)) == (not_there, True)


def test_a_customer_gets_its_own_statements(station):
    basic = {"Authorization": f"Basic {b64encode(b'anyone:acme-secret').decode()}"}
    (own,) = json.loads(station.get("/api/v1/statements", **basic)[1])["statements"]
    every = json.loads(station.get("/api/v1/statements", **READ)[1])["statements"]
    found = {
        each["customer"]: raw(station, f"/api/v1/statements/{each['digest']}", ACME)[0]
        for each in every
    }
    assert (own["customer"], found) == ("acme", {"acme": 200, "rival": 404})


def test_a_merge_does_not_hand_an_unlisted_link_to_another_customer(station):
    asked = {"new_link": "south", "reason": "moved"}
    status, answer = station.post(asked, "/api/v1/links/rival-1/rename", WRITE)
    assert (status, "'south' belongs to 'acme' by [defaults]" in answer["error"]) == (400, True)


def test_leaving_the_token_out_gains_nothing(daemon):
    with_tokens(daemon.config.parent)
    daemon.start(SETTINGS)
    assert "customers have tokens and the station has none" in daemon.output()
    assert [
        daemon.get("/", **headers)[0]
        for headers in ({}, {"Host": "portal.example"}, {"Authorization": "Bearer revoked"})
    ] == [200, 401, 401]
    assert daemon.post({"link": "north", "lock": True}, headers=ACME)[0] == 403
    daemon.stop()
    daemon.configure(SETTINGS, 'write_token_file = "write"')
    daemon.start()
    assert [daemon.get("/", **headers)[0] for headers in ({}, WRITE, ACME)] == [401, 200, 200]
    (daemon.config.parent / "acme").write_text("new")
    daemon.reload(SETTINGS)
    assert daemon.get("/", **ACME)[0] == 401


@pytest.mark.parametrize(
    ("same_as", "said"), [("acme", "'acme' has it too"), ("read", "station's")]
)
def test_a_token_that_two_share_is_refused(tmp_path, same_as, said):
    (with_tokens(tmp_path) / "rival").write_text(f"{same_as}-secret")
    (path := tmp_path / "satlink.toml").write_text(f"{SETTINGS}\n[server]\n{SERVER}")
    error = satlink("check", "--config", path, status=2).err
    assert "customers.rival.read_token" in error
    assert said in error
