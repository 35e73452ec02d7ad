"""The recipes of docs/contracts.md, run as they are written there, and the edges of their terms."""

import csv
import io
import json
import re
from datetime import date, datetime
from pathlib import Path

import pytest

from monitor.config.load import config_from
from monitor.config.required_time import with_files_read
from monitor.errors import InputError
from tests.accounting.test_objectives import APRIL, DAY, bridged
from tests.support.commands import figures, refusal, satlink
from tests.support.reports import attribution, replayed
from tests.support.samples import at, write_json_lines

PAGE = (Path(__file__).parents[2] / "docs/contracts.md").read_text()
HELD = f"[defaults]\ninterval_s = 1\nbridge_s = {DAY}\n"
MAY, HOUR = APRIL + 30 * DAY, 3600


def block(heading, language="toml"):
    return re.search(rf"# {heading}\n.*?```{language}\n(.*?)```", PAGE, re.S)[1]


@pytest.fixture
def recipe(tmp_path):
    """Gives the arguments of a replay under the recipe with this heading."""

    def prepare(heading, start, end, outages):
        (tmp_path / "satlink.toml").write_text(HELD + block(heading))
        (tmp_path / "passes.csv").write_text(block("Booked passes", "csv"))
        write_json_lines(tmp_path / "log.jsonl", bridged(start, end, outages))
        return "replay", tmp_path / "log.jsonl", "--config", tmp_path / "satlink.toml"

    return prepare


def entries(arguments, name="contract"):
    (stream,) = figures(*arguments)["streams"]
    return [each for each in stream["objectives"] if each["name"] == name]


def under(terms, outages, start=APRIL, end=MAY, corrections=()):
    settings = {"interval_s": 1, "bridge_s": DAY, "objectives": {"contract": terms}}
    config = config_from({"defaults": settings})
    (stream,) = replayed(bridged(start, end, outages), config, corrections)
    return [each for each in stream["objectives"] if each["name"] == "contract"]


def test_a_month_billed_from_the_15th_is_exceeded_in_every_format(recipe):
    replay = recipe("Contracts", APRIL, MAY + 31 * DAY, [(MAY - 5000, 10_000)])
    assert block("Contracts", "text") in satlink(*replay, "--check", status=1).out
    table = satlink(*replay, "--format", "csv", "--table", "objectives").out
    (row,) = [each for each in csv.DictReader(io.StringIO(table)) if each["credit"] == "100.0"]
    assert [row[name] for name in ("start", "end", "allowed_seconds", "status")] == [
        *("2026-04-15T00:00:00Z", "2026-05-15T00:00:00Z", "7776.0", "exceeded")
    ]
    page = satlink(*replay, "--format", "html").out
    assert all(words in page for words in ("2026-04-15 to 2026-05-14", "100.00 EUR", "tier below"))
    history = satlink(*replay, "--format", "openmetrics", "--step", DAY).out
    used = re.findall(r'objective_used_seconds{.*"contract"} (\S+) (\d+)', history)
    assert [(float(value), int(time)) for value, time in used if float(value)] == [
        (5000, MAY),
        *((10_000, MAY + day * DAY) for day in range(1, 15)),
    ]


def test_the_recipe_of_a_flat_credit(recipe):
    start, end = at("2026-08-13T00:00Z"), at("2026-09-13T00:00Z")
    heading, brief = (
        "A flat credit for a billing month",
        [(start + HOUR * n, 30) for n in range(100)],
    )
    (stream,) = figures(*recipe(heading, start, end, brief))["streams"]
    entry = stream["objectives"][-1]
    assert (entry["allowed_seconds"] / 60, entry["achieved_percent"]) == (44.64, 100)
    assert (entry["status"], entry["credit"]) == ("met", 0)
    assert round(stream["total"]["availability_percent"], 3) == 99.888
    (entry,) = entries(recipe(heading, start, end, [(start + HOUR * n, 60) for n in range(45)]))
    assert (entry["status"], entry["credit"]) == ("exceeded", 50)


@pytest.mark.parametrize(("minutes", "credit"), [(90, 208.33), (4, 0), (5, 11.57)])
def test_the_recipe_of_a_pro_rata_credit(recipe, minutes, credit):
    outages = [(MAY + DAY, 60 * minutes)]
    (entry,) = entries(recipe("Pro rata for each interruption", MAY, MAY + 31 * DAY, outages))
    assert entry["credit"] == credit


