"""InfluxDB's line protocol."""

from tests.fuzz.targets import payloads


def seeds():
    return [
        b"\0modem,link=a\\ b,direction=rx lock=t,ber=1e-9,blocks=1000i,bits=7u 1774972000000000000\n",
        b'\0# comment\r\nm\\,x,link=a\\=\\\\ lock="locked",note="a \\"b\\"\nc" 1774972000\r\n',
        b"\1" + b"".join(b"m lock=F,esn0_db=-1.5 %d\n" % (1774972000000 + n) for n in range(34)),
        b'\2m at=1774972000i,demod.0.state="idle",cn=95,level="-50 dBm"',
        b"\3modem,host=a up=TRUE -1\nother up=0",
    ]


def check(data):
    payloads.check(data, "influx")
