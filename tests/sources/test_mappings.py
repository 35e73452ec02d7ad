"""Mappings that are wrong or unusual must never make a bad second look good."""

import json

import pytest

from monitor.config.load import config_from
from monitor.config.mappings import FieldMap
from monitor.config.sources import HttpSettings
from monitor.errors import InputError
from monitor.sources.payload_reader import PayloadReader
from monitor.values import ValueReader


def reader(**settings):
    made = PayloadReader(HttpSettings(link="hub", **settings), 10**6)
    return lambda *records: made.read("json", [(json.dumps(records).encode(), made.origin())], 5)


@pytest.mark.parametrize(
    ("mapping", "locked", "unlocked", "refused"),
    [
        ({"map": {"0": 1, "1": 0}}, [0, "0"], [1], [True, False, "on"]),
        ({"map": {"0": "locked", "1": "unlocked"}}, [0], [1], [True, False]),
        ({"true": ("false",)}, [False], [], [0, 1, True]),
        ({"true": ("OK",), "false": ("ALARM",)}, ["ok", "Locked"], ["alarm"], ["ON", 1, True]),
        ({"map": {"Tracking": 1, "Searching": 0}}, ["tracking", "Up"], ["Down", "No"], ["Init"]),
        ({"true": ("verrouillé",)}, ["Verrouillé", 1], ["no lock", 0], ["perdu"]),
    ],
)
def test_usual_words_yield_to_a_devices_own(mapping, locked, unlocked, refused):
    read = ValueReader("lock", FieldMap(**mapping))
    assert [read(raw) for raw in locked + unlocked] == [1] * len(locked) + [0] * len(unlocked)
    for raw in refused:
        with pytest.raises(InputError, match="not a known word"):
            read(raw)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"fields": {"time": {"source": "t", "offset": 3600}}}, "offset does not apply to time"),
        ({"fields": {"link": {"pattern": "(.*)-rx"}}}, "pattern does not apply to link"),
        ({"fields": {"lock": {"scale": -1, "offset": 1}}}, "scale does not apply to lock"),
        ({"fields": {"ber": {"false": [0]}}}, "false does not apply to ber"),
        ({"format": "value", "where": {"unit": "a"}}, "where cannot pick"),
    ],
)
def test_a_key_that_would_do_nothing_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        config_from({"sources": [{"type": "mqtt"} | source]})


def test_ber_0_is_no_reading_until_a_mapped_lock_has_been_read():
    read = reader(fields={"lock": "state"})

    def taken(*records):
        return [fields for _, _, fields in read(*records).rows]

    assert taken({"ber": 0, "status": "unlocked"}, {"ber": 0.5}) == [{"ber": 0.5}]
    assert taken({"state": "hunting"}, {"ber": 0}) == []
    assert taken({"ber": 0}, {"state": "locked"}, {"ber": 0}) == [{"lock": 1}, {"ber": 0}]
    assert taken({"ber": 0}) == [{"ber": 0}]


def test_a_where_that_matches_nothing_is_told():
    others = [{"measurement": "modem", "lock": True}] * 100
    (remark,) = reader(where={"measurement": "demod"})(*others).remarks
    assert remark == "where matches nothing: no message had measurement = 'demod'"
    ours = {"measurement": "demod", "lock": True}
    assert reader(where={"measurement": "demod"})(ours, *others).remarks == []


def test_no_lock_in_place_of_a_reading_is_read_as_in_a_log():
    delivery = reader()({"ber": "No Lock"}, {"lock": True, "ber": "No Sync"})
    assert ([row[2] for row in delivery.rows], len(delivery.refusals)) == ([{"lock": 0}], 1)
