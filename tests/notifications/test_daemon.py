import json
import signal
import time

from tests.support.commands import satlink
from tests.support.fast_clock import FastClockDaemon
from tests.support.processes import free_port
from tests.support.receivers import SECRET, Webhook
from tests.support.samples import MARCH, scripted


def receiver(name, url, more=""):
    return f'[[notify]]\nname = "{name}"\nurl = "{url}"\ngather_s = 0\n{more}\n'


def kept(daemon):
    path = daemon.folder / "state/notifications.json"
    return {each["name"]: len(each["outbox"]) for each in json.loads(path.read_text())}


def test_nothing_is_lost_or_repeated_across_kills(tmp_path, cleanup, mail, webhook):
    daemon = cleanup.enter_context(FastClockDaemon(tmp_path / "station", MARCH))
    hanging = cleanup.enter_context(Webhook(status=None))
    only, webhook.status = 'events = ["incident"]', 500
    urls = {"hanging": hanging.url, "mail": mail.url, "hook": webhook.url}
    daemon.start("".join(receiver(name, url, only) for name, url in urls.items()))
    samples = scripted("10g 60U 20g")
    daemon.set_time(MARCH + 30)
    daemon.send(samples[:30])
    daemon.until(lambda: mail.mails and kept(daemon) == {"hanging": 1, "mail": 0, "hook": 1})
    daemon.until(lambda: daemon.metric("satlink_notifications_failing", receiver="hook") == 1)
    assert daemon.metric("satlink_notifications_sent_total", receiver="mail") == 1
    page, scrape = daemon.get("/")[1], daemon.get("/metrics")[1]
    assert "Notifications do not reach hook: the server answered 500" in page
    assert daemon.events("notification failed; will try again")[0]["receiver"] == "hook"
    daemon.set_time(MARCH + 90)
    daemon.send(samples[30:])
    daemon.stop(signal.SIGKILL)

    webhook.status = 200
    daemon.set_time(MARCH + 7200)
    daemon.start()
    daemon.until(lambda: kept(daemon) == {"hanging": 2, "mail": 0, "hook": 0})
    assert mail.titles == webhook.titles == ["Incident: hub", "Incident ended: hub"]
    assert "Unavailable for 1 min 00 s in 1 outage." in mail.mails[1].get_content()
    satlink("backup", tmp_path / "copy", "--config", daemon.config)
    daemon.stop(signal.SIGKILL)

    daemon.start()
    daemon.set_time(MARCH + 7230)
    daemon.send(scripted("10g 20U", MARCH + 7200, "next"))
    daemon.until(lambda: len(mail.mails) >= 3 and len(webhook.posts) >= 3)
    assert mail.titles[2:] == webhook.titles[2:] == ["Incident: next"]
    began = time.monotonic()
    assert daemon.stop() == 0
    assert time.monotonic() - began < 30  # an attempt may take 60 s
    assert kept(daemon) == {"hanging": 3, "mail": 0, "hook": 0}

    assert "whole" in satlink("check", "--store", "--config", daemon.config).out
    (daemon.folder / "state/journal.sqlite").write_bytes(b"damaged" * 1000)
    satlink("repair", "--yes", "--config", daemon.config)
    assert kept(daemon)["hanging"] == 3
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path != daemon.config]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []
    assert SECRET not in page + scrape


def test_a_reload_takes_new_receivers_and_a_dead_source_is_told(daemon, webhook):
    source = (
        f'[[sources]]\ntype = "mqtt"\nname = "broker"\nurl = "mqtt://127.0.0.1:{free_port()}"\n'
    )
    file = daemon.folder / "state/notifications.json"
    daemon.start(source)
    assert daemon.metric("satlink_notifications_waiting") is None
    assert not file.exists()

    daemon.reload(source + receiver("hook", f"json://127.0.0.1:{free_port()}", "source_down_s = 0"))
    daemon.until(lambda: daemon.metric("satlink_notification_failures_total"))
    daemon.reload(source + receiver("hook", f"nonsense://{SECRET}"))
    assert "hook: url cannot be used" in daemon.output()
    daemon.reload(source + receiver("hook", webhook.url, "source_down_s = 0"))
    daemon.until(lambda: daemon.events("notification sent"))
    assert webhook.titles == ["Source down: broker"]

    assert daemon.stop() == 0
    file.write_text(file.read_text()[:-20])
    daemon.start()
    daemon.until(lambda: len(webhook.posts) == 2)
    assert "notifications.json is damaged" in daemon.output()
    daemon.reload(source)
    daemon.until(lambda: not file.exists())
    assert SECRET not in daemon.output()


def test_messages_go_though_their_file_cannot_be_written(daemon, webhook):
    daemon.start()
    (obstacle := daemon.folder / "state/notifications.new").mkdir()
    daemon.reload("[defaults]\ngrace_s = 600\n" + receiver("hook", webhook.url))
    daemon.send(scripted("10g 20U", int(time.time()) - 30))
    daemon.until(lambda: daemon.events("notification sent"))
    assert webhook.titles == ["Incident: hub"]
    assert "cannot write" in daemon.events("notifications are failing")[0]["error"]
    assert "Notifications are failing" in daemon.get("/")[1]
    obstacle.rmdir()
    daemon.until(lambda: daemon.metric("satlink_notifications_failing") == 0)
    assert kept(daemon) == {"hook": 0}
