"""Error replies, broken replies and version 3, with gufo-snmp and without it."""

import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from simulators.snmp_agent import NO_SUCH_NAME, Response, failure
from tests.support.inlet import running
from tests.support.processes import ROOT
from tests.support.snmp import USERS, Relay, Snmpd, fake_agent, listening, terminals, under

TOO_BIG, GEN_ERR = 1, 5
MODEM = under("1.3.6.1.4.1.27338.5.5.3.3", {"1.0": 2, "2.0": 112, "4.0": 250})
LOCK, SNR, _ = MODEM
ATEME = {"profile": "ateme-dr5000", "version": "2c"}


@pytest.fixture(params=["with gufo-snmp", "without"])
def library(request, monkeypatch):
    if request.param == "without":
        monkeypatch.delitem(sys.modules, "monitor.sources.snmp_fast_client", raising=False)
        monkeypatch.setitem(sys.modules, "gufo.snmp", None)
    else:
        pytest.importorskip("gufo.snmp")


def failing(oid, status, names_it=True):
    def quirk(request, usual):
        if oid not in request.oids:
            return usual
        # The values are left in, as some agents do. They must not be believed.
        return usual._replace(status=status, blamed=(request.oids.index(oid) + 1) * names_it)

    return quirk


@pytest.mark.parametrize(
    ("status", "names_it", "remarks"),
    [(GEN_ERR, True, 1), (GEN_ERR, False, 1), (NO_SUCH_NAME, True, 0)],
)
async def test_an_error_for_one_oid_costs_only_its_field(status, names_it, remarks, library):
    async with (
        fake_agent(MODEM, quirk=failing(SNR, status, names_it)) as agent,
        running(agent.source(**ATEME)) as inlet,
    ):
        assert (await inlet.next_fields()).keys() == {"lock", "ber"}
        agent.quirk = None
        await inlet.until(lambda: "esn0_db" in inlet.rows[-1][2])
    assert (
        inlet.remarks
        == [f"the device answers OID {SNR} with genErr, so that value is left out"] * remarks
    )


async def test_an_error_for_lock_gives_no_sample_and_is_named(library):
    async with (
        fake_agent(MODEM, quirk=failing(LOCK, GEN_ERR)) as agent,
        running(agent.source(**ATEME)) as inlet,
    ):
        await inlet.until(lambda: "genErr" in inlet.detail)
    assert inlet.detail == f"the device answers OID {LOCK} for lock with genErr"
    assert (inlet.up, inlet.rows) == (False, [])


async def test_a_reply_that_is_too_big_is_asked_for_in_parts_from_then_on(library):
    def small(request, usual):
        return Response([], TOO_BIG) if len(request.oids) > 2 else usual

    async with fake_agent(MODEM, quirk=small) as agent, running(agent.source(**ATEME)) as inlet:
        await inlet.until(lambda: len(inlet.rows) >= 3)
    assert all(row[2].keys() == {"lock", "esn0_db", "ber"} for row in inlet.rows)
    assert len(agent.requests[-1].oids) + len(agent.requests[-2].oids) == 3


async def test_a_hub_that_failed_every_request_is_soon_read_whole_again():
    objects = terminals({n: (f"r{n}", 1, 5) for n in range(200)})
    table = {"profile": "newtec-terminals", "index": "*", "link": "{name}", "timeout_s": 5}
    async with fake_agent(objects) as hub, running(hub.source(**table)) as inlet:
        await inlet.until(lambda: len({row[0] for row in inlet.rows}) == 200)
        hub.quirk = lambda request, usual: failure(request, GEN_ERR, 1)
        await inlet.until(lambda: "genErr" in inlet.detail)
        # Walks go on failing, so a row that was taken for gone would not be found again.
        hub.quirk = lambda request, usual: (
            usual if request.oids[0] in objects else failure(request, GEN_ERR, 1)
        )
        since = len(inlet.rows)
        await inlet.until(lambda: len({row[0] for row in inlet.rows[since:]}) == 200)


@pytest.mark.parametrize("binding", ["3000", "308200", "300606012b028400"])
async def test_a_broken_binding_shows_as_down_until_the_agent_is_well(library, binding, capfd):
    async with fake_agent(MODEM) as agent, running(agent.source(**ATEME)) as inlet:
        await inlet.next_fields()
        agent.quirk = lambda request, usual: Response([bytes.fromhex(binding)])
        await inlet.until(lambda: inlet.up is False)
        agent.quirk = None
        assert (await inlet.next_fields())["lock"] == 0
    assert "panicked" not in capfd.readouterr().err


@pytest.fixture
def snmpd(tmp_path, monkeypatch):
    monkeypatch.setenv("AUTH", "auth-s3cret")
    monkeypatch.setenv("PRIV", "priv-s3cret")
    with Snmpd(tmp_path) as agent:
        agent.serve(MODEM)
        yield agent.start()


def login(user):
    """The users are named for their protocols."""
    auth, _, privacy = user.partition("-")
    keys = {"profile": "ateme-dr5000", "username": user, "auth": auth, "auth_password_env": "AUTH"}
    return keys | ({"privacy": privacy, "privacy_password_env": "PRIV"} if privacy else {})


async def test_each_protocol_of_version_3(snmpd):
    sources = [snmpd.source(**login(user), name=user) for user in USERS.keys() - {"monitor"}]
    wrong = snmpd.source(**login("sha1-aes192-cisco") | {"privacy": "aes192"})
    async with running(*sources, wrong) as (*inlets, refused):
        await refused.until(lambda: all(each.rows for each in inlets) and refused.up is False)
    assert {each.rows[0][2]["lock"] for each in inlets} == {0}
    assert refused.rows == []


@pytest.mark.parametrize("drops_the_flag", [False, True])
async def test_a_changed_reply_is_not_believed_in_version_3(drops_the_flag, snmpd):
    def says_locked(reply):
        changed = reply.replace(b"\x03\x01\x00\x02\x01\x02", b"\x03\x01\x00\x02\x01\x01")
        altered.append(changed != reply)
        flags = b"\x04\x01%c\x02\x01\x03"
        return changed.replace(flags % 1, flags % 0) if drops_the_flag else changed

    altered = []
    async with (
        listening(Relay(snmpd.port)) as relay,
        running(snmpd.source(**login("sha512"), port=relay.port)) as inlet,
    ):
        await inlet.next_fields()
        relay.alter = says_locked
        await inlet.until(lambda: inlet.up is False and any(altered))
        assert "no authentic answer" in inlet.detail
        relay.alter = bytes
        await inlet.next_fields()
    assert {row[2]["lock"] for row in inlet.rows} == {0}


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("darwin", "arm64", "3.13", True),
        ("linux", "armv7l", "3.11", False),
        ("linux", "x86_64", "3.15", False),
        ("darwin", "arm64", "3.14", False),
        ("darwin", "x86_64", "3.12", False),
    ],
)
def test_a_plain_install_brings_gufo_snmp_where_it_has_a_wheel(system, machine, python, has_wheel):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (gufo,) = (Requirement(each) for each in project["dependencies"] if "gufo" in each)
    place = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    assert gufo.marker.evaluate(place | {"platform_python_implementation": "CPython"}) == has_wheel
