"""The raw samples of a stretch of time, as each kind of server gives them."""

import json
from collections.abc import Callable, Sequence

from monitor.config.mappings import ROLES, LogFormat
from monitor.errors import InputError
from monitor.logs.servers.client import Client
from monitor.logs.tables.answers import Points
from monitor.times import NS

Query = Callable[[int, int], list[Points]]
"""From a second and before another. Its times are in nanoseconds."""


def prometheus(client: Client, selectors: Sequence[str], given: LogFormat) -> Query:
    """By range selectors. A range query would repeat each value for minutes, and so hide gaps."""
    named = (each.source for name, each in given.field_maps.items() if name not in ROLES)
    chosen = list(selectors) or [
        f"{{__name__={json.dumps(name)}}}" for name in dict.fromkeys(filter(None, named))
    ]
    if not chosen:
        raise InputError(
            "say which metrics to fetch: with --column FIELD=METRIC, a --mapping, or a selector "
            """such as --series '{__name__=~"modem_.*"}'"""
        )

    def query(start: int, end: int) -> list[Points]:
        # Versions differ on whether a range has its first instant, so a second more is asked for.
        asked = ({"query": f"{each}[{end - start + 1}s]", "time": str(end)} for each in chosen)
        return [
            Points(name, [[round(t * 1000) * 10**6, v] for t, v in points if start <= t < end])
            for parameters in asked
            for name, points in client.series("/api/v1/query", parameters)
        ]

    return query


def influxdb(client: Client, measurements: Sequence[str], database: str | None) -> Query:
    """By InfluxQL, which versions 2 and 3 answer at the same address."""
    if not measurements or not database:
        raise InputError("--influxdb needs --database NAME and --series MEASUREMENT")
    name, _, policy = database.partition("/")
    escaped = (each.replace("\\", "\\\\").replace('"', '\\"') for each in measurements)
    tables = ", ".join(f'"{each}"' for each in escaped)

    def query(start: int, end: int) -> list[Points]:
        text = f"SELECT * FROM {tables} WHERE time >= {start * NS} AND time < {end * NS} GROUP BY *"
        parameters = {"db": name, "epoch": "ns", "q": text} | ({"rp": policy} if policy else {})
        return client.series("/query", parameters)

    return query
