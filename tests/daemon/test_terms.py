import time
from datetime import UTC, datetime, timedelta

from tests.accounting.test_objectives import DAY, bridged

TERMS = """
[defaults]
interval_s = 1
bridge_s = 86400
[objectives]
billed = {{ limit_s = 50, start_day = {billing_day}, fee = 100, credit_tiers = [[100, 10]] }}
rolling = {{ availability_percent = 99.9, rolling_days = 12 }}
ended = {{ limit_s = 50, until = {last_day} }}
booked = {{ limit_s = 50, rolling_days = 30, required_file = "passes.csv" }}
"""


def test_metrics_and_pages_follow_each_objectives_own_period(daemon):
    now = int(time.time())
    began = datetime.fromtimestamp(now - 5 * DAY, UTC).date()
    settings = TERMS.format(billing_day=began.day, last_day=began - timedelta(1))
    daemon.config.with_name("passes.csv").write_text(f"{now - 15 * DAY},{now - 15 * DAY + 40}")
    daemon.start(settings)
    outages = [(now - 15 * DAY, 400), (now - 10 * DAY, 200), (now - 2 * DAY, 100)]
    daemon.send(bridged(now - 20 * DAY, now, outages))

    def used(objective):
        return daemon.metric("satlink_objective_used_seconds", objective=objective)

    daemon.until(lambda: used("billed") == 100)
    assert [used(name) for name in ("rolling", "ended", "booked")] == [300, None, 40]
    page = daemon.get("/link?link=hub")[1]
    assert f"rx, {began} to " in page
    assert "rx, last 12 days" in page

    daemon.config.with_name("passes.csv").write_text(f"{now - 15 * DAY},{now - 9 * DAY}")
    daemon.reload(settings)
    daemon.until(lambda: used("booked") == 600)
    entered = {"link": "hub", "start": now - 2 * DAY, "end": now - 2 * DAY + 70, "reason": "power"}
    daemon.post(entered | {"cause": "customer"}, "/api/v1/attributions")
    daemon.until(lambda: used("billed") == 30)
    assert daemon.metric("satlink_unavailable_seconds_total", cause="customer") == 0
    billed = [o for o in daemon.report()["streams"][0]["objectives"] if o["name"] == "billed"]
    assert (billed[-1]["used_seconds"], billed[-1]["credit"]) == (30, 10)
