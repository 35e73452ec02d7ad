"""Tests that look at the running demo. They share one, so they stay on one worker."""

import signal

import pytest

from tests.support.daemon import Daemon
from tests.support.processes import SATLINK_SIM, accepts

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("demo")) as demo:
        command = [*SATLINK_SIM, "demo", "--listen", f"127.0.0.1:{demo.port}"]
        yield demo.launch(command, lambda: accepts(demo.port) and demo.get("/-/ready")[0] == 200)
        assert demo.stop(signal.SIGINT) == 0


def test_the_demo_has_marked_links_a_year_of_history_and_an_outage_soon(demo):
    streams = demo.report()["streams"]
    assert len(streams) > 3
    for stream in streams:
        assert stream["link"].startswith("sim-")
        assert len(stream["months"]) > 12
        assert (stream["total"]["coverage_percent"] > 95, stream["estimate"]) == (True, False)
    demo.until(
        lambda: demo.metric("satlink_available", link="sim-bergen", direction="rx") == 0, 100
    )
