"""An outage that no scrape saw in progress."""

import json
import re
import time
from urllib.parse import urlencode

from tests.support.dashboards import DEPLOY, dashboards, queries
from tests.support.processes import eventually, fetch, program, run
from tests.support.samples import scripted

DOWN = "3"


def test_it_reaches_the_alert_the_timeline_and_the_annotations(daemon, prometheus):
    began = int(time.time()) - 60
    daemon.start('[metrics]\nseries = "essential"\n[defaults]\ninterval_s = 1\nbridge_s = 600')
    for link in ("hub", "calm"):
        daemon.send(scripted("20g", began, link))
    prometheus.start([daemon.port], [DEPLOY / "prometheus/alerts.yml"])
    eventually(lambda: prometheus.value("sum(satlink_unavailable_seconds_total)") == 0)
    assert not prometheus.query('ALERTS{alertname="SatlinkLinkDown"}')

    daemon.send(scripted("10U 30g", began + 20, "hub") + scripted("9U 31g", began + 20, "calm"))
    (alert,) = eventually(lambda: prometheus.query('ALERTS{alertname="SatlinkLinkDown"}'))
    assert (alert["metric"]["link"], alert["metric"]["alertstate"]) == ("hub", "firing")
    assert prometheus.value("min(min_over_time(satlink_available[10m]))") == 1

    def drawn(title, link):
        span = {"start": began, "end": time.time() + 15, "step": 15}
        asked = urlencode({"query": dict(queries(link))[title], **span})
        found = json.loads(fetch(f"{prometheus.url}/api/v1/query_range?{asked}")[1])
        series = found["data"]["result"]
        return [each["metric"] for each in series if DOWN in dict(each["values"]).values()]

    assert drawn("State over time", "hub") == [{"direction": "rx"}]
    assert drawn("State over time", "calm") == drawn("Outages", "calm") == []
    (labels,) = drawn("Outages", "hub")
    (annotation,) = dashboards()["link.json"]["annotations"]["list"]
    text = re.sub(r"\{\{(\w+)\}\}", lambda name: labels[name[1]], annotation["textFormat"])
    assert text.startswith("hub rx was unavailable")


def test_the_timeline_shows_it_in_one_step_wherever_it_falls(tmp_path):
    cases = []
    for step_s, before in ((15, 4), (15, 5), (60, 4), (60, 5), (60, 7)):
        query = dict(queries("a"))["State over time"].replace("15s", f"{step_s}s")
        seen_at = -(-(before + 1) * 15 // step_s) * step_s
        values = {
            "available": "1x20",
            "silent": "0x20",
            "unavailable_seconds_total": f"20x{before} 30x12",
        }
        cases.append(
            {
                "interval": "15s",
                "input_series": [
                    {"series": f'satlink_{name}{{link="a", direction="rx"}}', "values": each}
                    for name, each in values.items()
                ],
                "promql_expr_test": [
                    {
                        "expr": query,
                        "eval_time": f"{at}s",
                        "exp_samples": [
                            {"labels": '{direction="rx"}', "value": 3 * (at == seen_at)}
                        ],
                    }
                    for at in range(0, 241, step_s)
                ],
            }
        )
    (tmp_path / "test.yml").write_text(json.dumps({"tests": cases}))
    run(program("promtool", "prometheus"), "test", "rules", tmp_path / "test.yml")
