from contextlib import ExitStack

import pandas  # noqa: F401 (commands that run inside a test would otherwise shut it out)
import pytest
from hypothesis import HealthCheck, settings

from monitor.store.store import Store
from tests.support.browser import browser_tab
from tests.support.daemon import Daemon
from tests.support.servers import Mosquitto, Prometheus

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def daemon(tmp_path, cleanup):
    """Not yet started, so that a test can give it settings."""
    return cleanup.enter_context(Daemon(tmp_path / "station"))


@pytest.fixture
def broker(tmp_path, cleanup):
    return cleanup.enter_context(Mosquitto(tmp_path / "broker"))


@pytest.fixture
def prometheus(tmp_path, cleanup):
    return cleanup.enter_context(Prometheus(tmp_path / "prometheus"))


@pytest.fixture
def store(tmp_path):
    with Store(tmp_path / "state", create=True) as opened:
        yield opened


@pytest.fixture
def page():
    """A tab in Chromium. The test fails if its console shows an error or it leaves loopback."""
    with browser_tab() as tab:
        yield tab
