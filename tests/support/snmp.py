"""Net-SNMP's agent, serving whatever objects a test gives it."""

import json
import os
import sys

from tests.support.processes import Server, program

# The agent asks this script for each object.
_SCRIPT = """
import json, sys
for line in sys.stdin:
    if line.strip() == "PING":
        print("PONG", flush=True)
    elif line.strip():
        oid = sys.stdin.readline().strip()
        found = json.load(open(sys.argv[1])).get(oid[1:]) if line.strip() == "get" else None
        print("NONE" if found is None else f"{oid}\\n{found[0]}\\n{found[1]}", flush=True)
"""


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
            "createUser monitor SHA-256 auth-s3cret AES priv-s3cret\nrouser monitor priv\n"
            f"pass_persist .1.3.6.1.4.1 {handler}\npass_persist .1.3.6.1.2.1.10 {handler}\n"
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
        return {
            "type": "snmp",
            "host": "127.0.0.1",
            "port": self.port,
            "link": "hub",
            "timeout_s": 0.9,
        } | more
