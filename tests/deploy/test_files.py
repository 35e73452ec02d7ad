"""Each file in deploy/ is loaded by its real program, where that can run without containers."""

import getpass
import json
import os
import re
import runpy
import shutil
import sys
from pathlib import Path

import yaml

from monitor.accounting.timeline.doubts import DOUBT_KINDS
from monitor.views.doubts import TITLES
from tests.support.commands import satlink
from tests.support.dashboards import DEPLOY, dashboards
from tests.support.processes import ROOT, SATLINK_SIM, Server, program, run


def test_prometheus_settings_and_alerts():
    promtool = program("promtool", "prometheus")
    run(promtool, "check", "config", DEPLOY / "prometheus/prometheus.yml")
    run(promtool, "test", "rules", DEPLOY / "prometheus/alerts.test.yml")


def test_every_alert_has_a_test_and_a_runbook():
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    alerts = [rule for group in groups for rule in group["rules"] if "alert" in rule]
    assert len(alerts) >= 10
    for rule in alerts:
        assert f'alertname="{rule["alert"]}"' in (DEPLOY / "prometheus/alerts.test.yml").read_text()
        assert f"## {rule['alert']}\n" in (ROOT / "docs/alerts.md").read_text()
        assert rule["annotations"]["runbook"] == f"docs/alerts.md#{rule['alert'].lower()}"


def test_every_kind_of_doubt_has_a_runbook_entry_and_a_title():
    runbook = (ROOT / "docs/alerts.md").read_text()
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", runbook)) - {"kind"} == set(DOUBT_KINDS)
    assert set(TITLES) == set(DOUBT_KINDS)


def test_the_dashboards_are_what_grafanas_sdk_builds():
    assert dashboards() == runpy.run_path(DEPLOY / "grafana/build_dashboards.py")["dashboards"]()


def test_the_example_settings_are_valid_with_every_line_in_use(tmp_path):
    example = (DEPLOY / "satlink.example.toml").read_text()
    (tmp_path / "all.toml").write_text(re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", example))
    for secret in ("write-token", "mqtt-password"):
        (tmp_path / secret).write_text("x")
    (tmp_path / "logo.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 1"><rect width="2" height="1"/></svg>'
    )
    assert "Sources: 2" in satlink("check", "--config", tmp_path / "all.toml").out
    for settings in ("satlink.example.toml", "container/satlink.toml"):
        satlink("check", "--config", DEPLOY / settings)


def test_the_systemd_unit(tmp_path):
    analyze = program("systemd-analyze", "systemd")
    unit = (DEPLOY / "systemd/satlink.service").read_text()
    (tmp_path / "satlink.service").write_text(
        unit.replace("/opt/satlink/bin", str(Path(sys.executable).parent))
    )
    assert "satlink" not in run(analyze, "verify", tmp_path / "satlink.service").stderr
    # Exposure from 0 to 100; a unit without hardening scores 96.
    run(analyze, "security", "--offline=true", "--threshold=20", tmp_path / "satlink.service")
    added = shutil.copytree(DEPLOY / "systemd/drop-ins", tmp_path / "satlink.service.d")
    assert "satlink" not in run(analyze, "verify", tmp_path / "satlink.service").stderr
    opened = run(analyze, "security", "--offline=true", tmp_path / "satlink.service").stdout
    assert "char-DVB" in opened
    assert "read-only access to home" in opened
    for drop_in in added.iterdir():
        assert f"drop-ins/{drop_in.name}" in unit
    (tmp_path / "etc").mkdir()
    users = run(
        program("systemd-sysusers", "systemd"),
        "--dry-run",
        f"--root={tmp_path}",
        DEPLOY / "systemd/satlink.sysusers.conf",
    )
    assert "Creating user 'satlink'" in users.stderr


def test_compose_has_no_default_password_and_publishes_only_on_loopback(tmp_path):
    copy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    run(copy / "make-secrets")
    shown = run(
        program("docker-compose", "docker-compose"), "--profile", "simulator", "config", cwd=copy
    ).stdout
    compose = yaml.safe_load(shown)
    assert compose["services"].keys() == {
        "satlink",
        "mosquitto",
        "prometheus",
        "grafana",
        "simulator",
    }
    ports = [port for service in compose["services"].values() for port in service.get("ports", [])]
    assert len(ports) == 4
    assert all("127.0.0.1" in json.dumps(port) for port in ports)
    secrets = {Path(each["file"]).read_text() for each in compose["secrets"].values()}
    assert [len(secret) for secret in secrets] == [48] * 4
    for mounted in re.findall(r"- \./(\S+?):", (DEPLOY / "compose.yaml").read_text()):
        assert (DEPLOY / mounted).is_dir(), "a mounted file does not follow an editor's save"
    settings = compose["services"]["satlink"]["command"][-1]
    assert (DEPLOY / "container" / Path(settings).relative_to("/etc/satlink")).exists()
    for image in filter(None, (each.get("image") for each in compose["services"].values())):
        assert re.search(r":v?\d+\.\d+\.\d+$", image), "its version floats"


def test_the_compose_broker_daemon_and_simulator_work_together_outside_containers(tmp_path, daemon):
    copy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns("secrets"))
    run(copy / "make-secrets")
    with Server(tmp_path / "data") as broker:
        places = {
            "/mosquitto/config": copy / "mosquitto",
            "/mosquitto/data": broker.folder,
            "/run/secrets": copy / "secrets",
            "/var/lib/satlink": daemon.folder / "state",
            "\nlistener 1883": f"\nuser {getpass.getuser()}\nlistener {broker.port} 127.0.0.1",
            "mosquitto:1883": f"127.0.0.1:{broker.port}",
            "0.0.0.0:9579": f"127.0.0.1:{daemon.port}",
            "exec mosquitto": f"exec {program('mosquitto', 'mosquitto')}",
        }
        for path in (*(copy / "mosquitto").iterdir(), copy / "container/compose.satlink.toml"):
            for old, new in places.items():
                path.write_text(path.read_text().replace(old, str(new)))
        broker.launch(["sh", copy / "mosquitto/start"])
        shutil.copy(copy / "container/compose.satlink.toml", daemon.config)
        daemon.start().until_source_is(1)

        url = f"mqtt://127.0.0.1:{broker.port}"
        password = {"SATLINK_MQTT_PASSWORD": (copy / "secrets/mqtt_modems").read_text()}
        run(
            *SATLINK_SIM,
            "mqtt",
            url,
            "--username",
            "modems",
            "--scenario",
            "rain-fade",
            "--fast",
            env=os.environ | password,
        )
        daemon.until_stored(92)
        (tmp_path / "stranger.toml").write_text(f'[[sources]]\ntype = "mqtt"\nurl = "{url}"')
        assert (
            "Not authorized"
            in satlink(
                "check", "--config", tmp_path / "stranger.toml", "--probe", "--timeout", 1, status=2
            ).out
        )
