"""JSON messages, through mappings of each kind."""

from monitor.config.load import config_from
from monitor.sources.payload_reader import PayloadReader
from tests.fuzz.deliveries import ARRIVAL_NS, check_delivery

_MAPPED = {
    "time": "at",
    "lock": {"source": "demod.0.state", "true": [3, "tracking"], "false": [0, "idle"]},
    "fault": {"source": "alarms", "bit_mask": 4},
    "ber": {"source": "demod.0.ber", "power_of_ten": True, "scale": -1, "means_unlocked": [99]},
    "esn0_db": {"source": "cn", "scale": 0.1, "no_reading": [-1000], "map": {"high": 20}},
    "level_dbm": {"source": "level", "pattern": r"(\S+) dBm"},
    "errored_blocks": {"source": "errors", "scale": 1000},
}
SOURCES = [
    config_from({"sources": [{"type": "http", **each}]}).sources[0]
    for each in (
        {},
        {"link": "hub", "timezone": "Europe/Oslo"},
        {"link": "hub", "fields": _MAPPED},
        {"where": {"measurement": "modem"}, "fields": {"link": "host", "lock": "up"}},
    )
]


def seeds():
    plain = b'{"time": "2026-03-31T12:00:00Z", "link": "a", "direction": "tx", "lock": true, "ber": 2e-9}'
    counted = b'{"timestamp": %d, "link": 7, "blocks": 1000, "errored_blocks_total": 3, "esn0_db": "9,5 dB"}'
    return [
        b"\0" + plain,
        b"\0" + plain + b'\n{"link": "b", "lock": "no sync", "ber": NaN, "attenuation_db": null}',
        b"\0[" + b",".join(counted % (1774972000 + n) for n in range(34)) + b"]",
        b"\1["
        + b",".join(b'{"time":"2025-10-26 02:30:%02d","ses":0}' % n for n in range(34))
        + b"]",
        b'\1{"time": "2026-03-29T02:30:00.123456789", "ber": "<1E-9", "bits": "1,000"}',
        b'\2{"at": 1774972000.5, "demod": [{"state": 3, "ber": 7}], "cn": 95, '
        b'"level": "-50 dBm", "alarms": 6, "errors": 1}',
        b"\2[" + b",".join([b'{"at":1774972000000,"cn":1.5,"errors":2}'] * 9) + b"]",
        b'\3{"metrics": [{"name": "modem", "tags": {"host": "a"}, "fields": {"up": 1}, "timestamp": 1774972000}]}',
    ]


def check(data, kind="json"):
    reader = PayloadReader(SOURCES[sum(data[:1]) % len(SOURCES)], 2**24)
    check_delivery(reader.read(kind, [(data[1:], reader.origin())], ARRIVAL_NS))
