"""OIDs and values here are written out from the devices' MIBs, not taken from the profiles."""

import re
import socket

import pytest
from pytest import approx

from monitor.sources.snmp_profile import load_profile, shipped_profiles
from tests.support.commands import satlink
from tests.support.inlet import running
from tests.support.processes import SATLINK_SIM, Server
from tests.support.snmp import Snmpd, terminals, under


def cdm570(alarms, level, ebn0):
    return under(
        "1.3.6.1.4.1.6247.24.1.3", {"1.3.0": alarms, "2.1.0": 48, "2.4.0": level, "2.5.0": ebn0}
    )


def newtec(alarm, frames, errored):
    counters = {
        "5.1.10.2": ("counter", frames),
        "5.1.11.2": ("counter", 5),
        "5.1.12.2": ("counter", errored),
    }
    return under(
        "1.3.6.1.4.1.5835.5.2.3300.1",
        {"2.1.6.2": alarm, "2.1.6.1": 1 - alarm, "5.1.4.2": 1234} | counters,
    )


def novra(lock, level, uncorrected, ber, cn):
    return under(
        "1.3.6.1.4.1.10894.1.1.1.2.2.6",
        {"1.0": lock, "2.0": lock, "3.0": level, "4.0": uncorrected, "5.0": ber, "6.0": cn},
    )


def ayecka(status, level, esn0):
    return under(
        "1.3.6.1.4.1.27928.101.1.2.4",
        {
            "11.0": status,
            "13.0": int(status > 2),
            "3.0": level,
            "4.0": esn0,
            "5.0": ("gauge", 9),
            "15.0": ("gauge", 3),
        },
    )


def ateme(locked, snr, ber):
    return under(
        "1.3.6.1.4.1.27338.5.5.3.3", {"1.0": locked, "2.0": snr, "3.0": 40, "4.0": ber, "5.0": 77}
    )


def dvb_rcs(lock, ber, cn, level):
    readings = under("2.2.2.1", {"14.2": ber, "15.2": cn, "16.2": level})
    return under("1.3.6.1.2.1.10.239.1", {"1.6.3.0": lock} | readings)


def idirect(state, snr):
    return under("1.3.6.1.4.1.13732.1", {"1.1.1.12.2": state, "4.3.1.2.2": "99", "4.4.1.2.2": snr})


def uhp_hub(state, cn):
    columns = {"9.2": state, "6.2": ("gauge", cn), "8.2": ("gauge", 140), "5.2": ("counter", 6)}
    return under("1.3.6.1.4.1.8000.22.5.4", columns)


def dialog(state, esn0, level):
    counters = {"7.2": ("counter", 5000), "9.2": ("counter", 3), "10.2": ("counter", 1)}
    return under(
        "1.3.6.1.4.1.5835.5.2.3200.1.1.1", {"2.2": state, "3.2": esn0, "4.2": level} | counters
    )


def cisco(state):
    readings = {"1.1.5.1": "10.0", "1.1.6.1": "1.6", "1.1.7.1": "-40", "1.1.12.1": "42277"}
    return under("1.3.6.1.4.1.1429.2.2.5.5.3", {"2.1.3.1": state} | readings)


def arris(state):
    return under("1.3.6.1.4.1.1166.1.621.11", {"1.0": state, "8.0": 88, "9.0": -475, "10.0": 150})


def pbi(state):
    values = {"1.0": state, "6.0": 360, "7.0": 8, "8.0": 163, "9.0": 115}
    return under("1.3.6.1.4.1.1070.3.1.1.104.1.1", values)


def uhp_terminal(state):
    values = {"5.2.1.0": state, "2.1.0": 135, "2.3.0": ("gauge", 119), "3.1.0": 0}
    return under("1.3.6.1.4.1.8000.22", values)


def terra(state, level, snr, ratio):
    values = {"1.0": state, "2.0": level, "3.0": snr, "5.0": ratio}
    return under("1.3.6.1.4.1.30631.1.17.1.2", values)


def locked_then_not(device, states, readings):
    return [(device(state), {"lock": int(state == states[0])} | readings) for state in states]


