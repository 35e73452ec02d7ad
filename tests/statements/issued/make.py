"""Issues a sample statement by the present rules. Run it once for each new version of them:

python -m tests.statements.issued.make
"""

import random
import shutil
import tempfile
from pathlib import Path

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.statements.reckoning import RULES_VERSION
from monitor.store.journal import Uptime
from tests.support.reports import attribution, exclusion
from tests.support.samples import MARCH, at, random_stream, scripted
from tests.support.statements import Station, changes

SETTINGS = """
timezone = "Europe/Oslo"
[defaults]
customer = "acme"
clear_sky_esn0_db = 11.1
min_esn0_db = 4.2
fade_margin_db = 6.5
counter_bits = 16
[links.main]
sampling = "on-change"
sun_transits = "exclude"
site = { latitude_deg = 60.4, longitude_deg = 5.3, satellite_longitude_deg = -1, frequency_ghz = 11.7, dish_m = 2.4 }
[links.spare]
sampling = "on-change"
[links.remote]
missing = "unavailable"
[links.beacon]
clear_sky_level_dbm = "auto"
[links.main.objectives]
tiers = { availability_percent = 99.9, min_outage_s = 60, fee = 1000, credit_tiers = [[99.9, 10], [99, 25]] }
billed = { limit_s = 600, start_day = 5, fee = 900, credit_pro_rata_s = 2592000, credit_unit_s = 1800 }
mean = { availability_percent = 99.9, mean_months = 2, excluded_time = "available", fee = 500, credit_per_point = 9 }
rolling = { limit_s = 43200, rolling_days = 30 }
passes = { limit_s = 10, required = [["2026-03-12T01:00Z", "2026-03-12T01:20Z"]] }
weekly = { max_outages = 1, period = "week", since = 2026-03-10 }
[services.pair]
any_of = ["main", "spare"]
objectives.contract = { availability_percent = 99.99, fee = 100, credit_tiers = [[99.99, 10]] }
[services.chain]
all_of = ["pair", "beacon"]
[[windows]]
reason = "Sunday's works"
days = ["sun"]
start = "01:00"
end = "04:00"
links = ["main"]
"""


def fill(station):
    chance, start = random.Random(1), at("2026-02-28T22:50Z")
    outages = [(f"2026-{day}T00:30Z", 18_000) for day in ("02-20", "03-12", "03-29", "04-02")]
    station.take(changes("main", *outages, ("2026-03-02T11:50Z", 900), ("2026-03-20T00:00Z", 30)))
    station.take(changes("spare", ("2026-03-12T01:00Z", 700)))
    for n in range(8):
        name = StreamName(f"random-{n // 2}", ("rx", "tx")[n % 2])
        station.take(random_stream(chance, name, start, 2500, chance.choice([1, 1, 2, 12])))
    levels = range(at("2026-02-20T00:00Z"), at("2026-04-06T00:00Z"), 7200)
    station.take(
        [
            {"time": t, "link": "beacon", "level_dbm": chance.choice([-40, -40.5, -41] * 9 + [-48])}
            for t in levels
        ]
    )
    remote = scripted("70g 10r 45U 30g 9B 40. 60g 20F 50g 300. 30g", MARCH, "remote")
    station.take(remote, Uptime(1, at("2026-01-01T00:00Z"), MARCH + 450))
    with station.store() as store:
        down = Notice("source_down", "broker", 12, MARCH + 600, MARCH + 630, "gone")
        store.journal.append(
            Samples(), Uptime(2, MARCH + 500, at("2026-06-01T00:00Z")), notices=[down]
        )
        store.trail.add(exclusion(MARCH + 90, MARCH + 100, link="remote"))
        store.trail.add(attribution(at("2026-03-29T03:00Z"), at("2026-03-29T04:00Z"), "customer"))


if __name__ == "__main__":
    target = Path(__file__).with_name(f"rules-{RULES_VERSION}.zip")
    if target.exists():
        raise SystemExit(f"{target.name} has been issued, and never changes")
    with tempfile.TemporaryDirectory() as folder:
        fill(new := Station(Path(folder)).set(SETTINGS))
        shutil.copy(new.close().file, target)
        shutil.copy(new.state / "statement-key.pub", target.with_suffix(".pub"))
