"""Comtech EF Data's ASCII remote control. Only queries are ever sent."""

import re
from dataclasses import dataclass
from typing import Any

from monitor.errors import InputError, quoted

_REPLY = re.compile(r">([0-9]{1,4})/([A-Z0-9]{3})([=?!*#~^+])(.*)")
REFUSALS = {
    "?": "a bad argument",
    "!": "an unknown instruction",
    "*": "not allowed in this mode",
    "#": "the unit is not in remote mode",
}


@dataclass(frozen=True)
class Model:
    queries: tuple[str, ...]
    defect_codes: str = ""  # Rx faults that are a loss of frame, or AIS
    no_ber_is_unlocked: bool = False  # elsewhere 99999 may only mean that there is no BER yet


_USUAL = ("FLT", "BER", "EBN", "RSL")
MODELS = {
    "cdm-570": Model(_USUAL, "57F", no_ber_is_unlocked=True),
    "cdm-570a": Model(_USUAL, "57F", no_ber_is_unlocked=True),
    "cdm-600": Model(("FLT", "BER", "EBN"), "36"),
    "cdm-625": Model(_USUAL),
    "cdm-625a": Model(_USUAL, "36"),
    "cdm-700": Model(("BER", "RSL")),
    "cdm-840": Model(("ESN",)),
}


@dataclass(frozen=True)
class Reply:
    address: int
    query: str
    qualifier: str  # "=" before a value; any other is a refusal
    value: str


def query_line(address: int, query: str) -> bytes:
    return f"<{address:04}/{query}?\r".encode()


def parse_reply(line: bytes) -> Reply | None:
    """None for anything else, such as the echo on a two-wire bus."""
    found = _REPLY.search(line.decode("latin-1").rstrip("\r\n"))
    return Reply(int(found[1]), found[2], found[3], found[4].strip()) if found else None


def readings(model: Model, values: dict[str, str]) -> dict[str, Any]:
    """Sample fields from the replies to one round of queries. Numbers are left as text."""
    fields: dict[str, Any] = {}
    locked = []
    if (status := values.get("FLT")) is not None:
        if not re.match(r"[0-9A-Z]{3}", status):
            raise InputError(f"FLT={quoted(status)} is not a fault status")
        locked.append(status[2] != "1")
        fields["fault"] = status[0] != "0"
        if model.defect_codes:
            fields["defect"] = status[2] in model.defect_codes
    if (ber := values.get("BER")) == "99999":
        locked += [False] * model.no_ber_is_unlocked
    elif ber == "0.0E+00":
        locked.append(False)
    elif ber is not None:
        fields["ber"] = re.sub(r"E(?=[0-9])", "E-", ber)  # 4.8E3 is 4.8e-3
        locked += [True] * bool(re.fullmatch(r"[0-9.]+E-?[0-9]+", ber))
    if (ratio := values.get("EBN", values.get("ESN"))) in ("99.9", "999"):
        locked.append(False)
    elif ratio is not None:
        fields["esn0_db"] = ">16" if ratio == "+016" else ratio
        locked += [True] * bool(re.fullmatch(r"[-+]?[0-9.]+", ratio))
    if (level := values.get("RSL")) is not None:
        found = re.fullmatch(r"(LT|GT|==)-?([0-9.]+)", level)  # the minus may be implied
        fields["level_dbm"] = (
            {"LT": "<-", "GT": ">-", "==": "-"}[found[1]] + found[2] if found else level
        )
    return fields | ({"lock": all(locked)} if locked else {})