def test_the_recipe_of_a_failure_trigger(recipe):
    outages = [(at(f"2026-{day}T00:00Z"), 5 * HOUR) for day in ("01-20", "02-01", "02-10")]
    replay = recipe("A failure trigger", at("2025-12-01T00:00Z"), APRIL, outages)
    windows = entries(replay, "in-30-days")
    assert [(each["used_seconds"] / HOUR, each["status"]) for each in windows] == [
        *((0, "undecided"), (5, "met"), (15, "exceeded"), (10, "met"))
    ]
    assert (windows[2]["period"], windows[2]["start"]) == ("2026-02", "2026-01-20T00:00:00Z")
    assert {each["status"] for each in entries(replay, "in-a-row")} == {"met"}
    replay = recipe("A failure trigger", APRIL, MAY, [(APRIL + DAY, 6 * HOUR)])
    assert entries(replay, "in-a-row")[0]["status"] == "exceeded"


def test_the_recipe_of_a_mean(recipe):
    # 30 % of one month, less its four Sundays' windows. One of those lies in the outage.
    outage = APRIL + DAY, (30 * 24 - 4 * 6) * HOUR * 3 // 10 + 6 * HOUR
    replay = recipe(
        "A mean over twelve months", at("2026-01-01T00:00Z"), at("2027-05-01T00:00Z"), [outage]
    )
    by_month = {each["period"]: each for each in entries(replay)}
    for month in ("2026-12", "2027-03"):
        assert by_month[month]["achieved_percent"] == pytest.approx(97.5)
        assert (by_month[month]["credit"], by_month[month]["status"]) == (10, "exceeded")
    assert [by_month[month]["status"] for month in ("2026-03", "2027-04")] == ["undecided", "met"]


def test_the_recipe_of_all_the_months_minutes(recipe):
    _, log, *config = recipe("A share of all the month's minutes", APRIL, MAY, [(APRIL + 99, 2550)])
    satlink("replay", log, *config, "--store")
    day = "--from", "2026-04-10", "--to", "2026-04-11"
    satlink("exclude", "add", *config, "--link", "hub", *day, "--reason", "works")
    (stream,) = figures("report", *config, "--period", "2026-04")["streams"]
    entry = stream["objectives"][-1]
    assert (round(entry["achieved_percent"], 4), entry["status"]) == (99.9016, "met")
    assert round(stream["total"]["availability_percent"], 4) == 99.8982


@pytest.mark.parametrize(
    ("outages", "units"),
    [
        ([(1, 50)], 2),
        ([(1, 45)], 1),
        ([(1, 29)], 0),
        ([(1, 25), (24, 25)], 2),
        ([(1, 25), (25, 25)], 0),
    ],
)
def test_the_recipe_of_rounded_units(recipe, outages, units):
    outages = [(APRIL + hour * HOUR, 60 * minutes) for hour, minutes in outages]
    (entry,) = entries(recipe("Rounded units", APRIL, MAY, outages))
    assert entry["credit"] == 14400 * units / 1440


def test_an_outage_across_two_periods_earns_what_it_would_in_one(recipe):
    found = entries(recipe("Rounded units", APRIL, MAY + 31 * DAY, [(MAY - 900, 1800)]))
    assert [each["credit"] for each in found] == [0, 10]


def test_a_period_by_name_counts_its_billing_month_to_the_end(recipe):
    replay = recipe("Contracts", APRIL, MAY + 31 * DAY, [(MAY - 5000, 10_000)])
    april = *replay, "--period", "2026-04"
    keys = "period", "used_seconds", "status", "credit", "counted_until"
    assert [*map(entries(april)[-1].get, keys)] == ["2026-04", 10_000, "exceeded", 100, None]
    satlink(*april, "--check", status=1)
    (day,) = entries((*replay, "--period", "2026-04-30"))
    assert (day["used_seconds"], day["counted_until"]) == (5000, "2026-05-01T00:00:00Z")


def test_a_range_says_that_it_counts_part_of_a_billing_month(recipe):
    replay = recipe("Contracts", APRIL, MAY + 31 * DAY, [(MAY - 5000, 10_000)])
    april = *replay, "--from", "2026-04-01", "--to", "2026-05-01"
    assert [(each["used_seconds"], each.get("counted_until")) for each in entries(april)] == [
        (0, None),
        (5000, "2026-05-01T00:00:00Z"),
    ]
    assert "to 2026-05-14, counted only until 2026-05-01 00:00:00" in satlink(*april).out
    (whole,) = entries((*replay, "--from", "2026-04-15", "--to", "2026-05-15"))
    assert (whole["used_seconds"], whole.get("counted_until")) == (10_000, None)


