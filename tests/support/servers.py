"""Mosquitto, Prometheus and InfluxDB."""

import getpass
import json
from contextlib import contextmanager
from urllib.parse import urlencode

import paho.mqtt.client as paho

from tests.support.processes import Server, accepts, eventually, fetch, free_port, program


class Mosquitto(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self._program = program("mosquitto", "mosquitto")
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, settings="allow_anonymous true"):
        (self.folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {self.folder}/\n"
            f"max_queued_messages 0\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        return self.launch([self._program, "-c", "mosquitto.conf"])

    def source(self, more=""):
        """The daemon's settings for this broker."""
        return f'[[sources]]\ntype = "mqtt"\nname = "broker"\nurl = "{self.url}"\n{more}\n'

    @contextmanager
    def publisher(self, prepare=lambda client: None):
        """Gives publish(topic, payload). The broker has every message once the block ends."""
        client, sent = paho.Client(paho.CallbackAPIVersion.VERSION2), []
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()

        def publish(topic, payload, qos=1, retain=False):
            text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
            sent.append(client.publish(topic, text, qos, retain))
            if len(sent) > 100:
                sent[-100].wait_for_publish(60)

        try:
            eventually(client.is_connected)
            yield publish
            eventually(lambda: all(message.is_published() for message in sent))
        finally:
            client.disconnect()
            client.loop_stop()

    def publish(self, samples):
        with self.publisher() as publish:
            for sample in samples:
                publish(f"satlink/{sample['link']}/{sample.get('direction', 'rx')}", sample)


class Prometheus(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self._program = program("prometheus", "prometheus")
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, ports=(), rule_files=(), more=None, flags=(), headers=None):
        more = more or {}
        settings = {
            **more,
            "global": {
                "scrape_interval": "1s",
                "evaluation_interval": "1s",
                **more.get("global", {}),
            },
            "rule_files": list(map(str, rule_files)),
            "scrape_configs": [
                {
                    "job_name": "satlink",
                    "static_configs": [{"targets": [f"127.0.0.1:{p}" for p in ports]}],
                }
            ],
        }
        (self.folder / "prometheus.yml").write_text(json.dumps(settings))
        command = [
            self._program,
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            "--storage.tsdb.retention.time=30y",
            f"--web.listen-address=127.0.0.1:{self.port}",
            *flags,
        ]
        return self.launch(
            command,
            lambda: accepts(self.port) and fetch(f"{self.url}/-/ready", None, headers)[0] == 200,
        )

    def query(self, expression, **more):
        status, body = fetch(f"{self.url}/api/v1/query?{urlencode({'query': expression, **more})}")
        assert status == 200, f"{expression}: {body}"
        return json.loads(body)["data"]["result"]

    def value(self, expression, **more):
        found = self.query(expression, **more)
        assert len(found) <= 1, found
        return float(found[0]["value"][1]) if found else None


class InfluxDB(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self._program = program("influxd", "influxdb")
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self, http=""):
        (self.folder / "influxdb.conf").write_text(
            f'reporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            '[meta]\ndir = "meta"\n[data]\ndir = "data"\nwal-dir = "wal"\n'
            f'[monitor]\nstore-enabled = false\n[http]\nbind-address = "127.0.0.1:{self.port}"\n{http}\n'
        )
        return self.launch(
            [self._program, "-config", "influxdb.conf"],
            lambda: accepts(self.port) and fetch(f"{self.url}/ping")[0] == 204,
        )
