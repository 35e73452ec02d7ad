"""Runs simulated modems until they are interrupted."""

import asyncio
from collections.abc import Coroutine
from functools import partial

from monitor.config.model import host_and_port
from monitor.config.snmp import EVERY_ROW
from monitor.errors import InputError
from monitor.sources.snmp_profile import INDEX, load_profile
from simulators.comtech_modem import serve_tcp, serve_terminal
from simulators.feed import Feed
from simulators.readout import Readout
from simulators.snmp_agent import SnmpAgent
from simulators.snmp_device import Remote, SnmpDevice, spelt


def run_snmp_devices(
    feed: Feed, listen: str, profile_name: str, index: str, community: str, delay_s: float
) -> None:
    """A modem for each of the feed's signals, on consecutive ports, or one hub with a row for each."""
    host, first_port = _address(listen)
    is_hub = index == EVERY_ROW
    profile = load_profile(profile_name).for_device(INDEX if is_hub else index, {})
    if is_hub and profile.key_column is None:
        raise InputError(f"{profile_name} has no table, so it cannot be a hub")
    remotes = [
        Remote(
            spelt(name.link) if profile.index_is_name else str(number),
            name.link,
            Readout(Feed({name: signal}, feed.seconds)),
        )
        for number, (name, signal) in enumerate(feed.signals.items(), 1)
    ]

    async def serve() -> None:
        for port, own in enumerate([remotes] if is_hub else [[r] for r in remotes], first_port):
            agent = partial(SnmpAgent, SnmpDevice(profile, own).objects, community, delay_s)
            await asyncio.get_running_loop().create_datagram_endpoint(agent, (host, port))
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