# The first state of each, and both of Terra's, hold values that LibreNMS captured from real devices.
CAPTURED = {
    "cisco-d9854": locked_then_not(
        cisco, [3, 2], {"esn0_db": 10, "level_dbm": -40, "errored_blocks_total": 42_277}
    ),
    "arris-dsr": locked_then_not(arris, [0, 2], {"level_dbm": -47.5, "esn0_db": 15}),
    "pbi-dch4000p": locked_then_not(pbi, [1, 0], {"level_dbm": -36, "esn0_db": 16.3}),
    "uhp-terminal": locked_then_not(uhp_terminal, [17, 8], {"level_dbm": -11.9, "esn0_db": 13.5}),
    "terra-sdi480": [
        (terra("Locked", 481, 138, "<3.6E-10"), {"lock": 1, "level_dbm": -60.65, "esn0_db": 13.8}),
        (terra("Unlocked", 291, 0, "-"), {"lock": 0, "level_dbm": -79.65, "esn0_db": 0}),
    ],
}


def ds1(status, ses, uas):
    counts = {"7.1.3.2": ("gauge", ses), "7.1.5.2": ("gauge", uas), "7.1.7.2": ("gauge", 4)}
    return under("1.3.6.1.2.1.10.18", {"6.1.10.2": status} | counts)


def sonet(status, ses, uas):
    return under(
        "1.3.6.1.2.1.10.39.2.1.1.1",
        {"2.2": status, "4.2": ("gauge", ses), "5.2": ("gauge", 4), "6.2": ("gauge", uas)},
    )


STATES = CAPTURED | {
    "idirect": [
        (idirect(1, "9.25"), {"lock": 1, "esn0_db": 9.25}),
        (idirect(2, "9.25"), {"lock": 0, "esn0_db": 9.25}),
    ],
    "uhp-hub": [
        (uhp_hub(1, 87), {"lock": 1, "esn0_db": 8.7, "errored_blocks_total": 6}),
        (uhp_hub(2, 0), {"lock": 0, "esn0_db": 0, "errored_blocks_total": 6}),
    ],
    "newtec-terminals": [
        (terminals({2: ("oslo", 1, 1234)}), {"lock": 1, "esn0_db": 12.34}),
        (terminals({2: ("oslo", 0, -1000)}), {"lock": 0, "esn0_db": -10}),
    ],
    "newtec-dialog": [
        (
            dialog(0, 812, -455),
            {
                "lock": 1,
                "esn0_db": 8.12,
                "level_dbm": -45.5,
                "blocks_total": 5000,
                "errored_blocks_total": 3,
            },
        ),
        (dialog(2, "NA", "NA"), {"lock": 0, "blocks_total": 5000, "errored_blocks_total": 3}),
    ],
    "comtech-cdm570": [
        (cdm570(0, -47, 93), {"lock": 1, "defect": 0, "level_dbm": -47, "esn0_db": 9.3}),
        (cdm570(1, -80, 999), {"lock": 0, "defect": 0, "level_dbm": -80}),
        (cdm570(15, -47, 93), {"lock": 1, "defect": 1, "level_dbm": -47, "esn0_db": 9.3}),
    ],
    "newtec": [
        (
            newtec(0, 2**32 - 100, 2),
            {"lock": 1, "blocks_total": 2**32 - 100, "errored_blocks_total": 2},
        ),
        (newtec(1, 400, 9), {"lock": 0, "blocks_total": 2**32 + 400, "errored_blocks_total": 9}),
    ],
    "novra-s400": [
        (
            novra(1, "-45.3", "12", "2.10E-07", "9.8"),
            {
                "lock": 1,
                "defect": 0,
                "level_dbm": -45.3,
                "errored_blocks_total": 12,
                "ber": 2.1e-7,
                "esn0_db": 9.8,
            },
        ),
        (
            novra(0, "< 70", "12", "0.00E+00", "< 3"),
            {
                "lock": 0,
                "defect": 1,
                "level_dbm": -70,
                "errored_blocks_total": 12,
                "ber": 0,
                "esn0_db": 3,
            },
        ),
        (novra(1, "", "", "", ""), {"lock": 0, "defect": 0}),
    ],
    "ayecka-sr1": [
        (
            ayecka(0, -412, 87),
            {"lock": 1, "defect": 0, "level_dbm": -41.2, "esn0_db": 8.7, "errored_blocks_total": 3},
        ),
        (
            ayecka(3, -900, 0),
            {"lock": 0, "defect": 1, "level_dbm": -90, "esn0_db": 0, "errored_blocks_total": 3},
        ),
    ],
    "cisco-dsg": [
        ({"1.3.6.1.4.1.1429.2.2.5.5.3.1.1.14.1": 2}, {"lock": 1}),
        ({"1.3.6.1.4.1.1429.2.2.5.5.3.1.1.14.1": 1}, {"lock": 0}),
    ],
    "ateme-dr5000": [
        (ateme(1, 112, 250), {"lock": 1, "esn0_db": 11.2, "ber": 2.5e-6}),
        (ateme(2, 0, 0), {"lock": 0, "esn0_db": 0, "ber": 0}),
    ],
    "dvb-rcs": [
        (dvb_rcs(1, -8, 104, -433), {"lock": 1, "ber": 1e-8, "esn0_db": 10.4, "level_dbm": -43.3}),
        (dvb_rcs(0, -8, 104, -500), {"lock": 0, "ber": 1e-8, "esn0_db": 10.4}),
    ],
    "ds1": [
        (ds1(1, 8, 0), {"defect": 0, "errored_blocks_total": 4}),
        (ds1(2, 8, 0), {"defect": 0, "errored_blocks_total": 4, "ses": 0}),
        (ds1(64 + 32, 8, 0), {"defect": 1, "errored_blocks_total": 4, "ses": 0}),
        (ds1(8192, 8, 0), {"defect": 1, "errored_blocks_total": 4, "ses": 0}),
    ],
    "sonet": [
        (sonet(1, 5, 0), {"defect": 0, "errored_bits_total": 4}),
        (sonet(4, 5, 0), {"defect": 1, "errored_bits_total": 4, "ses": 0}),
        (sonet(8, 5, 0), {"defect": 0, "errored_bits_total": 4, "ses": 0}),
    ],
}


