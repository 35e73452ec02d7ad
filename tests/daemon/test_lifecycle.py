import os
import signal
import socket
import threading
import time

import pytest

from monitor.config.load import config_from
from monitor.sources.registry import make_sources
from tests.support.commands import figures
from tests.support.reports import replayed, settled
from tests.support.samples import scripted, write_json_lines


def test_sigterm_stops_cleanly_and_leaves_every_sample_in_the_archive(daemon):
    samples = scripted("20g 12B 20g", int(time.time()) - 52)
    daemon.start().send(samples)
    assert daemon.stop() == 0
    assert daemon.events("stopped")[0]["unstored_samples"] == 0
    assert figures("replay", daemon.folder / "state/archive")["streams"] == replayed(samples)


def test_a_second_daemon_is_refused_the_store_and_a_busy_port_is_named(daemon):
    daemon.start()
    assert "another daemon is already using" in daemon.command("run", status=2).stderr
    daemon.configure('[storage]\npath = "other"')
    assert "cannot listen on" in daemon.command("run", status=2).stderr


def test_a_reload_judges_new_time_by_new_settings_and_bad_ones_change_nothing(daemon):
    start = int(time.time()) - 300
    samples = scripted("20g 15r 20g 20g 15r 20g 20g 15r 20g", start)
    daemon.start("[links.hub]").send(samples[:55])
    daemon.reload("[links.hub]\nfade_margin_db = 3.5")
    daemon.send(samples[55:110])
    assert daemon.metric("satlink_config_last_reload_successful") == 1
    daemon.reload("[links.hub]\nfade_margin = 9")
    daemon.send(samples[110:])
    assert daemon.metric("satlink_config_last_reload_successful") == 0
    assert "did you mean 'fade_margin_db'" in daemon.output()
    (stream,) = daemon.report()["streams"]
    assert (stream["total"]["available_seconds"], stream["total"]["unavailable_seconds"]) == (
        135,
        30,
    )

    daemon.reload("")  # the link leaves the settings
    assert daemon.report()["streams"][0]["outages"] == stream["outages"]


def test_a_reload_reaches_the_sources_that_depend_on_what_changed(tmp_path):
    sources = [
        {"type": "mqtt", "url": "mqtt://127.0.0.1:9", "username": "u", "password_file": "secret"},
        {"type": "command", "command": ["true"]},
    ]

    def made(password="a", **settings):
        (tmp_path / "secret").write_text(password)
        config = config_from({"sources": sources} | settings, tmp_path)
        return [made_from for made_from, _ in make_sources(config, "test").values()]

    def restarted(**change):
        return [old != new for old, new in zip(made(), made(**change), strict=True)]

    assert restarted() == [False, False]
    assert restarted(password="b") == restarted(limits={"max_payload_bytes": 5000}) == [True, False]
    assert restarted(timezone="Asia/Tokyo") == [False, True]


def test_no_second_is_lost_to_reloads_or_backups_while_samples_flow(daemon, broker):
    broker.start()
    daemon.start(broker.source()).until_source_is(1)
    samples = scripted("40g 12B " * 100, int(time.time()) - 6000)

    def publish():
        with broker.publisher() as send:
            for sample in samples:
                send("satlink/hub/rx", sample)
                time.sleep(0.0005)

    publisher = threading.Thread(target=publish)
    publisher.start()
    for protocol in ("5", "3.1.1", "5"):
        daemon.reload(broker.source(f'protocol = "{protocol}"'))
    stored_before = daemon.report()["input"]["rows"]
    daemon.command("backup", daemon.folder / "copy")
    publisher.join()
    daemon.until_stored(len(samples))
    assert settled(daemon.report()["streams"]) == settled(replayed(samples))

    daemon.configure('[storage]\npath = "copy"')
    copy = figures("report", "--config", daemon.config)
    assert copy["input"]["rows"] >= stored_before
    assert settled(copy["streams"]) == settled(replayed(samples[: copy["input"]["rows"]]))


def test_imports_and_recomputations_reach_a_running_daemon(daemon):
    now = int(time.time())
    daemon.start().send(scripted("20g 12r 20g", now - 52))
    log = write_json_lines(daemon.folder / "old", scripted("20g 30B 20g", now - 3 * 86_400))
    daemon.command("replay", "--store", log)
    assert daemon.metric("satlink_unavailability_ratio", window="30d") == pytest.approx(30 / 122)
    daemon.reload("[defaults]\nfade_margin_db = 3.5")
    daemon.command("recompute", "--yes")
    assert daemon.metric("satlink_unavailability_ratio", window="30d") == pytest.approx(42 / 122)
    assert settled(figures("report", "--config", daemon.config)["streams"]) == settled(
        daemon.report()["streams"]
    )


def test_downtime_of_the_daemon_is_not_counted_against_the_link(daemon):
    daemon.start('[defaults]\nmissing = "unavailable"\ngrace_s = 0').send(
        scripted("20g", int(time.time()) - 19)
    )
    daemon.stop(signal.SIGKILL)
    time.sleep(12)
    daemon.start().send(scripted("20g", int(time.time())))
    total = daemon.report()["streams"][0]["total"]
    assert (total["unavailable_seconds"], total["no_data_seconds"] >= 10) == (0, True)


def test_systemd_is_told_of_readiness_and_gets_its_watchdog(daemon):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0satlink-test-{daemon.port}")
        systemd.settimeout(30)
        daemon.start(env=os.environ | {"NOTIFY_SOCKET": f"@satlink-test-{daemon.port}"})
        assert {systemd.recv(99), systemd.recv(99)} == {b"READY=1", b"WATCHDOG=1"}


def test_an_import_moves_no_counter_and_its_settings_do_not_judge_live_samples(daemon):
    now = int(time.time())
    old = write_json_lines(daemon.folder / "old", scripted("600g 300r 600g", now - 86_400)[::60])
    daemon.start().command("replay", "--store", old, "--set", "fade_margin_db=2")
    assert daemon.metric("satlink_unavailable_seconds_total") == 0
    daemon.send(scripted("20g 30r 20g", now - 70))
    total = daemon.report()["streams"][0]["total"]
    assert (total["available_seconds"], total["unavailable_seconds"]) == (1270, 300)
