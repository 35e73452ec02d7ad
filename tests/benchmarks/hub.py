import time

from tests.benchmarks.measuring import SCRAPE_EVERY_S, Result, cpu_s, every, memory_mb
from tests.support.daemon import Daemon
from tests.support.processes import SATLINK_SIM, Server

_ROUND_TRIP_S = 0.1
_SETTLING_S = 3


def a_thousand_remotes(bench):
    for without_gufo in (False, True):
        yield _one_table(bench, bench.folder / str(without_gufo), without_gufo)


def _one_table(bench, folder, without_gufo):
    remotes, seconds = bench.size(1000), bench.seconds(60)
    with Server(folder / "hub") as hub, Daemon(folder / "daemon") as daemon:
        options = f"--profile newtec-terminals --index * --links {remotes} --delay {_ROUND_TRIP_S}"
        options += f" --signal {bench.signal} --listen 127.0.0.1:{hub.port}"
        hub.launch([*SATLINK_SIM, "snmp", *options.split()], lambda: "Answering" in hub.output())
        if without_gufo:  # the daemon's own folder comes first on its path
            (daemon.folder / "gufo.py").write_text("")
        # Without bridging, a missed second shows.
        daemon.start(
            '[defaults]\ninterval_s = 1\nbridge_s = 0\n[[sources]]\ntype = "snmp"\nhost = "127.0.0.1"\n'
            f'port = {hub.port}\nprofile = "newtec-terminals"\nindex = "*"\nlink = "{{name}}"\n'
        )
        began = time.monotonic()
        while len(daemon.report()["streams"]) < remotes:
            assert time.monotonic() - began < 120, daemon.output()
            time.sleep(2)
        found_s = time.monotonic() - began
        time.sleep(_SETTLING_S)
        start, before = int(time.time()), cpu_s(daemon.process.pid)
        with every(SCRAPE_EVERY_S, lambda: daemon.get("/metrics")):
            time.sleep(seconds + 3)
        cores = (cpu_s(daemon.process.pid) - before) / (seconds + 3)
        peak_mb = memory_mb(daemon.process.pid, "VmHWM")
        streams = daemon.report(f"from={start}&to={start + seconds}")["streams"]
    heard = sum(
        s["total"]["available_seconds"] + s["total"]["unavailable_seconds"] for s in streams
    )
    missed = remotes * seconds - heard
    return Result(
        f"{remotes} remotes over {_ROUND_TRIP_S * 1000:.0f} ms for {seconds} s"
        + ", without gufo-snmp" * without_gufo,
        f"a sample every {remotes * seconds / heard:.2f} s, {missed} seconds missed; "
        f"{cores:.2f} cores, {peak_mb:.0f} MB; all heard within {found_s:.0f} s of the start",
        None if without_gufo else missed == 0,
    )
