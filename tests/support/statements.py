"""A station that closes periods, and statements taken apart and put together again."""

import json
from zipfile import ZipFile

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from monitor.config.load import load_config
from monitor.statements.container import MANIFEST, SIGNATURE, write_container
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from tests.support.commands import figures, satlink
from tests.support.reports import journal
from tests.support.samples import at

ON_CHANGE = '[defaults]\nsampling = "on-change"\n'
TWO_CUSTOMERS = (
    ON_CHANGE + '[links.hub]\ncustomer = "acme"\n[links.rival-link]\ncustomer = "rival"\n'
)


def changes(link, *outages, start="2026-01-01T00:00Z", end="2026-06-01T00:00Z", **more):
    """An on-change link, with outages as their start and their seconds."""
    states = [(at(start), True), (at(end), True)]
    for began, seconds in outages:
        states += [(at(began), False), (at(began) + seconds, True)]
    return [{"time": time, "link": link, "lock": lock, **more} for time, lock in sorted(states)]


class Station:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.settings, self.state = folder, folder / "satlink.toml", folder / "state"
        self._closed = 0

    def set(self, settings):
        self.settings.write_text(settings)
        return self

    def store(self):
        return Store(self.state, create=True)

    def take(self, samples, uptime=None, sealed=True):
        with self.store() as store:
            journal(store, samples, load_config(self.settings), uptime)
            if sealed:
                seal_journal(store, int(max(each["time"] for each in samples)) + 1)
        return self

    def run(self, *arguments, status=0):
        return satlink(*arguments, "--config", self.settings, status=status)

    def close(self, period="2026-03", customer="acme", status=0):
        """What it printed, and its `file`."""
        self._closed += 1
        file = self.folder / f"statement-{self._closed}.zip"
        done = self.run(
            "close", "--period", period, "--customer", customer, "--out", file, status=status
        )
        assert file.exists() == (status == 0)
        done.file = file
        return done

    def verified(self, period="2026-03", customer="acme"):
        return figures("verify", self.close(period, customer).file)


def stream_in(verified, link):
    """The one that stands for the whole link."""
    return [each for each in verified["report"]["streams"] if each["link"] == link][-1]


def parts_of(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def signed_anew(path, parts, key=None):
    """As a dishonest station can, or anyone with a key of their own."""
    own = ((name, part) for name, part in parts.items() if name not in (MANIFEST, SIGNATURE))
    with path.open("w+b") as file:
        write_container(file, own, key or Ed25519PrivateKey.generate())
    return path


def edited(parts, name, change):
    change(content := json.loads(parts[name]))
    return parts | {name: json.dumps(content).encode()}
