"""One field's raw values, alone and as a column."""

import math

import numpy as np
import pyarrow as pa

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import FieldMap
from monitor.errors import InputError
from monitor.logs.cells.fields import read_fields
from monitor.values import ValueReader

_NUMBERS = [
    FieldMap(),
    FieldMap(scale=-0.1, offset=3, no_reading=(-1000, "none")),
    FieldMap(power_of_ten=True, scale=-1),
    FieldMap(pattern=r"=(.*)", map={"high": 1, "low": "<0.5"}),
]
_FLAGS = [FieldMap(), FieldMap(true=(3,), false=("idle",)), FieldMap(bit_mask=4, otherwise=False)]
_READERS = [
    ValueReader(name, mapping, decimal)
    for name in (
        "ber",
        "lock",
        "fault",
        "esn0_db",
        "level_dbm",
        "blocks",
        "bits_total",
        "noise_pw0",
    )
    for mapping in (_FLAGS if FIELDS[name].kind == "flag" else _NUMBERS)
    for decimal in (".", ",", None)
]


def seeds():
    texts = (
        "<1E-9|2,5x10^-7|-50.5 dBm|1.234,5|1'000'000|>= 16dB|Not Locked|n/a|x=low|7|1e3|\uff11.5"
    )
    return [
        bytes([number]) + text.encode()
        for text in texts.split("|")
        for number in range(0, len(_READERS), 7)
    ]


def check(data):
    reader, text = _READERS[sum(data[:1]) % len(_READERS)], data[1:].decode(errors="replace")
    try:
        alone = reader(text)
        assert math.isnan(alone) or not reader.field.refuses(np.array([alone]))[0]
    except InputError:
        alone = math.nan
    for cells in ([text] * 9, pa.array([text])):
        fields, _ = read_fields([(reader, cells)])
        value = fields[reader.name][0]
        assert value == alone or (math.isnan(value) and math.isnan(alone)), (value, alone)
