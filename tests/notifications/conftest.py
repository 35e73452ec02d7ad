import msgspec
import pytest

from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.notifications.deciding import Memory, decide
from monitor.notifications.mailboxes import stored_form
from monitor.notifications.scene import Scene
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from tests.support.receivers import MailServer, Webhook
from tests.support.reports import journal
from tests.support.samples import MARCH


def arrival(sample):
    return sample.get("arrives", sample["time"])


class Station:
    """A real store and fleet, whose time is the test's. Memories are kept as they are on disk."""

    def __init__(self, store, samples, notify=({},), start=MARCH, **document):
        tables = [{"url": "json://127.0.0.1"} | each for each in notify]
        self.config = config_from(document | {"notify": tables})
        self.store, self._fleet = store, Fleet(store)
        self.start = self.now = self._awake_since = start
        self._coming = sorted(samples, key=arrival)
        self._memories = [stored_form(Memory(enabled=start, looked=start)) for _ in tables]
        self.told, self.sources_down, self.feeds = [[] for _ in tables], {}, {}

    def run(self, until, step=5):
        """Gives the first receiver's new messages. Times count from the start."""
        before = len(self.told[0])
        while self.now < self.start + until:
            self.now = min(self.now + step, self.start + until)
            self._look()
        return self.told[0][before:]

    def titles(self, until, step=5):
        return [message.title for message in self.run(until, step)]

    def stop(self, until):
        self.now = self._awake_since = self.start + until

    def _look(self):
        arrived = [each for each in self._coming if arrival(each) < self.now]
        del self._coming[: len(arrived)]
        uptime = Uptime(self._awake_since - self.start + 1, self._awake_since, self.now, 0)
        journal(self.store, arrived, self.config, uptime)
        if self._fleet.has_late_samples():
            seal_journal(self.store, self.now)
        status = self._fleet.status(self.config, self.now)
        for number, settings in enumerate(self.config.receivers):
            memory = msgspec.json.decode(self._memories[number], type=Memory)
            since = memory.cares_since(settings, self.now)
            scene = Scene(status, since, self._awake_since, self.sources_down, self.feeds)
            self.told[number] += decide(memory, settings, scene)
            self._memories[number] = stored_form(memory)


@pytest.fixture
def station(store):
    return lambda *arguments, **settings: Station(store, *arguments, **settings)


@pytest.fixture
def mail(cleanup):
    return cleanup.enter_context(MailServer())


@pytest.fixture
def webhook(cleanup):
    return cleanup.enter_context(Webhook())
