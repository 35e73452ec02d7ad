"""A modem that answers Comtech's ASCII queries as a CDM-625A does."""

import asyncio
import math
import os
import re
import tty
from collections.abc import Callable
from contextlib import suppress

Readings = Callable[[], dict[str, float] | None]


def _values(fields: dict[str, float]) -> dict[str, str]:
    mantissa, exponent = f"{max(fields['ber'], 1e-9):.1e}".split("e-")
    locked, ratio, level = fields["lock"], fields["esn0_db"], fields["level_dbm"]
    return {
        "FLT": f"{fields['fault']:.0f}0{1 - locked:.0f}000",
        "BER": f"{mantissa}E{int(exponent)}" if locked else "99999",
        "EBN": "99.9" if math.isnan(ratio) else "+016" if ratio > 16 else f"{ratio:04.1f}",
        "RSL": "LT-90" if level <= -90 else f"{level:.1f}",
    }


async def answer(
    reader: asyncio.StreamReader, write: Callable[[bytes], object], address: int, readings: Readings
) -> None:
    with suppress(EOFError, ConnectionError, asyncio.LimitOverrunError):
        while line := await reader.readuntil(b"\r"):
            asked = re.search(r"<([0-9]{1,4})/([A-Z0-9]{3})(.)", line.decode("latin-1"))
            if asked and int(asked[1]) == address and (fields := readings()) is not None:
                value = _values(fields).get(asked[2]) if asked[3] == "?" else None
                write(f">{asked[1]}/{asked[2]}{'!' if value is None else '=' + value}\r\n".encode())


async def serve_tcp(host: str, port: int, address: int, readings: Readings) -> None:
    server = await asyncio.start_server(
        lambda reader, writer: answer(reader, writer.write, address, readings), host, port
    )
    print(f"Answering on {host}:{port}", flush=True)
    await server.serve_forever()


async def serve_terminal(address: int, readings: Readings) -> None:
    """On a pseudo-terminal, which stands in for a serial port."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    reader = asyncio.StreamReader()
    with os.fdopen(ours, "r+b", buffering=0) as line:
        await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), line
        )
        print(f"Answering on {os.ttyname(theirs)}", flush=True)
        await answer(reader, line.write, address, readings)
