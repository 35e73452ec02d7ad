import asyncio
import contextlib
import os
import re
import tty

import pytest
from pytest import approx

from tests.support.inlet import running
from tests.support.processes import SATLINK_SIM, Server


class Modem:
    """Gives replies written out from the manuals, and keeps what it was sent."""

    def __init__(self, replies, address="0000"):
        self.replies, self.address, self.heard = replies, address, []

    async def serve(self, reader, write):
        while line := await reader.readuntil(b"\r"):
            self.heard.append(line)
            query = line[6:9].decode()
            if self.replies is not None:
                write(line + f">{self.address}/{query}{self.replies.get(query, '!')}\r\n".encode())

    async def on_tcp(self):
        async def connected(reader, writer):
            with contextlib.suppress(EOFError, ConnectionError):
                await self.serve(reader, writer.write)
            writer.close()

        self.server = await asyncio.start_server(connected, "127.0.0.1", 0)
        return {"host": "127.0.0.1", "port": self.server.sockets[0].getsockname()[1]}

    async def on_terminal(self):
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        reader, line = asyncio.StreamReader(), os.fdopen(ours, "r+b", buffering=0)
        await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), line
        )
        self.task = asyncio.create_task(self.serve(reader, line.write))
        return {"device": os.ttyname(theirs)}


def source(model, line, **more):
    return {"type": "comtech", "model": model, "link": "hub", "timeout_s": 0.5} | line | more


GOOD = {"FLT": "=000000", "BER": "=4.8E3", "EBN": "=12.3", "RSL": "=-45.5"}
NO_ALARM = {"fault": 0, "defect": 0}


@pytest.mark.parametrize(
    ("model", "replies", "fields"),
    [
        (
            "cdm-625a",
            GOOD,
            {"lock": 1, "ber": 4.8e-3, "esn0_db": 12.3, "level_dbm": -45.5} | NO_ALARM,
        ),
        (
            "cdm-625a",
            {"FLT": "=001000", "BER": "=99999", "EBN": "=99.9", "RSL": "=LT-90"},
            {"lock": 0, "level_dbm": -90} | NO_ALARM,
        ),
        (
            "cdm-625",
            {"BER": "=99999", "EBN": "=+016", "RSL": "=GT-20"},
            {"lock": 1, "esn0_db": 16, "level_dbm": -20},
        ),
        ("cdm-570a", {"BER": "=99999", "RSL": "=LT99"}, {"lock": 0, "level_dbm": -99}),
        (
            "cdm-570",
            {"FLT": "=20F000", "BER": "=1.0E9", "RSL": "===41"},
            {"lock": 1, "fault": 1, "defect": 1, "ber": 1e-9, "level_dbm": -41},
        ),
        ("cdm-600", {"FLT": "=007000", "BER": "=99999"}, {"lock": 1} | NO_ALARM),
        (
            "cdm-700",
            {"BER": "=4.8E-03", "RSL": "=-41"},
            {"lock": 1, "ber": 4.8e-3, "level_dbm": -41},
        ),
        ("cdm-700", {"BER": "=0.0E+00", "RSL": "=-41"}, {"lock": 0, "level_dbm": -41}),
        ("cdm-840", {"ESN": "=09.1"}, {"lock": 1, "esn0_db": 9.1}),
        ("cdm-840", {"ESN": "=99.9"}, {"lock": 0}),
    ],
)
async def test_replies(model, replies, fields):
    async with running(source(model, await Modem(replies, "0").on_tcp())) as inlet:
        assert await inlet.next_fields() == approx(fields, rel=1e-6)


@pytest.mark.parametrize("way", ["on_tcp", "on_terminal"])
async def test_silence_and_refusal_are_not_unlocked_and_only_queries_are_sent(way):
    modem = Modem(GOOD, "0135")
    async with running(source("cdm-625a", await getattr(modem, way)(), address=135)) as inlet:
        await inlet.next_fields()
        for modem.replies, cause in (
            (None, "no answer"),
            (dict.fromkeys(GOOD, "#"), "not in remote mode"),
        ):
            await inlet.until(lambda cause=cause: cause in inlet.detail)
        assert len(inlet.rows) == 1
        modem.replies = GOOD
        assert (await inlet.next_fields())["ber"] == approx(4.8e-3)
    assert all(re.fullmatch(rb"<0135/[A-Z]{3}\?\r", line) for line in modem.heard)


async def test_modems_share_a_bus_and_take_only_their_own_replies():
    modem = Modem(GOOD, "0001")  # nothing else keeps its task from being collected
    line = await modem.on_terminal()
    async with running(
        source("cdm-625a", line, address=1), source("cdm-625a", line, address=2)
    ) as (one, two):
        await one.until(lambda: len(one.rows) == 3)
    assert (two.up, two.rows) == (False, [])


@pytest.mark.parametrize("serial", [False, True])
async def test_the_simulated_modem(serial, tmp_path):
    with Server(tmp_path) as modem:
        way = ["--serial"] if serial else ["--listen", f"127.0.0.1:{modem.port}"]
        modem.launch(
            [*SATLINK_SIM, "comtech", *way, "--scenario", "300B"],
            lambda: "Answering" in modem.output(),
        )
        line = (
            {"device": modem.output().split()[-1]}
            if serial
            else {"host": "127.0.0.1", "port": modem.port}
        )
        async with running(source("cdm-625a", line)) as inlet:
            assert (await inlet.next_fields())["ber"] == 0.01


@pytest.mark.parametrize(("clear_sky", "kept"), [(15, True), (16, True), (20, False)])
async def test_the_top_of_the_scale_is_no_fade(clear_sky, kept):
    line = await Modem({"BER": "=1.0E9", "EBN": "=+016"}).on_tcp()
    async with running(source("cdm-625", line), defaults={"clear_sky_esn0_db": clear_sky}) as inlet:
        fields = await inlet.next_fields()
    assert (fields["lock"], "esn0_db" in fields) == (1, kept)
