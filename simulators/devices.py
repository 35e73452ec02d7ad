"""Runs simulated modems until they are interrupted."""

import asyncio
from collections.abc import Coroutine
from functools import partial

from monitor.config.model import host_and_port
from monitor.errors import InputError
from monitor.sources.snmp_profile import load_profile
from simulators.comtech_modem import serve_tcp, serve_terminal
from simulators.feed import Feed
from simulators.readout import Readout
from simulators.snmp_agent import SnmpModem


def run_snmp_modems(feed: Feed, listen: str, profile_name: str, index: str, community: str) -> None:
    """One for each of the feed's signals, on consecutive ports."""
    host, first_port = _address(listen)
    profile = load_profile(profile_name).for_device(index, {})

    async def serve() -> None:
        for port, (name, signal) in enumerate(feed.signals.items(), first_port):
            readout = Readout(Feed({name: signal}, feed.seconds))
            modem = partial(SnmpModem, profile, community, readout.now)
            await asyncio.get_running_loop().create_datagram_endpoint(modem, (host, port))
        print(f"Answering as {profile.title or profile_name} on {listen}", flush=True)
        await asyncio.Event().wait()

    _run(serve(), listen)


def run_comtech_modem(feed: Feed, listen: str | None, address: int) -> None:
    readings = Readout(feed).now
    if listen is None:
        _run(serve_terminal(address, readings), "a pseudo-terminal")
    else:
        _run(serve_tcp(*_address(listen), address, readings), listen)


def _address(listen: str) -> tuple[str, int]:
    try:
        return host_and_port(listen)
    except ValueError as error:
        raise InputError(f"--listen: {error}") from None


def _run(serving: Coroutine[None, None, None], place: str) -> None:
    try:
        asyncio.run(serving)
    except OSError as error:
        raise InputError(f"cannot listen on {place}: {error.strerror}") from None
