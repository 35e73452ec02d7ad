"""The daemon as a real process."""

import json
import signal

from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import SATLINK, Server, accepts, eventually, fetch, run


class Daemon(Server):
    def __init__(self, folder):
        super().__init__(folder)
        self.config = folder / "satlink.toml"
        self.url = f"http://127.0.0.1:{self.port}"
        self.configure("")

    def configure(self, settings, server=""):
        listen = "" if "listen" in server else f'listen = "127.0.0.1:{self.port}"'
        self.config.write_text(f"{settings}\n[server]\n{listen}\n{server}\n")

    def start(self, settings=None, ready=None, **options):
        if settings is not None:
            self.configure(settings)
        ready = ready or (lambda: accepts(self.port) and self.get("/-/ready")[0] == 200)
        return self.launch([*SATLINK, "run", "--config", self.config], ready, **options)

    def reload(self, settings):
        before = self.output().count("settings reloaded") + self.output().count("were not taken")
        self.configure(settings)
        self.process.send_signal(signal.SIGHUP)
        self.until(
            lambda: (
                self.output().count("settings reloaded") + self.output().count("were not taken")
                > before
            )
        )

    def until(self, condition, timeout_s=60):
        return eventually(condition, timeout_s, self.output)

    def until_source_is(self, up, source="broker"):
        self.until(lambda: self.metric("satlink_source_up", source=source) == up)

    def until_stored(self, rows):
        def stored():
            read = self.report()["input"]
            return read["rows"] - read["rejected"]

        eventually(lambda: stored() >= rows, 120, lambda: f"{stored()} of {rows}\n{self.output()}")
        assert stored() == rows

    def get(self, path, **headers):
        return fetch(self.url + path, headers=headers)

    def post(self, body, path="/api/v1/samples", headers=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        status, text = fetch(
            self.url + path, body, {"Content-Type": "application/json"} | (headers or {})
        )
        return status, json.loads(text) if text else None

    def send(self, samples):
        assert self.post(samples) == (200, {"accepted": len(samples), "rejected": 0, "errors": []})

    def report(self, query=""):
        status, body = self.get(f"/api/v1/report?{query}")
        assert status == 200, body
        return json.loads(body)

    def metric(self, name, **labels):
        """The sum of the matching series, or None if there is none."""
        lines = [line for line in self.get("/metrics")[1].splitlines() if line.startswith(name)]
        values = [
            sample.value
            for family in text_string_to_metric_families("\n".join(lines))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def events(self, name):
        logged = (json.loads(line) for line in self.output().splitlines())
        return [event for event in logged if event["event"] == name]

    def command(self, *arguments, status=0):
        return run(*SATLINK, *arguments, "--config", self.config, status=status)
