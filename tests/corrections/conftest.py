import time

import pytest

from monitor.accounting.periods import iso
from tests.support.commands import figures, refusal, satlink
from tests.support.samples import write_json_lines

SETTINGS = '[links.hub]\ndirections = ["rx", "tx"]\n'


class Station:
    """Corrections by command, with no daemon. Samples come from logs."""

    is_live = False

    def __init__(self, daemon):
        self.daemon, self.start = daemon, int(time.time()) - 1500
        daemon.configure(SETTINGS)

    def run(self, *arguments, how=satlink):
        return how(*arguments, "--config", self.daemon.config)

    def take(self, samples):
        self.run("replay", "--store", write_json_lines(self.daemon.folder / "log", samples))

    def time(self, offset):
        return iso(self.start + offset)

    def report(self, *options):
        """Up to a fixed time, as a daemon's spans grow."""
        return self.run("report", "--to", self.time(1200), *options, how=figures)

    def streams(self, *options):
        return {f"{s['link']} {s['direction']}": s for s in self.report(*options)["streams"]}

    def seconds(self, name):
        total = self.streams()[name]["total"]
        return total["available_seconds"], total["unavailable_seconds"]

    def discard(self, link, start, end, direction=None, reason="wrong", refused=False):
        asked = {"link": link, "start": self.time(start), "end": self.time(end)}
        asked |= {"direction": direction} if direction else {}
        flags = {"start": "from", "end": "to"}
        options = [f"--{flags.get(name, name)}={value}" for name, value in asked.items()]
        return self.enter(["discard", "add", *options], "discards", asked, reason, refused)

    def withdraw(self, number, refused=False):
        path = f"discards/{number}/withdraw"
        return self.enter(["discard", "withdraw", number], path, {}, "true after all", refused)

    def rename(self, old, new, refused=False):
        command, path = ["link", "rename", old, new], f"links/{old}/rename"
        return self.enter(command, path, {"new_link": new}, "moved", refused)

    def retire(self, link, at=None, reason="ended", refused=False):
        asked = {} if at is None else {"at": self.time(at)}
        command = ["link", "retire", link, *(f"--at={each}" for each in asked.values())]
        return self.enter(command, f"links/{link}/retire", asked, reason, refused)

    def reinstate(self, link, refused=False):
        command = ["link", "reinstate", link]
        return self.enter(command, f"links/{link}/reinstate", {}, "renewed", refused)

    def enter(self, command, path, asked, reason, refused):
        signed = "--reason", reason, "--author", "Kari"
        return self.run(*command, *signed, how=refusal if refused else figures)

    def links(self):
        return {each["link"]: each for each in self.run("link", "list", how=figures)["links"]}

    def assert_lasts(self):
        """Through a restart and a recomputation."""
        before = self.streams()
        if self.is_live:
            self.daemon.stop()
            self.daemon.start()
            assert self.streams() == before
        self.run("recompute", "--force", "--yes")
        assert self.streams() == before


class LiveStation(Station):
    """Corrections by command, beside a daemon. Samples are posted, and wait in its journal."""

    is_live = True

    def __init__(self, daemon):
        super().__init__(daemon)
        daemon.start()

    def take(self, samples):
        self.daemon.send(samples)


class RemoteStation(LiveStation):
    """Corrections by route."""

    def enter(self, command, path, asked, reason, refused):
        signed = {"reason": reason, "author": "Kari"}
        status, answer = self.daemon.post(asked | signed, f"/api/v1/{path}")
        assert status in ((400, 404) if refused else (200, 201)), answer
        return answer["error"] if refused else answer


@pytest.fixture(params=[Station, LiveStation, RemoteStation], ids=["stopped", "command", "route"])
def station(request, daemon):
    return request.param(daemon)


@pytest.fixture
def stopped(daemon):
    return Station(daemon)


@pytest.fixture
def remote(daemon):
    return RemoteStation(daemon)