def test_the_recipe_of_a_renewal(recipe):
    outages = [(APRIL - 9 * DAY, 5000), (APRIL + 10 * DAY - 1000, 3000)]
    replay = recipe("A renewal", APRIL - 31 * DAY, MAY, outages)
    assert [
        (each["period"], each["allowed_seconds"], each["used_seconds"], each["status"])
        for name in ("contract-2025", "contract-2026")
        for each in entries(replay, name)
    ] == [
        ("2026-03", 13_392, 5000, "met"),
        ("2026-04", 4320, 1000, "met"),
        ("2026-04", 1728, 2000, "exceeded"),
    ]


@pytest.mark.parametrize(
    ("new", "last_days"),
    [
        ({"availability_percent": 99.9}, [("2026-04-11T00:00:00Z", 0)]),
        ({"limit_s": 60}, [("2026-04-11T00:00:00Z", 0)]),
        ({"limit_s": 60, "enabled": False}, [("2026-04-12T00:00:00Z", 5000)]),
        ({"max_outages": 3}, [("2026-04-12T00:00:00Z", 5000)]),
    ],
)
def test_the_day_of_a_renewal_is_judged_once(new, last_days):
    day = date(2026, 4, 11)
    objectives = {"old": {"availability_percent": 99.5, "until": day}, "new": new | {"since": day}}
    config = config_from({"defaults": {"interval_s": 1, "bridge_s": DAY, "objectives": objectives}})
    (stream,) = replayed(bridged(APRIL, MAY, [(APRIL + 10 * DAY + HOUR, 5000)]), config)
    old = [each for each in stream["objectives"] if each["name"] == "old"]
    assert [(each["end"], each["used_seconds"]) for each in old] == last_days


def test_a_time_in_place_of_a_day_is_shown_as_it_was_written():
    with pytest.raises(InputError, match=r"since: expected a date, not 2026-04-16T12:00:00$"):
        under({"limit_s": 0, "since": datetime.fromisoformat("2026-04-16T12:00")}, [])


def test_the_recipe_of_booked_passes(recipe):
    first_pass = at("2026-04-02T10:00Z")
    replay = recipe("Booked passes", first_pass - HOUR, MAY - 5 * DAY, [(first_pass - 500, 512)])
    (stream,) = figures(*replay)["streams"]
    entry = stream["objectives"][-1]
    assert (entry["allowed_seconds"], entry["used_seconds"], entry["status"]) == (15, 12, "met")
    assert (stream["total"]["unavailable_seconds"], stream["total"]["excluded_seconds"]) == (512, 0)

    replay[-1].write_text(f'{HELD}[[windows]]\nreason = "No pass"\nrequired_file = "passes.csv"')
    (stream,) = figures(*replay)["streams"]
    (month,), (before, _, after) = stream["months"], stream["exclusions"]
    assert (before["start"], after["end"]) == (stream["start"], stream["end"])
    assert (month["available_seconds"], month["unavailable_seconds"]) == (1488, 12)
    assert month["complete"]


def test_the_customers_time_counts_only_where_it_is_listed(recipe):
    _, log, *config = recipe("Contracts", APRIL, MAY, [(APRIL + 20 * DAY, 10_000)])
    config[1].write_text(
        HELD + block("Contracts") + '[objectives.own]\nlimit_s = 1\ncauses = ["customer"]'
    )
    satlink("replay", log, *config, "--store")
    entered = "--from", "2026-04-21", "--to", "2026-04-21T01:00", "--reason", "site power"
    satlink("attribute", "add", *config, "--link", "hub", "--cause", "customer", *entered)
    (stream,) = figures("report", *config, "--period", "2026-04")["streams"]
    assert stream["total"]["unavailable_seconds"] == 10_000
    assert stream["total"]["unavailable_seconds_by_cause"]["customer"] == HOUR
    assert {each["name"]: each["used_seconds"] for each in stream["objectives"]} == {
        **dict.fromkeys(["equipment-year", "propagation-month", "propagation-year"], 6400),
        "contract": 6400,
        "own": HOUR,
    }


def test_the_customer_cannot_excuse_the_other_directions_outage():
    samples = [
        each | {"direction": direction}
        for each in bridged(APRIL, APRIL + 500, [(APRIL + 100, 50)])
        for direction in ("rx", "tx")
    ]
    config = config_from({"defaults": {"interval_s": 1, "bridge_s": DAY}})
    streams = replayed(samples, config, [attribution(APRIL, MAY, "customer", direction="rx")])
    assert [s["outages"][0]["cause"] for s in streams] == ["customer", *["unattributed"] * 2]


