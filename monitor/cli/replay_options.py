"""How `replay` was told to read its logs, and the command that would answer its question."""

import re
import shlex
import sys
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

from monitor.accounting.names import checked_name, plain_name
from monitor.accounting.periods import iso, moment
from monitor.config.load import load_config
from monitor.config.log_formats import log_format
from monitor.config.model import Config
from monitor.errors import InputError, quoted
from monitor.logs.files.log_file import LogFile
from monitor.logs.questions import QuestionError
from monitor.logs.reading import Reading
from monitor.logs.replay import Replay
from monitor.report.scope import Selection

_MOST_QUESTIONS = 6
_LISTS = ("--locked", "--unlocked")


@dataclass(frozen=True)
class ReplayOptions:
    config_file: Path | None
    assignments: Sequence[str]
    mapping: str | None
    link: str | None
    direction: str
    format_keys: dict[str, Any]  # of a mapping
    selection: Selection

    def config(self) -> Config:
        return load_config(self.config_file, self.assignments)

    def reading(self, config: Config) -> Reading:
        name = checked_name("-" if self.link is None else self.link, self.direction)
        link = None if self.link is None or name.link in config.services else name.link
        wanted = None
        if link and self.selection:
            config.selected(self.selection, [config.links.as_listed(name).link])
        elif shows := self.shows(config):
            members = config.services.links_of(*filter(shows, config.services))
            wanted = cache(lambda each: each in members or shows(each))
        return Reading(
            log_format(config.mappings, self.mapping, self.format_keys),
            config.zone,
            link,
            name.direction,
            config.links.as_listed,
            most_streams=config.limits.max_streams,
            wanted=wanted,
        )

    def shows(self, config: Config) -> Callable[[str], bool] | None:
        """Which links and services to report; None for all, or for the one link that is read."""
        admits = config.admitting(self.selection)
        if self.link is None:
            return admits if self.selection else None
        if (service := plain_name(self.link)) in config.services:
            return set(config.selected(self.selection, [service])).__contains__
        return None

    def shown(self, config: Config, links: Collection[str]) -> Collection[str] | None:
        """Given the links that were read."""
        if shows := self.shows(config):
            return set(filter(shows, [*links, *config.services]))
        return None if self.link is None else links

    def _with(self, option: str, value: str) -> "ReplayOptions":
        if option == "--set":
            return replace(self, assignments=[*self.assignments, value])
        if option == "--mapping":
            return replace(self, mapping=value)
        keys, key = dict(self.format_keys), option[2:].replace("-", "_")
        if option == "--column":
            keys["columns"] = keys["columns"] | pairs(option, "", [value])
        else:
            keys[key] = [*(keys[key] or ()), value] if option in _LISTS else value
        return replace(self, format_keys=keys)

    def asked(self, question: QuestionError, logs: Sequence[LogFile]) -> InputError:
        """With a command that answers it, and the questions that would follow."""
        options, answer, added = self, question.likeliest, list[str]()
        told, settled = str(question), set[str]()
        for _ in range(_MOST_QUESTIONS):
            for option, given in answer:
                value = given or _from_the_file(option, logs[0])
                options = options._with(option, value)
                settled.add(_subject(option, given))
                added += [f"{option}={value}"] if value.startswith("-") else [option, value]
            following = options._next_question(logs) if answer else None
            if following is None or any(_subject(*each) in settled for each in following.likeliest):
                break
            answer = following.likeliest
            told += f"\nAnd then: {following}".partition("\nIts rows were split")[0]
        if not added:
            return question
        command = shlex.join(["satlink", *sys.argv[1:], *added])
        return InputError(f"{told}\nThe likeliest command is this. Check its guesses:\n  {command}")

    def _next_question(self, logs: Sequence[LogFile]) -> QuestionError | None:
        with suppress(InputError):
            try:
                config = self.config()
                Replay(logs, self.reading(config), most_batches=2).history(config.rules_for)
            except QuestionError as question:
                return question
        return None


def _subject(option: str, value: str) -> str:
    """A second guess about the same thing would only undo the first."""
    return f"{option} {value.partition('=')[0]}"


def _from_the_file(option: str, log: LogFile) -> str:
    """A day or a time, from the file's name or else from when it was written."""
    written = time.time()
    with suppress(OSError, ValueError):
        written = Path(log.name).stat().st_mtime
    if option != "--date":
        return iso(int(written))
    for named in re.findall(r"(?<![0-9])20[0-9]{2}-?[01][0-9]-?[0-3][0-9]", Path(log.name).name):
        with suppress(ValueError):
            return str(date.fromisoformat(named.replace("-", "")))
    return str(moment(int(written)).date())


def pairs(option: str, shape: str, given: Sequence[str] | None) -> dict[str, str]:
    found = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} {quoted(text)}: write it as {shape}")
        found[name.strip()] = value
    return found
