import json

from tests.support.processes import ROOT

DEPLOY = ROOT / "deploy"


def dashboards():
    return {
        path.name: json.loads(path.read_text())
        for path in (DEPLOY / "grafana/dashboards").glob("*.json")
    }


def queries(link, customer=".*", tag=".*"):
    """Each panel's and annotation's title and query, with the variables as Grafana fills them in."""
    found = []
    for board in dashboards().values():
        found += [(each["name"], each["expr"]) for each in board["annotations"].get("list", [])]
        found += [
            (p["title"], each["expr"]) for p in board["panels"] for each in p.get("targets", [])
        ]
    return [
        (
            title,
            query.replace("${link:raw}", link)
            .replace("${customer:regex}", customer)
            .replace("${tag:regex}", tag)
            .replace("$__interval", "15s")
            .replace("$__rate_interval", "1m"),
        )
        for title, query in found
    ]
