"""Faults that meet the whole daemon, while a real Mosquitto feeds it."""

import os
import resource
import signal
import time
from contextlib import ExitStack, contextmanager, suppress

from monitor.config.load import load_config
from monitor.daemon.lifecycle import run_daemon
from monitor.errors import StoreError
from monitor.store.repair.inspection import check_store
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from tests.faults.station import samples_from
from tests.faults.victims import fork, limit_files, status_of
from tests.support.processes import accepts, eventually, fetch, free_port
from tests.support.reports import replayed, settled, stored
from tests.support.servers import Mosquitto

_SETTINGS = "[defaults]\ninterval_s = 1\nfade_margin_db = 6.5\nmin_esn0_db = 4.2\n"


class _Scene:
    def __init__(self, trial, broker):
        self.broker, self._port, self._pid = broker.start(), free_port(), None
        self._log, path = trial.folder / "daemon.log", trial.folder / "satlink.toml"
        path.write_text(
            f'{_SETTINGS}{broker.source()}[server]\nlisten = "127.0.0.1:{self._port}"\n'
        )
        self.config = load_config(path)
        samples = samples_from(trial.random, int(time.time()) - 400, 150)
        self.samples = sorted(samples, key=lambda sample: sample["time"])
        low, high = sorted(trial.random.sample(range(1, len(samples)), 2))
        self.parts = self.samples[:low], self.samples[low:high], self.samples[high:]

    def start(self, room=None):
        def daemon():
            os.dup2(os.open(self._log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), 2)
            limit_files(room)
            run_daemon(lambda: self.config)

        self._pid = fork(daemon)
        self.until(lambda: self.get("/-/healthy")[0] == 200)

    def stop(self, how):
        if pid := self._pid:
            self._pid = None
            os.kill(pid, how)
            return status_of(pid)
        return None

    def give_room(self, size):
        limit = resource.RLIM_INFINITY if size is None else size
        resource.prlimit(self._pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))

    def get(self, path):
        with suppress(OSError):  # between the stand-in and the daemon
            if accepts(self._port):
                return fetch(f"http://127.0.0.1:{self._port}{path}")
        return None, ""

    def until(self, condition):
        eventually(condition, 90, lambda: self._log.read_text()[-3000:])

    def until_subscribed(self):
        self.until(lambda: 'satlink_source_up{source="broker"} 1' in self.get("/metrics")[1])

    def stored_samples(self):
        with (
            suppress(StoreError),
            Store(self.config.store_path) as store,
            snapshot(store, 2**32) as view,
        ):
            return sum(view.plan.sealed.samples.values())
        return None

    def assert_like_replay(self):
        distinct = len({(s["link"], s.get("direction"), s["time"]) for s in self.samples})
        self.until(lambda: time.sleep(0.2) or self.stored_samples() == distinct)
        self.until(lambda: self.get("/-/ready")[0] == 200)
        assert self.stop(signal.SIGTERM) == 0
        assert check_store(self.config.store_path) == []
        with Store(self.config.store_path) as store:
            found = stored(store, self.config, int(time.time()))
        assert settled(found) == settled(replayed(self.samples, self.config))


@contextmanager
def _scene(trial):
    with ExitStack() as stack:
        scene = _Scene(trial, stack.enter_context(Mosquitto(trial.folder / "broker")))
        stack.callback(scene.stop, signal.SIGKILL)
        scene.start()
        scene.until_subscribed()
        yield scene
        scene.broker.publish(scene.parts[2])
        scene.assert_like_replay()


def broker_restart(trial):
    """With messages in flight; and at times the daemon is killed as well."""
    with _scene(trial) as scene:
        scene.broker.publish(scene.parts[0])
        scene.broker.stop()
        if is_killed := trial.random.random() < 0.4:
            scene.stop(signal.SIGKILL)
        scene.broker.start().publish(scene.parts[1])
        if is_killed:
            scene.start()


def kill_of_the_daemon(trial):
    with _scene(trial) as scene:
        for part in scene.parts[:2]:
            scene.broker.publish(part)
            time.sleep(trial.random.choice([0, 0.05, trial.random.uniform(0, 1.3)]))
            scene.stop(signal.SIGKILL)
            scene.start()


def full_disk_under_the_daemon(trial):
    """It fills while the daemon runs, and may still be full when it starts again."""
    with _scene(trial) as scene:
        scene.broker.publish(scene.parts[0])
        scene.give_room(1)
        scene.broker.publish(scene.parts[1])
        scene.until(lambda: scene.get("/-/ready")[0] == 503)
        if how := trial.random.choice([None, signal.SIGKILL, signal.SIGTERM]):
            scene.stop(how)
            scene.start(room=1)
            assert scene.get("/-/ready")[0] == 503
        scene.give_room(None)
