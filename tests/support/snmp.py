"""SNMP agents that serve whatever objects a test gives them: Net-SNMP's, and one that can misbehave."""

import asyncio
import json
import os
import sys
from contextlib import asynccontextmanager

from simulators.snmp_agent import COUNTER, SnmpAgent, encoded
from tests.support.processes import Server, program

# The agent asks this script for each object.
_SCRIPT = """
import json, sys
def numbers(oid):
    return list(map(int, oid.split(".")))
for line in sys.stdin:
    if line.strip() == "PING":
        print("PONG", flush=True)
    elif line.strip():
        oid, objects = sys.stdin.readline().strip()[1:], json.load(open(sys.argv[1]))
        if line.strip() == "getnext":
            later = (each for each in objects if numbers(each) > numbers(oid))
            oid = min(later, key=numbers, default="")
        found = objects.get(oid) if oid.startswith(sys.argv[2]) else None
        print("NONE" if found is None else f".{oid}\\n{found[0]}\\n{found[1]}", flush=True)
"""
# Net-SNMP's names for the protocols of each user, whose passwords are the same.
USERS = {
    "monitor": "SHA-256 auth-s3cret AES priv-s3cret",
    "md5-des": "MD5 auth-s3cret DES priv-s3cret",
    "sha1-aes192": "SHA auth-s3cret AES-192 priv-s3cret",
    "sha224-aes256": "SHA-224 auth-s3cret AES-256 priv-s3cret",
    "sha1-aes192-cisco": "SHA auth-s3cret AES-192-C priv-s3cret",
    "md5-aes256-cisco": "MD5 auth-s3cret AES-256-C priv-s3cret",
    "sha384-aes128": "SHA-384 auth-s3cret AES priv-s3cret",
    "sha512": "SHA-512 auth-s3cret",
}


def under(base, objects):
    return {f"{base}.{suffix}": value for suffix, value in objects.items()}


def terminals(rows):
    """NEWTEC-TERMINALS-MIB's table, from each index's name, state and Es/N0."""
    return {
        f"1.3.6.1.4.1.5835.5.2.2700.1.1.1.1.{column}.{index}": value
        for index, row in rows.items()
        for column, value in enumerate(row, 2)
    }


def _source(port, more):
    return {"type": "snmp", "host": "127.0.0.1", "port": port, "link": "hub"} | more


class Snmpd(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self._program = program("snmpd", "snmpd")

    def serve(self, objects):
        """A value is an integer, text, or a pair such as ("counter", 7)."""
        typed = {
            oid: value
            if isinstance(value, tuple)
            else ("string" if isinstance(value, str) else "integer", value)
            for oid, value in objects.items()
        }
        (self.folder / "next").write_text(json.dumps(typed))
        (self.folder / "next").replace(self.folder / "objects")

    def start(self):
        (self.folder / "script.py").write_text(_SCRIPT)
        handler = f"{sys.executable} -I -S {self.folder / 'script.py'} {self.folder / 'objects'}"
        (self.folder / "agent.conf").write_text(
            "rocommunity public 127.0.0.1\n"
            + "".join(
                f"createUser {name} {keys}\nrouser {name} auth\n" for name, keys in USERS.items()
            )
            + "".join(
                f"pass_persist .{tree} {handler} {tree}\n"
                for tree in ("1.3.6.1.4.1", "1.3.6.1.2.1")
            )
        )
        (self.folder / "output.log").write_text("")
        modules = "pass_persist,vacm_conf,usmConf,setSerialNo"
        return self.launch(
            [
                self._program,
                "-f",
                "-Lo",
                "-C",
                "-c",
                "agent.conf",
                "-I",
                modules,
                f"udp:127.0.0.1:{self.port}",
            ],
            lambda: "NET-SNMP version" in self.output(),
            env=os.environ | {"MIBS": "", "SNMP_PERSISTENT_DIR": str(self.folder / "persistent")},
        )

    def source(self, **more):
        return _source(self.port, more)


class FakeAgent(SnmpAgent):
    """`quirk` may give the response to a request. It is passed the usual one."""

    def __init__(self, objects, delay_s, quirk):
        super().__init__(lambda: self._served, "public", delay_s)
        self.requests, self.quirk = [], quirk
        self.serve(objects)

    def serve(self, objects):
        self._served = objects and {
            oid: encoded(value[1], COUNTER) if isinstance(value, tuple) else encoded(value)
            for oid, value in objects.items()
        }

    def respond(self, request, objects):
        self.requests.append(request)
        usual = super().respond(request, objects)
        return self.quirk(request, usual) if self.quirk else usual

    def source(self, **more):
        return _source(self.port, more)


class Relay(asyncio.DatagramProtocol):
    """Stands before an agent for one client, and passes each reply through `alter`."""

    def __init__(self, agent_port):
        self.agent, self.alter, self.replies = ("127.0.0.1", agent_port), bytes, 0

    def connection_made(self, transport):
        self._send = transport.sendto

    def datagram_received(self, data, address):
        if address == self.agent:
            self.replies += 1
            self._send(self.alter(data), self._client)
        else:
            self._client = address
            self._send(data, self.agent)


@asynccontextmanager
async def listening(protocol):
    loop = asyncio.get_running_loop()
    transport, _ = await loop.create_datagram_endpoint(lambda: protocol, ("127.0.0.1", 0))
    protocol.port = transport.get_extra_info("sockname")[1]
    try:
        yield protocol
    finally:
        transport.close()


def fake_agent(objects, delay_s=0, quirk=None):
    return listening(FakeAgent(objects, delay_s, quirk))
