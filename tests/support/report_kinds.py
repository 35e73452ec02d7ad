"""Logs and settings for reports of many kinds. No name in them has an underscore."""

import math

from tests.support.samples import MARCH, at, scripted, write_json_lines
from tests.support.statements import ON_CHANGE, changes

CONTRACT = (
    '{ availability_percent = 99.9, fee = 1200, currency = "EUR", '
    "credit_tiers = [[99.9, 10], [99, 25]] }"
)
STORM = [(f"2026-03-12T17:{minute:02}Z", 40 + 7 * minute) for minute in range(0, 30, 5)]
IN_MARCH = [*STORM, ("2026-03-04T02:10Z", 25), ("2026-03-20T23:00Z", 7200)]
HUB_DOWN = ("2026-03-09T08:00Z", 1500)
ONE_LINK = f"""title = "Nordlys Teleport"
{ON_CHANGE}
[customers.acme]
title = "Acme Shipping AS"
[links.hub]
customer = "acme"
objectives.contract = {CONTRACT}
[[windows]]
reason = "Sunday's works"
days = ["sun"]
start = "01:00"
end = "02:00"
"""
SEVERAL_LINKS = f"""{ONE_LINK}
[links."Тромсø"]
customer = "acme"
tags = {{ hub = "bergen" }}
[links."حيفا"]
customer = "acme"
tags = {{ hub = "bergen" }}
[links.spare]
customer = "acme"
tags = {{ hub = "bergen" }}
[services.north]
customer = "acme"
any_of = ["hub", "spare"]
objectives.contract = {{ availability_percent = 99.99, fee = 500, currency = "EUR", credit_tiers = [[99.99, 5]] }}
"""
NO_OBJECTIVES = "".join(
    f"objectives.{name}.enabled = false\n"
    for name in ("equipment-year", "propagation-month", "propagation-year")
)
STEEP = """[defaults]
fade_margin_db = 6
equipment = [{ mtbf_h = 50000, restore_h = 8 }]
[defaults.site]
latitude_deg = 9.05
longitude_deg = 7.49
satellite_longitude_deg = 20.6
frequency_ghz = 19.7
dish_m = 1.2
rain_rate_mm_h = 80
rain_height_km = 4.8
"""


def several_links():
    return [
        *changes("hub", *IN_MARCH),
        *changes("Тромсø", HUB_DOWN),
        *changes("حيفا", HUB_DOWN),
        *changes("spare", HUB_DOWN, ("2026-03-20T23:30Z", 600)),
    ]


def showers(**more):
    """Four days, with a fade every seven hours of which some are too deep."""
    fades = (
        (
            second,
            max(0, 1 - abs(second % 25_200 - 9000) / 1500) * (7 + 4 * math.sin(second // 25_200)),
        )
        for second in range(0, 4 * 86_400, 60)
    )
    return [
        {"time": MARCH + second, "link": "abuja", "attenuation_db": round(db, 2), **more}
        for second, db in fades
    ]


def doubted():
    lost_lock = [{"time": MARCH + n, "link": "hub", "ber": 0} for n in range(300, 600)]
    unjudged = [{"time": MARCH + n, "link": "mute", "esn0_db": 9} for n in range(20)]
    return scripted("100g 20U 180g") + lost_lock + unjudged


def fleet(count):
    settings = f"{ON_CHANGE}objectives.contract = {CONTRACT}\n" + "".join(
        f'[links.remote-{n:03}]\ntags.hub = "{"bergen" if n % 2 else "oslo"}"\n'
        for n in range(count)
    )
    samples = [
        each
        for n in range(count)
        for each in changes(
            f"remote-{n:03}",
            *[HUB_DOWN] * (n % 2),
            *[(f"2026-03-{10 + n % 20}T{n % 24:02}:00Z", 40 * n + 15)] * (n % 7 == 0),
        )
    ]
    return settings, samples, *_MARCH


def _year():
    outages = [(f"2026-{m:02}-{2 * m + 1:02}T10:00Z", 30 * m**2) for m in (1, 2, 5, 6, 8, 10, 11)]
    return changes("hub", *IN_MARCH, *outages, end="2027-01-02T00:00Z")


_MARCH = "--period", "2026-03"
KINDS = {
    "month": lambda: (ONE_LINK, changes("hub", *IN_MARCH), *_MARCH),
    "year": lambda: (ONE_LINK, _year(), "--period", "2026"),
    "day": lambda: (ONE_LINK, changes("hub", *IN_MARCH), "--period", "2026-03-12"),
    "customer": lambda: (SEVERAL_LINKS, several_links(), *_MARCH, "--customer", "acme"),
    "two-way": lambda: (
        "",
        scripted("100g 10r 600U 100g 400. 30g 5B 70g", at("2026-03-31T23:50Z"))
        + scripted("200g 20F 800g 40F 255g", at("2026-03-31T23:50Z"), direction="tx"),
    ),
    "no outage": lambda: (ONE_LINK, changes("hub"), *_MARCH),
    "no objective": lambda: (ON_CHANGE + NO_OBJECTIVES, changes("hub", HUB_DOWN), *_MARCH),
    "low coverage": lambda: ("", scripted("200g 900. 100g")),
    "doubts": lambda: ('[links.hub]\ndirections = ["rx", "tx"]', doubted()),
    "steep": lambda: (STEEP, showers()),
    "no site": lambda: ("[defaults]\nfade_margin_db = 6\nsite.rain_rate_mm_h = 30", showers()),
    "fleet": lambda: fleet(20),
    "nothing": lambda: ("", scripted("20g"), "--period", "2020"),
}


def replay_of(folder, settings, samples, *options):
    """The command."""
    (folder / "satlink.toml").write_text(settings)
    log = write_json_lines(folder / "log.jsonl", samples)
    return "replay", log, "--config", folder / "satlink.toml", *options
