"""Tries every shipped profile on a device, for one whose make is unknown."""

import asyncio
from contextlib import aclosing, suppress
from dataclasses import replace
from pathlib import Path

from monitor.config.snmp import SnmpSettings, indexes_in
from monitor.errors import quoted
from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_login import login_of
from monitor.sources.snmp_profile import INDEX, Profile, load_profile, shipped_profiles
from monitor.sources.snmp_reader import Reader, shared_reader
from monitor.sources.snmp_walk import walk

_DESCRIPTION = "1.3.6.1.2.1.1.1.0"
_MAX_OIDS = 10  # the least that any known device takes


async def survey(settings: SnmpSettings, folder: Path) -> list[tuple[str, str]]:
    """Lines for the probe, each with its title. None if the device does not answer."""
    login = login_of(settings, "2c", folder)
    for version in [login.version] if settings.version or settings.username else ["2c", "1"]:
        async with shared_reader(
            replace(login, version=version),
            settings.max_oids or _MAX_OIDS,
            settings.max_requests,
            settings.timeout_s,
        ) as reader:
            (system,) = await reader.ask([[_DESCRIPTION]], 1).readings()
            if not system.silence:
                called = system.values.get(_DESCRIPTION)
                lines = [("device", quoted(called, 200))] if called else []
                if version != login.version:
                    lines.append(("note", f'the device answers only version = "{version}"'))
                return lines + await _answering(reader, settings)
    return []


async def _answering(reader: Reader, settings: SnmpSettings) -> list[tuple[str, str]]:
    given = (settings.indexes or [])[:1]
    fits = await asyncio.gather(*(_fit(reader, name, given) for name in shipped_profiles()))
    return [("answers", fit) for fit in fits if fit] or [
        ("answers", "no shipped profile; give fields with the OIDs from the device's MIB")
    ]


async def _fit(reader: Reader, name: str, given: list[str]) -> str | None:
    """A profile answers if the device has its lock, or else its first field, in some row."""
    profile = load_profile(name).for_device(INDEX, {})
    indexes = await _likely_indexes(reader, profile, given)
    rows = [[oid.replace(INDEX, index) for oid in profile.oids] for index in indexes]
    for index, oids, reading in zip(
        indexes, rows, await reader.ask(rows, 1).readings(), strict=True
    ):
        needed = oids[0], (profile.key_column or oids[0]).replace(INDEX, index)
        if reading.values.keys() >= set(needed):
            place = f" at index {index}" if profile.key_column else ""
            return (
                f'profile = "{name}" ({profile.title}): '
                f"{len(reading.values)} of its {len(oids)} OIDs{place}"
            )
    return None


async def _likely_indexes(reader: Reader, profile: Profile, given: list[str]) -> list[str]:
    if profile.key_column is None:
        return ["1"]
    if profile.index_range:
        known = indexes_in(profile.index_range)
        keys = [[profile.key_column.replace(INDEX, index)] for index in known]
        readings = await reader.ask(keys, 1).readings()
        return [index for index, each in zip(known, readings, strict=True) if each.values][:1]
    with suppress(NoAnswerError):
        async with aclosing(walk(reader, profile.key_column)) as found:
            async for indexes in found:
                return list(dict.fromkeys([*given, indexes[0]]))
    return given or ["1"]
