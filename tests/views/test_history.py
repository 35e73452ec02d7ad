import pytest

from tests.support.commands import figures, satlink
from tests.support.dashboards import queries
from tests.support.processes import program, run
from tests.support.samples import at, scripted, write_json_lines

START = at("2025-06-30T23:00Z")
NAME = 'hub "a" \\ ø'


@pytest.mark.parametrize("command", ["replay", "report"])
def test_last_years_log_appears_in_prometheus_and_its_dashboards(command, prometheus, tmp_path):
    samples = scripted(
        "1000g 10r 42U 3248g 1000. 600g 100F 1200g", START, NAME, level_dbm=-50, esn0_db=9
    )
    log, settings = write_json_lines(tmp_path / "log", samples), tmp_path / "satlink.toml"
    settings.write_text("[defaults]\nfade_margin_db = 7\nclear_sky_level_dbm = -50")
    (stream,) = figures("replay", log, "--config", settings, "--store")["streams"]
    written = satlink(
        command, *[log] * (command == "replay"), "--config", settings, "--format", "openmetrics"
    ).out
    (tmp_path / "history").write_text(written)
    run(
        program("promtool", "prometheus"),
        "tsdb",
        "create-blocks-from",
        "openmetrics",
        tmp_path / "history",
        prometheus.folder / "data",
    )
    prometheus.start()

    def value(expression, after_s):
        return prometheus.value(expression, time=START + after_s)

    assert [value("satlink_available", seconds) for seconds in (900, 1200, 1500)] == [1, 0, 1]
    assert (value("satlink_silent", 5100), value("satlink_worst_attenuation_db", 1200)) == (1, 4)
    assert value("sum(satlink_unavailable_seconds_total)", 7200) == 142
    for month, after_s in zip(stream["months"], (3600, 7200), strict=True):
        ratio = value('satlink_unavailability_ratio{window="month"}', after_s)
        assert ratio == pytest.approx(month["unavailability_percent"] / 100)
    worst = value("satlink_worst_month_unavailability_ratio", 7200)
    assert worst == pytest.approx(stream["worst_month"]["of_period_percent"] / 100)
    for objective in stream["objectives"]:
        labels, after_s = (
            f'{{objective="{objective["name"]}"}}',
            3600 if objective["period"] == "2025-06" else 7200,
        )
        assert (
            value(f"satlink_objective_used_seconds{labels}", after_s) == objective["used_seconds"]
        )
        assert (
            value(f"satlink_objective_allowed_seconds{labels}", after_s)
            == objective["allowed_seconds"]
        )

    of_the_daemon = ("Sources down", "Samples a second", "Commit time, 99th percentile", "Trouble")
    for title, expression in queries(NAME):
        if title in ("By customer", "By tag"):  # this link has neither
            continue
        assert title in of_the_daemon or prometheus.query(expression, time=START + 1260), title
