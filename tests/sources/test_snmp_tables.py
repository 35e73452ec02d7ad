"""One source for a whole hub."""

import asyncio
import re
import time
from contextlib import contextmanager
from itertools import pairwise

import pytest

from monitor.config.load import config_from
from monitor.config.shard import shard_of
from monitor.daemon.probe import probe_sources
from monitor.errors import InputError
from monitor.sources.registry import make_sources
from simulators.snmp_agent import GET, GET_BULK, GET_NEXT, failure
from tests.support.daemon import Daemon
from tests.support.inlet import running
from tests.support.processes import SATLINK_SIM, Server
from tests.support.snmp import Snmpd, fake_agent, terminals, under

TABLE = {"profile": "newtec-terminals", "index": "*", "link": "{name}", "timeout_s": 5}
TOO_BIG, GEN_ERR = 1, 5


def remotes(count):
    return terminals({n: (f"r{n}", 1, n) for n in range(1, count + 1)})


@contextmanager
def simulated_hub(folder, profile, links, delay_s):
    """Gives the settings of a source for it."""
    with Server(folder / "hub") as hub:
        options = f"--profile {profile} --index * --links {links} --delay {delay_s}"
        command = [*SATLINK_SIM, "snmp", *options.split(), "--listen", f"127.0.0.1:{hub.port}"]
        hub.launch(command, lambda: "Answering" in hub.output())
        yield (
            f'[[sources]]\ntype = "snmp"\nname = "hub"\nhost = "127.0.0.1"\nport = {hub.port}\n'
            f'profile = "{profile}"\nindex = "*"\nlink = "{{name}}"\ntimeout_s = 9\n'
        )


def latest(inlet, name="esn0_db", since=0):
    return {row[0].link: round(row[2][name], 6) for row in inlet.rows[since:]}


