"""What Comtech modems answer, and what dvb-fe-tool prints."""

from contextlib import suppress

from monitor.accounting.names import StreamName
from monitor.errors import InputError
from monitor.sources import dvb_fe_tool
from monitor.sources.comtech_protocol import MODELS, parse_reply, readings
from monitor.sources.mapper import Mapper
from tests.fuzz.deliveries import ARRIVAL_NS, check_delivery


def seeds():
    return [
        b"\0>0000/FLT=000000\r\n>0000/BER=4.8E3\r\n>0000/EBN=07.5\r\n>0000/RSL=LT99\r\n",
        b"\2<0001/FLT?\r>0001/FLT=201\r>0001/BER=99999\r>0001/EBN=+016\r>0001/RSL===-45.5\r",
        b"\5>0000/BER=0.0E+00\r>0000/RSL=GT20\r>0000/ESN=99.9\r>0000/EBN#\r",
        b"\0\x1b[32mLock\x1b[0m   (0x1f) Signal= -44.12dBm C/N= 11.80dB UCB= 3 postBER= 2.1x10^-6",
    ]


def check(data):
    model, lines = list(MODELS.values())[sum(data[:1]) % len(MODELS)], data[1:].split(b"\r")
    replies = filter(None, map(parse_reply, lines))
    records = [dvb_fe_tool.parse_status(line.decode(errors="replace")) for line in lines]
    with suppress(InputError):
        records.append(readings(model, {r.query: r.value for r in replies if r.qualifier == "="}))
    for record in filter(None, records):
        mapper = Mapper({name: name for name in record}, polled=True)
        check_delivery(mapper.read_answers([record], StreamName("hub"), ARRIVAL_NS))
