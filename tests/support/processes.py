"""Running real programs on loopback."""

import itertools
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SATLINK = [sys.executable, "-m", "monitor.cli"]
SATLINK_SIM = [sys.executable, "-m", "simulators"]

# Below the range that the system hands out, so a restarted server finds its port still free.
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_ports = itertools.count(20_000 + _worker % 8 * 1500 + os.getpid() % 5 * 250)


def program(name, package):
    path = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/usr/local/sbin")
    if path is None:
        stop = pytest.fail if os.environ.get("SATLINK_REQUIRE_PROGRAMS") else pytest.skip
        stop(f"{name} is missing: apt-get install {package}")
    return path


def outside_data(*parts):
    """Other people's recordings and reference values, which are not part of the repository."""
    path = Path(os.environ.get("SATLINK_TEST_DATA", ROOT.parent / "shared"), *parts)
    if not path.exists():
        pytest.skip(f"third-party data is absent: {'/'.join(parts)} (see SATLINK_TEST_DATA)")
    return path


def free_port():
    for port in _ports:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind(("127.0.0.1", port))
                udp.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port
    raise AssertionError("no free port")


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(condition, timeout_s=60, what=lambda: ""):
    """The first true value of the condition."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout_s} s\n{what()}"
        time.sleep(0.05)
    return value


def fetch(url, body=None, headers=None, tls=None):
    """The status and the body."""
    handlers = [urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)]
    request = urllib.request.Request(url, body, headers or {})
    try:
        with urllib.request.build_opener(*handlers).open(request, timeout=120) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()


def run(*command, status=0, **options):
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, check=False, timeout=600, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


class Server:
    """A program with a folder and a port of its own, which can be stopped and started again."""

    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        folder.mkdir(parents=True, exist_ok=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    def launch(self, command, ready=None, **options):
        options.setdefault("stdin", subprocess.DEVNULL)
        with (self.folder / "output.log").open("ab") as log:
            options.setdefault("stderr", log)
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=log, cwd=self.folder, **options
            )

        def is_up():
            assert self.process.poll() is None, self.output()
            return ready() if ready else accepts(self.port)

        eventually(is_up, 180, self.output)
        return self

    def stop(self, how=signal.SIGTERM):
        if self.process is None:
            return None
        self.process.send_signal(how)
        return self.process.wait(60)

    def output(self):
        return (self.folder / "output.log").read_text(errors="replace")