@pytest.mark.parametrize(
    ("terms", "seconds", "credit"),
    [
        ({"credit_tiers": [[99.9, 10]]}, 2592, 0),  # exactly 99.9 %
        ({"credit_tiers": [[99.9, 10]]}, 2593, 100),
        ({"credit_tiers": [[99.9, 50]], "fee": 2.01}, 2593, 1.01),  # floats would give 1.00
        ({"credit_tiers": [[95, 100], [99.9, 10]], "credit_cap_percent": 30}, 2 * DAY, 300),
        ({"credit_tiers": [[99.9, 10]], "since": date(2026, 4, 11)}, 2593, 66.67),
        ({"credit_per_point": 2}, 28_512, 20),
        ({"credit_per_point": 2, "credit_rounding": "up"}, 28_513, 40),
        ({"credit_per_point": 2, "credit_rounding": "down"}, 28_511, 0),
        ({"credit_pro_rata_s": 1000}, 5000, 1000),
        ({}, 5000, 0),
    ],
)
def test_credits_at_their_edges(terms, seconds, credit):
    terms = {"availability_percent": 99.9, "fee": 1000} | terms
    (entry,) = under(terms, [(APRIL + 20 * DAY, seconds)])
    assert entry["credit"] == credit


def test_a_credit_says_when_it_is_not_final():
    terms = {"limit_s": 0, "fee": 1000, "credit_pro_rata_s": 30 * DAY}
    april, may = under(terms, [], end=MAY + DAY)
    assert ["not final" in each["credit_working"][-1] for each in (april, may)] == [False, True]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"start_day": 31}, [("2026-01", "01-31"), ("2026-02", "02-28")]),
        ({"period": "week"}, [("2026-W09", "02-23"), ("2026-W10", "03-02")]),
        ({"period": "week", "start_day": 7}, [("2026-W08", "02-22"), ("2026-W09", "03-01")]),
        ({"period": "quarter"}, [("2026-Q1", "01-01")]),
        ({"period": "year", "start_month": 3}, [("2025", "03-01"), ("2026", "03-01")]),
    ],
)
def test_a_period_is_named_after_the_one_it_begins_in(terms, expected):
    found = under({"limit_s": 1} | terms, [], at("2026-02-27T00:00Z"), at("2026-03-03T00:00Z"))
    assert [(each["period"], each["start"][5:10]) for each in found] == expected


def test_a_link_may_give_its_own_fee_and_its_own_kind_of_credit():
    shared = {"limit_s": 0, "credit_pro_rata_s": DAY, "credit_unit_s": HOUR}
    own = {"hub": {"objectives": {"c": {"fee": 50, "credit_tiers": [[100, 10]]}}}}
    config = config_from({"objectives": {"c": shared}, "links": own})
    (stream,) = replayed(bridged(APRIL, APRIL + 500, [(APRIL + 100, 50)]), config)
    assert stream["objectives"][-1]["credit"] == 5


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ("start_day = 32", "c.start_day: expected a whole number <= 31"),
        ('period = "week", start_day = 13', "from 1 (Monday) to 7"),
        ('period = "day", start_day = 2', "start_day is for a week"),
        ("start_month = 4", "start_month needs period"),
        ("mean_months = 12", "mean_months needs availability_percent or limit_percent"),
        ("mean_months = 2, rolling_days = 3", "no rolling_days"),
        ("since = 2026-02-01, until = 2026-01-31", "until (2026-01-31) is before since"),
        ("until = 9999-12-31", "until must lie in the years"),
        ("credit_tiers = [99.9, 10]", "c.credit_tiers[1]: expected a list"),
        ("credit_tiers = [[99.9]]", "a list of pairs"),
        ("credit_tiers = [[99.9, 25], [99, 10]]", "no less credit for a lower one"),
        ("credit_tiers = [[99, 1]], credit_pro_rata_s = 1", "one kind of credit"),
        ("credit_unit_s = 1800", "credit_unit_s needs credit_pro_rata_s"),
        ("fee = -1", "c.fee: expected a number >= 0"),
        ('required_file = "absent.csv"', "absent.csv: No such file"),
        ("required = []", "objectives.c: required lists no interval"),
        ("required = [[2026-04-01, 2026-04-02]]", "required[1]: '2026-04-01' is not a date with a"),
    ],
)
def test_mistakes_in_terms_are_named(tmp_path, terms, words):
    (tmp_path / "s.toml").write_text(f"objectives.c = {{ limit_s = 1, {terms} }}")
    assert words in refusal("check", "--config", tmp_path / "s.toml")


