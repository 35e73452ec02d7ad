"""`satlink notify`: the receivers of notifications."""

import time
from typing import Annotated

import typer
from typer import Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import command_line, emit, tell
from monitor.errors import InputError, quoted, suggestion

notify = command_line("Try the receivers of notifications.")


@notify.command("test")
def send_test(
    config_file: ConfigFile = None,
    names: Annotated[
        list[str] | None,
        Option("--receiver", metavar="NAME", help="Only this receiver. May be repeated."),
    ] = None,
) -> None:
    """Send a test message to each [[notify]]. Exits with 2 if any does not take it."""
    import asyncio

    from monitor.config.load import load_config
    from monitor.notifications.messages import as_sent, trial_message
    from monitor.notifications.sending import attempt, failure_of, receivers_of

    config, now = load_config(config_file), int(time.time())
    if not (known := [each.name for each in config.receivers]):
        raise InputError('the settings have no receiver; add [[notify]] with url = "..."')
    for name in set(names or ()).difference(known):
        raise InputError(f"no receiver is called {quoted(name)}; {suggestion(name, known)}")
    receivers = receivers_of(config, only=names)

    async def send() -> list[str | None]:
        outcomes = (
            attempt(each, as_sent(trial_message(each.name, config, now), config, now), set())
            for each in receivers
        )
        return await asyncio.gather(*map(failure_of, outcomes))

    failures = asyncio.run(send())
    for receiver, failure in zip(receivers, failures, strict=True):
        if failure is None:
            emit(f"{receiver.name}: sent.\n")
        else:
            tell(f"satlink: {receiver.name}: {failure}")
    if any(failures):
        raise typer.Exit(2)
