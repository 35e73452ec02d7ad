"""Every mishap as it comes over the wire, to a daemon that lives through the hour."""

import json

from monitor.config.load import load_config
from monitor.store.store import Store
from simulators.mishaps import KINDS
from tests.properties.bounds import untruths
from tests.properties.cases import END, LENGTH, MISFILING, START, Case, random_case
from tests.support.commands import figures
from tests.support.fast_clock import FastClockDaemon
from tests.support.reports import settled
from tests.support.samples import write_json_lines

POST_EVERY_S = 4
# HTTP has no broker.
ON_THE_WIRE = [name for name in KINDS if name != "broker-down"]


def test_the_daemon_is_true_to_every_mishap_and_agrees_with_a_replay(tmp_path):
    cases = [
        random_case(f"{name}-{n}", name, ON_THE_WIRE) for name in ON_THE_WIRE for n in (20, 21)
    ]
    cases.append(Case("bystander", "500g 60U 500g 60B", ("lock", "ber"), []))
    settings = "".join(
        f"[links.{case.link}]\ndirections = {{ rx = {{}} }}\n"
        + "".join(f"{name} = {json.dumps(value)}\n" for name, value in case.settings.items())
        for case in cases
    )
    with FastClockDaemon(tmp_path, START).start(settings) as daemon:
        for first in range(0, LENGTH, POST_EVERY_S):
            daemon.set_time(START + first + POST_EVERY_S - 1)
            seconds = range(first, first + POST_EVERY_S)
            assert daemon.post([c.sent[n] for n in seconds for c in cases if c.sent[n]])[0] == 200
        daemon.set_time(END)
        live = daemon.report()["streams"]
        assert daemon.stop() == 0

    config = load_config(daemon.config)
    with Store(config.store_path) as store:
        assert not (wrong := untruths(cases, store, config)), "\n".join(wrong)

    # A log shows neither when its rows arrived, nor for how long after the last we listened.
    alike = [
        case
        for case in cases
        if case.settings.keys() <= {"interval_s"}
        and not case.during(*MISFILING).any()
        and case.sent[-1]
    ]
    sent = [case.sent[n] for n in range(LENGTH) for case in alike if case.sent[n]]
    log = write_json_lines(tmp_path / "log.jsonl", sent)
    replay = figures("replay", log, "--config", daemon.config, "--to", END)["streams"]
    links = {case.link for case in alike}
    assert settled(replay) == settled(each for each in live if each["link"] in links)
