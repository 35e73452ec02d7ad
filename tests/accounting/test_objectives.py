import pytest

from tests.support.reports import exclusion, stream
from tests.support.samples import at

APRIL, DAY = at("2026-04-01T00:00Z"), 86_400


def bridged(start, end, outages=()):
    """A sample each day and at each change, to be held in between."""
    times = {
        *range(start, end, DAY),
        end - 1,
        *(t for low, length in outages for t in (low, low + length)),
    }
    return [
        {
            "time": t,
            "link": "hub",
            "lock": not any(low <= t < low + length for low, length in outages),
        }
        for t in sorted(times)
    ]


def figures(samples, entries=(), **settings):
    return stream(samples, entries, interval_s=1, bridge_s=DAY, **settings)


def objective(report, name):
    (found,) = [each for each in report["objectives"] if each["name"] == name]
    return found


@pytest.mark.parametrize(("seconds", "status"), [(5184, "met"), (5185, "exceeded")])
def test_an_objective_is_exceeded_only_by_more_than_it_allows(seconds, status):
    report = figures(bridged(APRIL, APRIL + 30 * DAY, [(APRIL + 500, seconds)]))
    month = objective(report, "propagation-month")
    assert (month["allowed_seconds"], month["used_seconds"], month["status"]) == (
        5184,
        seconds,
        status,
    )
    assert objective(report, "equipment-year")["used_seconds"] == seconds  # unattributed
    assert objective(report, "equipment-year")["status"] == "undecided"


def test_low_coverage_leaves_an_objective_undecided():
    samples = [
        s for s in bridged(APRIL, APRIL + 30 * DAY) if not APRIL < s["time"] < APRIL + 3 * DAY
    ]
    assert objective(figures(samples), "propagation-month")["status"] == "undecided"
    assert (
        objective(figures(samples, min_coverage_percent=90), "propagation-month")["status"] == "met"
    )


def test_an_outage_on_the_first_does_not_read_as_half_the_month():
    (month,) = figures(bridged(APRIL, APRIL + 200, [(APRIL + 50, 100)]))["months"]
    assert (month["unavailability_percent"], month["complete"]) == (50, False)
    assert month["of_period_percent"] == 100 * 100 / (30 * DAY)


def test_excluding_the_rest_of_a_month_completes_it():
    report = figures(bridged(APRIL, APRIL + DAY), [exclusion(APRIL + DAY, APRIL + 40 * DAY)])
    assert objective(report, "propagation-month")["status"] == "met"
    assert objective(report, "propagation-month")["allowed_seconds"] == 172.8


def test_the_worst_month_is_among_the_last_twelve_and_the_latest_on_a_tie():
    outages = [
        (at("2025-01-10T00:00Z"), 9000),
        (at("2026-01-10T00:00Z"), 600),
        (at("2026-03-10T00:00Z"), 600),
    ]
    report = figures(bridged(at("2025-01-01T00:00Z"), APRIL, outages))
    assert report["worst_month"]["period"] == "2026-03"


def test_the_mean_worst_month_is_over_whole_years_and_needs_two():
    outages = [
        (at("2024-01-10T00:00Z"), 9000),
        (at("2025-03-10T00:00Z"), 600),
        (at("2026-03-10T00:00Z"), 50_000),
    ]
    report = figures(bridged(at("2023-12-20T00:00Z"), APRIL, outages))
    assert report["mean_worst_month_percent"] == pytest.approx(100 * 4800 / (31 * DAY))
    assert (
        figures(bridged(at("2024-01-02T00:00Z"), APRIL, outages))["mean_worst_month_percent"]
        is None
    )


def test_an_analogue_link_has_its_own_yearly_limit_and_no_monthly_one():
    report = stream([{"time": APRIL, "link": "hub", "noise_pw0": 5}], service="analogue")
    limits = {each["name"]: each["limit_percent"] for each in report["objectives"]}
    assert limits == {"equipment-year": 0.2, "propagation-year": 0.1}


def test_users_can_change_limits_and_add_their_own():
    own = {
        "propagation-month": {"limit_percent": 0.01},
        "propagation-year": {"enabled": False},
        "contract": {"availability_percent": 99.7},
        "restore": {"longest_outage_s": 299},
        "count": {"max_outages": 2},
        "rain-count": {"max_outages": 0, "causes": ["propagation"]},
    }
    report = figures(
        bridged(APRIL, APRIL + 30 * DAY, [(APRIL + 50, 300), (APRIL + 900, 20)]), objectives=own
    )
    assert {each["name"]: each["status"] for each in report["objectives"]} == {
        "equipment-year": "undecided",
        "propagation-month": "exceeded",
        "contract": "met",
        "restore": "exceeded",
        "count": "met",
        "rain-count": "met",
    }
    assert objective(report, "contract")["allowed_seconds"] == 7776
    assert objective(report, "count")["used_outages"] == 2
    assert objective(report, "propagation-month")["clause"].startswith("adapted from")
