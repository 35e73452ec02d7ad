import icalendar
import pytest
from pytest import approx

from tests.support.commands import figures, refusal, satlink
from tests.support.samples import MARCH, write_json_lines

SITE = "--latitude-deg 60.4 --longitude-deg 5.3 --satellite-longitude-deg -0.8 --frequency-ghz 11.7"


@pytest.mark.parametrize(
    ("command", "key", "value"),
    [
        (
            "fades --frequency-ghz 11 --elevation-deg 30 --threshold-db 3 --duration-s 60",
            "probability",
            0.2424,
        ),
        (
            "fades --frequency-ghz 14 --elevation-deg 30 --exceeded-percent 0.12997",
            "fades_per_year",
            222,
        ),
        ("worst-month --annual-percent 0.04", "worst_month_percent", 0.1732),
        ("worst-month --worst-month-percent 0.2", "s579_annual_percent", 0.04),
        ("interference --i-over-n-db -10", "margin_loss_db", 0.4139),
        ("interference --interferer satellite=-10 --interferer other=-20", "of_noise_percent", 11),
        (
            "fixed-link --margin-db 20.1 --unavailability-percent 0.01 --i-over-n-db -6",
            "unavailability_rise_percent",
            14.09,
        ),
        (
            "fixed-link --frequency-ghz 7 --noise-figure-db 5",
            "permitted_interference_dbw_per_mhz",
            -149,
        ),
        (
            "hf --snr-db 30 --required-snr-db 20 --lower-decile-db 8 --upper-decile-db 6",
            "bcr_percent",
            94.44,
        ),
        ("equipment --mtbf-h 990 --restore-h 10 --standby 1", "unavailability_percent", 0.01),
    ],
)
def test_answers_as_json_and_as_text(command, key, value):
    found = figures("plan", *command.split())[key]
    assert found == approx(value, rel=1e-3)
    assert f"{float(found):.5g}" in satlink("plan", *command.split()).out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (
            "fades --frequency-ghz 4 --elevation-deg 30",
            "P.1623 holds for frequency_ghz from 10 to 50, not 4",
        ),
        ("worst-month --annual-percent nan", "finite"),
        ("worst-month", "give either"),
        ("rain --latitude-deg 50", "needs frequency_ghz, rain_rate_mm_h"),
        (f"sun {SITE} --dish-m 2 --satellite-longitude-deg 120", "below the horizon"),
        ("interference --interferer radar=3", "satellite=-9"),
        (
            "fixed-link --margin-db 1 --unavailability-percent 0.5 --i-over-n-db 3",
            "ends at an unavailability of 1 %",
        ),
        ("hf --snr-db 3", "--required-snr-db"),
    ],
)
def test_mistakes_and_limits_are_named(command, message):
    assert message in refusal("plan", *command.split())


def test_the_margin_that_an_objective_needs_gives_that_objective():
    rain = ("plan", "rain", *SITE.split(), "--rain-rate-mm-h", 40, "--rain-height-km", 2)
    found = figures(*rain, "--margin-db", figures(*rain)["margin_needed_db"])
    assert found["margin_exceeded_percent"] == approx(0.04)
    assert 99.96 < found["availability_percent"] < 99.963
    assert "where ITU-R P.618 ends" in satlink(*rain, "--margin-db", 50).out


def test_sun_transits_from_the_settings_as_a_calendar(tmp_path):
    site = ", ".join(
        f"{n[2:].replace('-', '_')} = {v}" for n, v in zip(*[iter(SITE.split())] * 2, strict=True)
    )
    (tmp_path / "satlink.toml").write_text(
        f'[links."a; b"]\ndirections = ["rx", "tx"]\nsite = {{ {site}, dish_m = 3.7 }}'
    )
    command = ("plan", "sun", "--config", tmp_path / "satlink.toml", "--period", 2027)
    listed = figures(*command)["transits"]
    assert [each["start"] for each in listed] == [
        each["start"]
        for each in figures("plan", "sun", *SITE.split(), "--dish-m", 3.7, "--period", 2027)[
            "transits"
        ]
    ]
    events = icalendar.Calendar.from_ical(satlink(*command, "--format", "ics").out).walk("VEVENT")
    assert [f"{event.decoded('dtstart'):%Y-%m-%dT%H:%M:%SZ}" for event in events] == [
        each["start"] for each in listed
    ]
    assert {str(event["summary"]) for event in events} == {"Sun transit a; b rx"}
    assert len({event["uid"] for event in events}) == len(listed) > 3


def test_another_satellite_replaces_the_elevation_in_the_settings(tmp_path):
    (tmp_path / "satlink.toml").write_text(
        "[links.hub.site]\nlatitude_deg = 60\nlongitude_deg = 5\nelevation_deg = 21\n"
        "frequency_ghz = 12\nrain_rate_mm_h = 30\nrain_height_km = 2"
    )
    command = ("plan", "rain", "--config", tmp_path / "satlink.toml")
    assert figures(*command)["elevation_deg"] == 21
    assert figures(*command, "--satellite-longitude-deg", 60)["elevation_deg"] < 9
    assert "did you mean 'tx'" in refusal(*command, "--direction", "txx")


def test_an_hf_network_from_a_file(tmp_path):
    circuit = "{ snr_db = 20, required_snr_db = 20, lower_decile_db = 8, upper_decile_db = 6 }"
    path = tmp_path / "hf.toml"
    path.write_text(
        f'circuits.day = {circuit}\ncircuits.night = {circuit}\nreceptions.north = ["day", "night"]'
    )
    assert figures("plan", "hf", "--file", path)["basic"]["receptions_percent"] == {"north": 75}
    assert "north  75 %" in satlink("plan", "hf", "--file", path).out
    path.write_text(path.read_text().replace('"night"', '"nihgt"'))
    assert "did you mean 'night'" in refusal("plan", "hf", "--file", path)


def test_the_margin_curve_of_a_stored_link(tmp_path):
    settings = tmp_path / "satlink.toml"
    settings.write_text("[defaults]\nfade_margin_db = 5")
    samples = [
        {"time": MARCH + n, "link": "hub", "attenuation_db": 6.2 * (20 <= n < 50)}
        for n in range(99)
    ]
    satlink("replay", "--store", "--config", settings, write_json_lines(tmp_path / "log", samples))
    curve = figures("plan", "margin", "--config", settings, "--link", "hub")["curve"]
    assert [(each["margin_db"], each["unavailable_seconds"]) for each in curve[-2:]] == [
        (6, 30),
        (6.5, 0),
    ]
