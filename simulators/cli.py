"""The `satlink-sim` command."""

import os
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.cli.shell import command_line, emit, launch
from monitor.errors import InputError

app = command_line("Simulated satellite links.")

ConfigFile = Annotated[
    Path | None, Option("--config", metavar="FILE", help="Simulate the links in these settings.")
]
Listen = Annotated[str, Option(metavar="HOST:PORT")]
Links = Annotated[int, Option(min=1, help="How many links, without --config.")]
Duration = Annotated[str | None, Option(metavar="TIME", help="Such as 90s, 15m, 6h or 30d.")]
Start = Annotated[str | None, Option(metavar="TIME", help="The first second, in UTC.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same samples.")]
Scenario = Annotated[
    str | None, Option(metavar="NAME", help="A scenario, or a script like '10g 12B 4g'.")
]
Fast = Annotated[bool, Option("--fast", help="Send at once, dated so as to end now.")]
Signal = Annotated[
    str, Option(metavar="NAME", help="calm, maritime, low-elevation, marginal or rough.")
]
Fields = Annotated[
    str | None, Option(metavar="NAME,...", help="Report these, such as lock,blocks_total.")
]
Mishaps = Annotated[
    list[str] | None,
    Option(metavar="NAME[=VALUE][@START[+LENGTH]]", help="See `mishaps`. May be repeated."),
]
TruthFile = Annotated[
    Path | None, Option(metavar="FILE", help="First write what really happens, as JSON.")
]


@app.command()
def demo(listen: Listen = "127.0.0.1:9579", seed: Seed = 1) -> None:
    """Run the daemon with simulated links and a year of history."""
    from simulators.demo import run_demo

    run_demo(listen, seed)


@app.command()
def log(
    file: Annotated[Path, Argument(help="- for standard output.")],
    config_file: ConfigFile = None,
    links: Links = 1,
    duration: Duration = None,
    start: Start = None,
    seed: Seed = 1,
    scenario: Scenario = None,
    form: Annotated[
        Literal["csv", "jsonl"] | None, Option("--format", help="Default: by the file's name.")
    ] = None,
    signal: Signal = "calm",
    fields: Fields = None,
    mishap: Mishaps = None,
    truth: TruthFile = None,
) -> None:
    """Write a log. By default it is one day long and ends now."""
    from simulators.feed_options import make_feed
    from simulators.outputs import write_csv, write_json_lines, write_truth

    feed = make_feed(
        config_file, links, duration, start, seed, scenario, True, signal, fields, mishap
    )
    write_truth(feed, truth)
    as_json = form == "jsonl" or (form is None and file.suffix in (".jsonl", ".ndjson", ".json"))
    try:
        with nullcontext(sys.stdout.buffer) if str(file) == "-" else file.open("wb") as out:
            (write_json_lines if as_json else write_csv)(feed, out)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


@app.command()
def mqtt(
    url: Annotated[str, Argument()] = "mqtt://127.0.0.1:1883",
    topic: str = "satlink/{link}/{direction}",
    username: Annotated[
        str | None, Option(help="Its password is in $SATLINK_MQTT_PASSWORD.")
    ] = None,
    config_file: ConfigFile = None,
    links: Links = 1,
    duration: Duration = None,
    start: Start = None,
    seed: Seed = 1,
    scenario: Scenario = None,
    fast: Fast = False,
    signal: Signal = "calm",
    fields: Fields = None,
    mishap: Mishaps = None,
    truth: TruthFile = None,
) -> None:
    """Publish samples to a broker, each when its second comes."""
    import asyncio

    from simulators.feed_options import make_feed
    from simulators.outputs import publish, write_truth

    feed = make_feed(
        config_file, links, duration, start, seed, scenario, fast, signal, fields, mishap
    )
    write_truth(feed, truth)
    asyncio.run(publish(feed, url, topic, username, os.environ.get("SATLINK_MQTT_PASSWORD")))


@app.command()
def http(
    url: Annotated[
        str, Argument(help="A write token is taken from $SATLINK_TOKEN.")
    ] = "http://127.0.0.1:9579",
    config_file: ConfigFile = None,
    links: Links = 1,
    duration: Duration = None,
    start: Start = None,
    seed: Seed = 1,
    scenario: Scenario = None,
    fast: Fast = False,
    signal: Signal = "calm",
    fields: Fields = None,
    mishap: Mishaps = None,
    truth: TruthFile = None,
) -> None:
    """Post samples to the daemon, each when its second comes."""
    import asyncio

    from simulators.feed_options import make_feed
    from simulators.outputs import post, write_truth

    feed = make_feed(
        config_file, links, duration, start, seed, scenario, fast, signal, fields, mishap
    )
    write_truth(feed, truth)
    asyncio.run(post(feed, url, os.environ.get("SATLINK_TOKEN")))


@app.command()
def snmp(
    profile: Annotated[str, Option(metavar="NAME", help="The device to act as.")] = "novra-s400",
    listen: Listen = "127.0.0.1:16161",
    community: str = "public",
    index: Annotated[str, Option(help="The row. With '*', act as a hub with many.")] = "1",
    links: Annotated[
        int, Option(min=1, help="How many modems, on consecutive ports, or rows of the hub.")
    ] = 1,
    delay: Annotated[
        float, Option(min=0, max=60, metavar="SECONDS", help="The path's round trip.")
    ] = 0,
    start: Start = None,
    seed: Seed = 1,
    scenario: Scenario = None,
    signal: Signal = "calm",
) -> None:
    """Act as a modem or a hub that answers SNMP v1 and v2c."""
    from simulators.devices import run_snmp_devices
    from simulators.feed_options import make_feed

    feed = make_feed(links=links, start=start, seed=seed, scenario=scenario, signal=signal)
    run_snmp_devices(feed, listen, profile, index, community, delay)


@app.command()
def comtech(
    listen: Listen = "127.0.0.1:4001",
    serial: Annotated[bool, Option("--serial", help="Use a pseudo-terminal, not TCP.")] = False,
    address: int = 0,
    start: Start = None,
    seed: Seed = 1,
    scenario: Scenario = None,
    signal: Signal = "calm",
) -> None:
    """Act as a Comtech CDM-625A."""
    from simulators.devices import run_comtech_modem
    from simulators.feed_options import make_feed

    feed = make_feed(start=start, seed=seed, scenario=scenario, signal=signal)
    run_comtech_modem(feed, None if serial else listen, address)


@app.command()
def scenarios() -> None:
    """List the scripted scenarios, with the figures that they must give."""
    from monitor.views.text import table
    from simulators.scenarios import LETTERS, SCENARIOS

    rows = [[name, *map(str, vars(each).values())] for name, each in SCENARIOS.items()]
    header = ["Scenario", "Script", "Unavailable s", "SES", "No data s", "Outages"]
    legend = [f"{letter}  {meaning}" for letter, (meaning, _) in LETTERS.items()]
    emit("\n".join([*table(header, rows, "<<>>>>"), "", *legend, ""]))


@app.command()
def mishaps() -> None:
    """List the ways in which a sender can misbehave."""
    from monitor.views.text import table
    from simulators.mishaps import KINDS

    rows = [[name, str(kind.usual or ""), kind.meaning] for name, kind in KINDS.items()]
    emit("\n".join([*table(["Mishap", "Usual value", "What happens"], rows, "<<<"), ""]))


def main() -> None:
    launch(app, "satlink-sim")
