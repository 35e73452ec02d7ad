import itertools
import json
import socket
import time
from contextlib import ExitStack
from functools import lru_cache

import numpy as np

from tests.benchmarks.load import Load
from tests.benchmarks.measuring import SCRAPE_EVERY_S, Result, cpu_s, every, memory_mb
from tests.support.daemon import Daemon
from tests.support.processes import SATLINK_SIM, Server, fetch, program
from tests.support.samples import scripted
from tests.support.servers import Mosquitto


def mqtt2prometheus(folder, broker):
    server = Server(folder)
    metrics = [
        {"prom_name": name, "mqtt_name": name, "help": name, "type": "gauge"}
        for name in ("lock", "ber", "attenuation_db")
    ]
    mqtt = {
        "server": f"tcp://127.0.0.1:{broker.port}",
        "topic_path": "satlink/+/+",
        "device_id_regex": "satlink/(?P<deviceid>.*)/rx",
        "qos": 1,
    }
    (folder / "config.yaml").write_text(
        json.dumps({"mqtt": mqtt, "cache": {"timeout": "1h"}, "metrics": metrics})
    )
    exporter = program("prometheus-mqtt-exporter", "prometheus-mqtt-exporter")
    return server.launch(
        [
            exporter,
            "-config",
            "config.yaml",
            "-listen-address",
            "127.0.0.1",
            "-listen-port",
            server.port,
        ]
    )


def one_message_a_sample(bench):
    """The messages are spread evenly over each second, which is the worst case for waking."""
    folder, streams, seconds = bench.folder, bench.size(1000), bench.seconds(120)
    lines_at = lru_cache(1)(Load(bench.signal, streams).lines)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker")).start()
        daemon = stack.enter_context(Daemon(folder / "daemon")).start(broker.source())
        baseline = stack.enter_context(mqtt2prometheus(folder / "baseline", broker))
        daemon.until_source_is(1)
        publish, numbers, start = (
            stack.enter_context(broker.publisher()),
            itertools.count(),
            int(time.time()),
        )

        def send_one():
            second, stream = divmod(next(numbers), streams)
            publish(
                f"satlink/link-{stream}/rx", lines_at(start + second)[stream].tobytes().decode()
            )

        def scrape_both():
            for server in (daemon, baseline):
                assert "attenuation_db{" in fetch(f"http://127.0.0.1:{server.port}/metrics")[1]

        with every(1 / streams, send_one):
            time.sleep(5)
            with every(SCRAPE_EVERY_S, scrape_both):
                before = np.array([cpu_s(each.process.pid) for each in (daemon, baseline)])
                time.sleep(seconds)
                ours, theirs = (
                    ([cpu_s(each.process.pid) for each in (daemon, baseline)] - before)
                    / seconds
                    / streams
                    * 1e6
                )
            peak_mb = memory_mb(daemon.process.pid, "VmHWM")
            delays = [
                time_to_show_down(daemon, publish, f"probe-{n}") for n in range(bench.size(100))
            ]
        daemon.until_stored(next(numbers) + 10 * len(delays))
        began = time.monotonic()
        daemon.report()
        report_s = time.monotonic() - began

    yield Result(
        f"CPU a sample at {streams:,} a second, none lost",
        f"{ours:.0f} us; mqtt2prometheus {theirs:.0f} us; {ours / theirs:.2f} times",
        bool(ours <= 2 * theirs),
    )
    yield Result("peak memory", f"{peak_mb:.0f} MB", peak_mb <= 300)
    yield Result("a report on all of these links", f"{report_s:.1f} s")
    worst = float(np.percentile(delays, 99))
    yield Result(
        "tenth severe second to satlink_available 0",
        f"{worst:.2f} s at the 99th percentile of {len(delays)}",
        worst < 2,
    )


def time_to_show_down(daemon, publish, link):
    for each in scripted("10B", int(time.time()) - 9, link):
        publish(f"satlink/{link}/rx", each)
    began = time.monotonic()
    while f'satlink_available{{link="{link}",direction="rx"}} 0' not in daemon.get("/metrics")[1]:
        assert time.monotonic() - began < 60
    return time.monotonic() - began


def polled_modems(bench, first_port=19_000):
    folder, seconds, live, dead = bench.folder, bench.seconds(60), bench.size(270), bench.size(30)
    with ExitStack() as stack:
        modems = stack.enter_context(Server(folder / "modems"))
        command = [
            *SATLINK_SIM,
            "snmp",
            "--links",
            live,
            "--listen",
            f"127.0.0.1:{first_port}",
            "--signal",
            bench.signal,
        ]
        modems.launch(command, lambda: "Answering" in modems.output())
        ports = list(range(first_port, first_port + live))
        for place in range(dead):
            mute = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            mute.bind(("127.0.0.1", 0))
            ports.insert(place * 10, mute.getsockname()[1])
        source = '[[sources]]\ntype = "snmp"\nhost = "127.0.0.1"\nprofile = "novra-s400"\nport = {0}\nlink = "{0}"\n'
        daemon = stack.enter_context(Daemon(folder / "daemon"))
        # Without bridging, a missed second shows.
        daemon.start("[defaults]\nbridge_s = 0\n" + "".join(map(source.format, ports)))
        start, before = int(time.time()) + 3, cpu_s(daemon.process.pid)
        with every(SCRAPE_EVERY_S, lambda: daemon.get("/metrics")):
            time.sleep(seconds + 5)
        cores = (cpu_s(daemon.process.pid) - before) / (seconds + 5)
        streams = daemon.report(f"from={start}&to={start + seconds}")["streams"]
    totals = [stream["total"] for stream in streams]
    missed = live * seconds - sum(t["available_seconds"] + t["unavailable_seconds"] for t in totals)
    yield Result(
        f"{live + dead} modems, {dead} dead, for {seconds} s",
        f"{missed} missed seconds; {cores:.2f} cores",
        missed == 0,
    )