@pytest.fixture
def agent(tmp_path):
    with Snmpd(tmp_path / "agent") as server:
        server.serve(ateme(1, 112, 250))
        yield server.start()


@pytest.mark.parametrize("profile", shipped_profiles())
async def test_each_profile_locked_unlocked_and_silent(profile, agent):
    assert load_profile(profile).facts
    assert "not on hardware" in load_profile(profile).tried
    assert ("captured from a real" in load_profile(profile).tried) == (profile in CAPTURED)
    agent.serve(STATES[profile][0][0])
    async with running(agent.source(profile=profile, index=2)) as inlet:
        for objects, fields in STATES[profile]:
            agent.serve(objects)
            assert await inlet.next_fields() == approx(
                fields, rel=1e-6 if profile == "novra-s400" else 1e-12
            )
        agent.stop()
        count = len(inlet.rows)
        await inlet.until(lambda: inlet.up is False)
        assert (len(inlet.rows), inlet.refusals) == (count, [])


async def test_version_3_and_an_agent_that_restarts(agent, monkeypatch):
    monkeypatch.setenv("AUTH", "auth-s3cret")
    monkeypatch.setenv("PRIV", "priv-s3cret")
    login = {
        "username": "monitor",
        "auth": "sha256",
        "auth_password_env": "AUTH",
        "privacy_password_env": "PRIV",
    }
    async with running(agent.source(profile="ateme-dr5000", version=3, **login)) as inlet:
        assert (await inlet.next_fields())["lock"] == 1
        agent.stop()
        agent.serve(ateme(2, 0, 0))
        agent.start()
        assert (await inlet.next_fields())["lock"] == 0
    async with running(
        agent.source(profile="ateme-dr5000", **login | {"auth_password_env": "PRIV"})
    ) as inlet:
        await inlet.until(lambda: inlet.up is False)
        assert "password" in inlet.detail