def seconds(inlet, link):
    return [row[1] // 10**9 for row in inlet.rows if row[0].link == link]


@pytest.mark.parametrize("version", ["1", "2c", "3"])
async def test_every_row_of_a_real_agents_table(version, tmp_path, monkeypatch):
    monkeypatch.setenv("AUTH", "auth-s3cret")
    login = {"username": "sha512", "auth": "sha512", "auth_password_env": "AUTH"}
    with Snmpd(tmp_path) as agent:
        agent.serve(terminals({n * 7: (f"r{n}", n % 2, n) for n in range(1, 46)}))
        source = agent.start().source(**TABLE, version=version, **login if version == "3" else {})
        async with running(source) as inlet:
            await inlet.until(lambda: len(latest(inlet)) == 45)
    assert latest(inlet) == {f"r{n}": n / 100 for n in range(1, 46)}
    assert latest(inlet, "lock") == {f"r{n}": n % 2 for n in range(1, 46)}


@pytest.mark.parametrize(
    ("on_bulk", "kinds"),
    [
        (lambda request, usual: usual, {GET_BULK}),
        (lambda r, usual: failure(r, TOO_BIG) if r.repetitions > 3 else usual, {GET_BULK}),
        (lambda request, usual: failure(request, GEN_ERR), {GET_BULK, GET_NEXT}),
        (lambda request, usual: None, {GET_BULK, GET_NEXT}),
    ],
    ids=["has it", "tooBig", "genErr", "ignores it"],
)
async def test_getbulk_is_used_where_the_device_has_it(on_bulk, kinds):
    def quirk(request, usual):
        return on_bulk(request, usual) if request.kind == GET_BULK else usual

    async with (
        fake_agent(remotes(50), quirk=quirk) as hub,
        running(hub.source(**TABLE | {"timeout_s": 0.9})) as inlet,
    ):
        await inlet.until(lambda: len(latest(inlet)) == 50)
    assert {request.kind for request in hub.requests} == {GET} | kinds


async def test_rows_that_come_go_or_are_renumbered_follow_their_names():
    async def settles_at(expected):
        def done():
            newest = {row[0].link for row in inlet.rows[since:] if row[1] == inlet.rows[-1][1]}
            return newest == expected

        since = len(inlet.rows)
        await inlet.until(done)

    a, b, c = ("a", 1, 100), ("b", 1, 200), ("c", 1, 300)
    async with fake_agent(terminals({1: a, 2: b})) as hub, running(hub.source(**TABLE)) as inlet:
        await settles_at({"a", "b"})
        hub.serve(terminals({1: b, 2: c, 9: a}))
        await settles_at({"a", "b", "c"})
        hub.serve(terminals({20: c, 21: a}))
        await settles_at({"a", "c"})
    assert {(row[0].link, row[2]["esn0_db"]) for row in inlet.rows} == {
        ("a", 1),
        ("b", 2),
        ("c", 3),
    }
    assert inlet.refusals == []


async def test_a_counter_keeps_its_wraps_when_its_row_moves(tmp_path):
    (tmp_path / "own.toml").write_text(
        'counter_bits = 32\nname_oid = "1.3.6.1.9.1.{index}"\nfields.blocks_total = "1.3.6.1.9.2.{index}"'
    )

    def table(*rows):
        cells = {f"{c}.{n}": cell for n, row in enumerate(rows) for c, cell in enumerate(row, 1)}
        return under("1.3.6.1.9", cells)

    async with (
        fake_agent(table(("a", ("counter", 2**32 - 9)), ("b", 5))) as hub,
        running(hub.source(**TABLE | {"profile": "own.toml"}), folder=tmp_path) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)
        hub.serve(table(("b", 6), ("a", 7)))
        await inlet.until(lambda: latest(inlet, "blocks_total")["b"] == 6)
    assert latest(inlet, "blocks_total") == {"a": 2**32 + 7, "b": 6}


async def test_rows_without_a_name_of_their_own_are_told_of_and_spoil_no_other():
    rows = {1: ("twin", 1, 1), 2: ("twin", 0, 2), 3: ("", 0, 3), 4: ("x\n1", 1, 4), 5: ("ok", 1, 5)}
    async with fake_agent(terminals(rows)) as hub, running(hub.source(**TABLE)) as inlet:
        await inlet.until(lambda: inlet.rows)
    assert latest(inlet) == {"ok": 0.05}
    assert {(each.reason, each.stream.link) for each in inlet.refusals} == {("bad_name", "twin")}
    (remark,) = inlet.remarks
    assert "row 3: it has no name; row 4: link 'x\\n1' has a control character" in remark


async def test_a_list_and_a_range_need_no_walk():
    source = TABLE | {"index": [2, "4-5", 99], "link": "remote-{index}"}
    async with fake_agent(remotes(9)) as hub, running(hub.source(**source)) as inlet:
        await inlet.until(lambda: inlet.rows)
    assert latest(inlet) == {"remote-2": 0.02, "remote-4": 0.04, "remote-5": 0.05}
    assert inlet.remarks == ["left out: row 99: absent"]
    assert {request.kind for request in hub.requests} == {GET}


@pytest.mark.parametrize("version", ["1", "2c"])
async def test_uhps_table_has_no_getnext_and_a_remote_that_is_turned_off_is_down(version):
    def table(states):
        return under("1.3.6.1.4.1.8000.22.5.4.9", states)

    source = TABLE | {"profile": "uhp-hub", "link": "uhp-{index}", "version": version}
    async with (
        fake_agent(table({1: 1, 2: 2, 3: 3, 252: 1})) as hub,
        running(hub.source(**source)) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)
        assert latest(inlet, "lock") == {"uhp-1": 1, "uhp-2": 0, "uhp-252": 1}
        hub.serve(table({1: 3, 2: 2, 3: 3, 252: 1}))
        await inlet.until(lambda: latest(inlet, "lock")["uhp-1"] == 0)
    assert {request.kind for request in hub.requests} == {GET}


async def test_idirects_table_also_holds_units_that_are_no_remotes():
    cells = {"7.5": "Line card", "11.5": 1, "12.5": 0, "7.117442": "Tromsø", "11.117442": 3}
    objects = under("1.3.6.1.4.1.13732.1.1.1.1", cells | {"12.117442": 4})
    async with (
        fake_agent(objects) as hub,
        running(hub.source(**TABLE | {"profile": "idirect"})) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)
    assert latest(inlet, "lock") == {"Tromsø": 0}


async def test_dialogs_indexes_spell_the_names_with_or_without_their_length():
    objects = under("1.3.6.1.4.1.5835.5.2.3200.1.1.1.2", {"3.65.45.49": 0, "66.45.50": 1})
    async with (
        fake_agent(objects) as hub,
        running(hub.source(**TABLE | {"profile": "newtec-dialog"})) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)
    assert latest(inlet, "lock") == {"A-1": 1, "B-2": 0}


async def test_a_row_has_its_links_interval_and_only_its_own_shard_polls_it():
    own = [f"r{n}" for n in range(1, 13) if shard_of(f"r{n}", 2) == 1]
    links = {own[0].upper(): {"interval_s": 86_400}}
    async with (
        fake_agent(remotes(12)) as hub,
        running(hub.source(**TABLE), shard="1/2", links=links) as inlet,
    ):
        await inlet.until(lambda: len(seconds(inlet, own[1])) >= 3)
    assert latest(inlet).keys() == {own[0].upper(), *own[1:]}
    assert len(seconds(inlet, own[0].upper())) == 1


async def test_sources_on_one_host_share_requests():
    async with fake_agent(remotes(40)) as hub:
        sources = [hub.source(**TABLE | {"index": n, "link": f"r{n}"}) for n in range(1, 41)]
        async with running(*sources) as inlets:
            await inlets[0].until(lambda: all(each.rows for each in inlets))
    assert [len(request.oids) for request in hub.requests[:4]] == [20] * 4
    assert [each.rows[0][2]["esn0_db"] for each in inlets] == pytest.approx(
        [n / 100 for n in range(1, 41)]
    )


@pytest.mark.parametrize(("count", "delay_s"), [(4, 0.6), (40, 0.1), (1, 1.7)])
async def test_a_slow_path_does_not_lengthen_the_step(count, delay_s):
    def steady(inlet):
        last = [row[1] // 10**9 for row in inlet.rows[-5:]]
        return [later - earlier for earlier, later in pairwise(last)] == [1] * 4

    async with fake_agent(remotes(count + 1), delay_s) as hub:
        # With a request for each row, taking turns would be too slow.
        row = TABLE | {"max_oids": 2}
        sources = [hub.source(**row | {"index": n + 1, "link": f"r{n}"}) for n in range(count)]
        async with running(*sources) as inlets:
            inlets = inlets if count > 1 else [inlets]
            await inlets[0].until(lambda: all(map(steady, inlets)))


async def test_requests_take_turns_where_that_keeps_the_interval():
    heard = []

    def note(request, usual):
        heard.append(time.monotonic())
        return usual

    source = TABLE | {"index": "1-6", "link": "r{index}", "max_oids": 2}
    async with (
        fake_agent(remotes(6), 0.02, note) as hub,
        running(hub.source(**source), defaults={"interval_s": 600}) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)
    assert min(later - earlier for earlier, later in pairwise(heard[-6:])) >= 0.02


async def test_rows_are_read_while_the_walk_goes_on_and_a_reload_needs_none():
    def first_page_only(request, usual):
        return usual if request.kind == GET or request.oids[0].endswith(".3") else None

    daily = {"defaults": {"interval_s": 86_400}}
    async with fake_agent(remotes(50), quirk=first_page_only) as hub:
        source = hub.source(**TABLE | {"timeout_s": 1})
        async with running(source, **daily) as inlet:
            await inlet.until(lambda: len(latest(inlet)) == 40)
            hub.quirk = None
            await inlet.until(lambda: len(latest(inlet)) == 50)
        hub.quirk = lambda request, usual: usual if request.kind == GET else None
        async with running(source, **daily) as inlet:
            await inlet.until(lambda: len(latest(inlet)) == 50)


@pytest.mark.parametrize(("missing", "count"), [("unavailable", 1), ("unknown", 0)])
async def test_the_search_for_a_row_is_time_in_which_it_could_not_be_heard(missing, count):
    async with (
        fake_agent(remotes(1), delay_s=0.7) as hub,
        running(hub.source(**TABLE), defaults={"missing": missing}) as inlet,
    ):
        notices, deliver, began = [], inlet.deliver, time.time()
        inlet.deliver = lambda each, raw: (notices.extend(each.notices), deliver(each, raw))
        await inlet.until(lambda: inlet.rows)
    assert len(notices) == count
    for notice in notices:
        assert (notice.kind, notice.stream.link) == ("source_down", "r1")
        assert int(began) <= notice.start < notice.end == seconds(inlet, "r1")[0]


async def test_a_lost_packet_is_sent_again_if_the_next_round_is_far_off():
    def lose_one(request, usual):
        return None if len(hub.requests) == 2 else usual

    source = TABLE | {"index": [1], "timeout_s": 0.5}
    async with (
        fake_agent(remotes(1), quirk=lose_one) as hub,
        running(hub.source(**source), defaults={"interval_s": 86_400}) as inlet,
    ):
        await inlet.until(lambda: inlet.rows)


def test_rounds_that_cannot_keep_their_interval_are_a_doubt(tmp_path):
    with (
        simulated_hub(tmp_path, "newtec-dialog", 6, 0.3) as source,
        Daemon(tmp_path / "own") as daemon,
    ):
        daemon.start(f"{source}max_oids = 5\nmax_requests = 1")
        daemon.until(lambda: daemon.metric("satlink_doubt", kind="slow_polling") == 6)
        streams = daemon.report()["streams"]
    assert [stream["link"] for stream in streams] == [f"sim-{n}" for n in range(1, 7)]
    for stream in streams:
        (doubt,) = (each for each in stream["doubts"] if each["kind"] == "slow_polling")
        assert "though the interval is 1 s" in doubt["detail"]


async def probed(source):
    def probe():
        config = config_from({"sources": [source]})
        made = make_sources(config, None, to_probe=True)
        (only,) = probe_sources({label: each for label, (_, each) in made.items()}, config, 30)
        return only.describe()

    return await asyncio.to_thread(probe)


async def test_a_probe_shows_a_tables_rows():
    async with fake_agent(remotes(30) | terminals({2: ("r2", 0, 0)})) as hub:
        shown = await probed(hub.source(**TABLE))
    assert re.findall("verdict +(.*)", shown) == ["good", "severe (unlocked)"] + ["good"] * 18
    assert "30, of which 20 are shown" in shown
    assert "FAILED" not in shown


async def test_a_probe_finds_the_profile_the_index_and_the_version_of_an_unknown_device():
    objects = terminals({77: ("a", 1, 5)}) | {"1.3.6.1.2.1.1.1.0": "MDM9000"}

    def only_version_1(request, usual):
        return usual if request.is_version_1 else None

    async with fake_agent(objects, quirk=only_version_1) as hub:
        shown = await probed(hub.source(timeout_s=2))
    (answer,) = re.findall("answers  +(.*)", shown)
    assert re.fullmatch('profile = "newtec-terminals" .*: 2 of its 2 OIDs at index 77', answer)
    assert "'MDM9000'" in shown
    assert 'only version = "1"' in shown


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"link": "hub"}, "each row needs a link of its own"),
        ({"link": "hub", "index": [1, 2]}, "each row needs a link of its own"),
        ({"index": []}, "the list is empty"),
        ({"index": [1, "*"]}, "'*' is not an index"),
        ({"index": "9-1"}, "the range 9-1 must rise"),
        ({"index": 2**32}, "is not an index"),
        ({"profile": "newtec"}, "{name} needs name_oid"),
        ({"profile": "cisco-dsg"}, "no OID has {index} in it"),
        ({"name_oid": "1.3.6.1.5"}, "name_oid must hold {index}"),
        ({"name_oid": "ifName.{index}"}, "is not a numeric OID"),
        ({"name_oid": "1.3.6.{index}", "link": "r{index}"}, "name_oid has no effect"),
        ({"profile": None}, "give a profile"),
    ],
)
def test_a_table_that_is_set_wrongly_is_refused(change, message):
    source = {"type": "snmp", "host": "127.0.0.1"} | TABLE | change
    with pytest.raises(InputError, match=re.escape(message)):
        make_sources(config_from({"sources": [source]}), None)


def test_a_pattern_is_not_taken_for_a_link():
    source = {"type": "snmp", "host": "127.0.0.1"} | TABLE
    assert config_from({"sources": [source]}).named_links() == set()