def required(tmp_path, text):
    (tmp_path / "p.csv").write_bytes(text.encode())
    document = {"timezone": "Europe/Oslo", "objectives": {"c": {"required_file": "p.csv"}}}
    return with_files_read(document, tmp_path)["objectives"]["c"]["required"]


@pytest.mark.parametrize(
    "text",
    [
        "2026-04-01T00:00Z,2026-04-01T01:00Z",
        "\ufeffSatellite;LOS;AOS\r\n# spring\r\nx;2026-04-01 03:00;2026-04-01 02:00\r\n;;\r\n",
        f"{APRIL}\t{APRIL + HOUR}\tone, two\n",
    ],
)
def test_files_of_required_time_come_in_the_usual_forms(tmp_path, text):
    assert required(tmp_path, text) == [[APRIL, APRIL + HOUR]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("start,end\n", "p.csv lists no interval"),
        ("start,end\n\n2026-04-01 02:00\n", "p.csv, line 3: each interval is a start and an end"),
        ("2026-04-01 02:00,2026-04-01 01:00", "line 1: it ends at 2026-04-01 01:00, which is not"),
        ("01/04/2026 02:00,01/04/2026 03:00", "line 1: '01/04/2026 02:00' is not a time"),
        ("2026-10-25 02:30,2026-10-25 04:00", "skip or repeat"),
    ],
)
def test_a_bad_file_of_required_time_is_refused_whole(tmp_path, text, words):
    with pytest.raises(InputError, match=re.escape(words)):
        required(tmp_path, text)


def test_settings_from_someone_else_read_no_file_and_carry_their_own_intervals(tmp_path):
    (tmp_path / "p.csv").write_text(f"{APRIL},{MAY}")
    document = {"windows": [{"reason": "r", "required_file": "p.csv"}]}
    with pytest.raises(InputError, match=r"windows\[1\]: required_file names a file"):
        with_files_read(document, None)
    carried = json.loads(json.dumps(with_files_read(document, tmp_path)))
    assert config_from(with_files_read(carried, None)).windows[0].required == ((APRIL, MAY),)


def test_a_service_takes_the_same_terms():
    samples = [
        each | {"link": link}
        for link, start in (("a", MAY - 3000), ("b", MAY - 1000))
        for each in bridged(APRIL, MAY + 20 * DAY, [(start, 6000)])
    ]
    terms = {
        "availability_percent": 99.9,
        "start_day": 13,
        "fee": 1000,
        "credit_tiers": [[99.9, 10]],
    }
    services = {"pair": {"any_of": ["a", "b"], "objectives": {"contract": terms}}}
    config = config_from({"defaults": {"interval_s": 1, "bridge_s": DAY}, "services": services})
    entry = replayed(sorted(samples, key=lambda each: each["time"]), config)[-1]["objectives"][-2]
    assert (entry["start"][:10], entry["used_seconds"], entry["credit"]) == (
        "2026-04-13",
        4000,
        100,
    )


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(("start_day", "exceeded"), [(15, False), (16, True)])
def test_the_margin_needed_follows_the_objectives_own_period(tmp_path, stored, start_day, exceeded):
    """A fade of 8 dB for 1,200 s lies evenly across a midnight that no UTC day or hour has."""
    edge = at("2025-12-15T00:00+05:45")
    samples = [
        {"time": t, "link": "hub", "attenuation_db": 8 * (edge - 600 <= t < edge + 600)}
        for t in (*range(edge - 2000, edge + 2000), *range(edge + 20 * DAY, edge + 20 * DAY + 99))
    ]
    write_json_lines(log := tmp_path / "log.jsonl", samples)
    (config := tmp_path / "s.toml").write_text(
        'timezone = "Asia/Kathmandu"\ndefaults.fade_margin_db = 7\n'
        f"objectives.propagation-month = {{ limit_s = 600, start_day = {start_day} }}"
    )
    if stored:
        satlink("replay", log, "--config", config, "--store")
    (stream,) = figures(*(["report"] if stored else ["replay", log]), "--config", config)["streams"]
    need = stream["what_if"]["objectives"][0]
    assert need["exceeded"] == (need["margin_needed_db"] > 8) == exceeded
