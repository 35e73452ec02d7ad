"""Damage of the kinds that find faults in parsers."""

PIECES = [
    *(bytes([byte]) for byte in b",;\t \"'\\\n\r\0#=-+.:/<>{}[]eET\xff\xc3"),
    *(
        word.encode()
        for word in [
            "nan",
            "inf",
            "null",
            "true",
            "1e999",
            "-1",
            "0",
            "1970",
            "0000",
            "9999",
            "99999999999999999999999",
        ]
    ),
    *(
        word.encode()
        for word in ("time", "lock", "link", "٣", "²", "\\ud800", "24:00:60", "[]", "{}", "1e-400")
    ),
    b"9" * 5000,
    b"[" * 2000,
]


def mutated(random, data):
    data = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 6])):
        at = random.randint(0, random.choice([min(60, len(data)), len(data)]))
        how = random.random()
        if how < 0.7:
            data[at : at + random.choice([0, 1, 1, 4, 20])] = random.choice(PIECES)
        elif how < 0.8:
            data = bytearray(data.replace(random.choice(PIECES[:20]), random.choice(PIECES[:-2])))
        elif how < 0.9:
            del data[at:]
        else:
            del data[at : at + random.randint(1, 30)]
    return bytes(data)
