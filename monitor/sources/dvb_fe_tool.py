"""The status lines of Linux's dvb-fe-tool and dvbv5-zap."""

import re
from typing import Any

_STATUS = re.compile(r"\(0x([0-9a-fA-F]{2})\)")
_HAS_LOCK = 0x10
# Readings in per cent are on the driver's own scale, and mean nothing here.
_READINGS = {
    "level_dbm": re.compile(r"Signal= *(-?[0-9.,]+)dBm"),
    "esn0_db": re.compile(r"C/N= *(-?[0-9.,]+)dB"),
    "ber": re.compile(r"postBER= *(\S+)"),
    "errored_blocks_total": re.compile(r"UCB= *(\S+)"),
}
FIELDS = ("lock", *_READINGS)


def parse_status(line: str) -> dict[str, Any] | None:
    """None for any other line, such as a layer's own."""
    if not (status := _STATUS.search(line)):
        return None
    found = {name: pattern.search(line) for name, pattern in _READINGS.items()}
    locked = bool(int(status[1], 16) & _HAS_LOCK)
    return {"lock": locked} | {name: match[1] for name, match in found.items() if match}