@pytest.mark.parametrize("version", ["1", "2c"])
async def test_an_absent_oid_costs_only_its_field_unless_that_is_lock(version, agent):
    objects = ateme(1, 112, 250)
    agent.serve({oid: value for oid, value in objects.items() if not oid.endswith(".2.0")})
    async with running(agent.source(profile="ateme-dr5000", version=version)) as inlet:
        assert (await inlet.next_fields()).keys() == {"lock", "ber"}
        agent.serve({oid: value for oid, value in objects.items() if not oid.endswith(".1.0")})
        await inlet.until(lambda: inlet.up is False)
        assert "for lock" in inlet.detail


async def test_a_users_own_profile_tests_no_reading_values_before_scaling(agent, tmp_path):
    oid = "1.3.6.1.4.1.6247.25.1.8.2.1.1.7"
    (tmp_path / "cdd564.toml").write_text(
        f'[fields.ber]\nsource = ".{oid}.{{index}}"\nscale = 1e-10\nmeans_unlocked = [2147483647]'
    )
    agent.serve({f"{oid}.3": 48_000})
    async with running(agent.source(profile="cdd564.toml", index=3), folder=tmp_path) as inlet:
        assert await inlet.next_fields() == approx({"ber": 4.8e-6})
        agent.serve({f"{oid}.3": 2147483647})
        assert await inlet.next_fields() == {"lock": 0}


async def test_a_dead_device_gets_one_request_at_a_time_and_delays_no_other(agent):
    with socket.socket(type=socket.SOCK_DGRAM) as dead:
        dead.bind(("127.0.0.1", 0))
        dead.setblocking(False)
        silent = agent.source(profile="newtec", port=dead.getsockname()[1], timeout_s=60)
        async with running(silent, silent | {"index": 2}, agent.source(profile="ateme-dr5000")) as (
            *_,
            live,
        ):
            await live.until(lambda: len(live.rows) == 4)
        first = live.rows[0][1]
        assert [row[1] - first for row in live.rows] == [n * 10**9 for n in range(4)]
        assert first % 10**9 == 0
        assert dead.recv(999)
        with pytest.raises(BlockingIOError):
            dead.recv(999)


def test_a_probe_shows_the_reading_the_sample_and_the_verdict(agent, tmp_path):
    def probe(more, status=0):
        source = (
            f'[[sources]]\ntype = "snmp"\nhost = "localhost"\nport = {agent.port}\nlink = "hub"\n'
        )
        (tmp_path / "satlink.toml").write_text(source + more)
        return satlink(
            "check", "--config", tmp_path / "satlink.toml", "--probe", "--timeout", 2, status=status
        ).out

    agent.serve(ateme(1, 112, 200_000))
    shown = probe('profile = "ateme-dr5000"')
    for part in ("'1.3.6.1.4.1.27338.5.5.3.3.4.0': 200000", "ber = 0.002", "severe (ber)"):
        assert part in shown
    for wrong in (probe('profile = "newtec"', status=2), probe("", status=2)):
        assert "none of the OIDs" in wrong or "no profile" in wrong
        assert re.findall("answers +(.*)", wrong) == [
            'profile = "ateme-dr5000" (Ateme DR5000): 3 of its 3 OIDs'
        ]
    wrong = probe('profile = "ateme-dr5000"\nfields.level_dbm = "1.3.6.1.4.1.27338.9.0"', status=2)
    assert "the mapping of level_dbm matches nothing" in wrong


@pytest.mark.parametrize(
    "profile", ["novra-s400", "ateme-dr5000", "newtec", "ds1", "comtech-cdm570"]
)
async def test_the_simulated_modem(profile, tmp_path):
    with Server(tmp_path) as modem:
        command = [
            *SATLINK_SIM,
            "snmp",
            "--profile",
            profile,
            "--listen",
            f"127.0.0.1:{modem.port}",
            "--scenario",
            "300R",
        ]
        modem.launch(command, lambda: "Answering" in modem.output())
        source = {
            "type": "snmp",
            "host": "127.0.0.1",
            "port": modem.port,
            "link": "hub",
            "profile": profile,
        }
        async with running(source | {"timeout_s": 0.5}) as inlet:
            fields = await inlet.next_fields()
    assert fields.get("lock") == 0 or fields["defect"] == 1
    assert inlet.refusals == []
