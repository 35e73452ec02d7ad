"""Writes a sample store in the present format. Run it once for each new format version:

python -m tests.store.formats.make
"""

import json
import shutil
import tempfile
from pathlib import Path

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Steps, key
from monitor.accounting.timeline.watch import Watched
from monitor.config.load import config_from
from monitor.statements.covered import covered_by
from monitor.statements.differences import as_stated
from monitor.statements.figures import headline_figures
from monitor.statements.reckoning import only_settled
from monitor.store import operations
from monitor.store.changes import empty_heads
from monitor.store.closed_periods import Issued
from monitor.store.entry_requests import EntryRequest, RenameRequest, RetireRequest
from monitor.store.journal import Uptime
from monitor.store.schema import ARCHIVE_VERSION, JOURNAL, LEDGER
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.store import Store
from tests.support.reports import attribution, exclusion, journal, stored
from tests.support.samples import at, scripted

START = at("2026-02-28T23:58Z")
NOW = START + 1000
PRESENT_NAME = f"ledger{LEDGER.version}-journal{JOURNAL.version}-archive{ARCHIVE_VERSION}"


def fill(store):
    """Some of everything that a store can hold."""
    config = config_from({"defaults": {"missing": "unavailable", "bit_rate": 1e8}})
    rx = scripted("70g 10r 45U 30g 9B 40. 60g 20F 50g", START)
    tx = [
        {
            "time": START + n,
            "link": "hub",
            "direction": "tx",
            "blocks_total": 100 * n,
            "errored_blocks_total": n // 7,
        }
        for n in range(400)
    ]
    journal(store, rx + tx, config, Uptime(1, START, START + 180, 2))
    seal_journal(store, NOW, before=START + 300)
    stricter = config_from({"defaults": {"ber_threshold": 1e-8}})
    adopt_rules(store, stricter.rules_for, START + 400)
    journal(store, scripted("20g 15r 20g", START + 400), stricter, Uptime(2, START + 190, NOW))
    store.handovers.write(1, Steps.ranges([key(1, START + 190)], [key(1, START + 195)], Watched.NO))
    store.trail.add(exclusion(START + 90, START + 100))
    store.trail.add(attribution(START + 270, START + 280, "sun", link="hub"))
    store.trail.add(exclusion(START, NOW))
    store.trail.withdraw("exclusion", 3, "a mistake", "noc", NOW)


def correct(store):
    """And all that a correction or a troubled source leaves behind."""
    config, signed = config_from({}), {"reason": "tidying", "author": "noc"}
    for link in ("hub-typo", "old"):
        journal(store, scripted("30g 15U 30g", START + 500, link), config)
    journal(store, scripted("3g", START + 9, direction="rxx"), config)
    stray = EntryRequest(link="hub", direction="rxx", start=START, end=NOW, **signed)
    operations.add_entry(store, "discard", stray, config, NOW)
    operations.rename_link(store, "hub-typo", RenameRequest(new_link="hub", **signed), config, NOW)
    operations.retire_link(store, "old", RetireRequest(at=START + 600, **signed), config, NOW)
    empty_heads(store)
    journal(store, scripted("40g", START + 700), config)
    seal_journal(store, NOW, before=START + 730)
    refused = Notice(
        "rejected_rows", "broker", None, START + 600, START + 640, "40 samples were refused"
    )
    store.journal.append(Samples(), notices=[refused], feeds=[(1, "broker")])
    covered = covered_by("2026-02", [], config.zone)
    report = {"streams": stored(store, config, NOW, covered.scope)}
    figures = headline_figures(only_settled(report, config.reporting(), covered)["streams"])
    issued = Issued("0" * 64, "acme", "2026-02", covered.start, covered.end, 1, NOW, "SHA256:0")
    store.closed.add(issued, as_stated(covered, ["hub"], figures))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        with Store(Path(folder), create=True) as new:
            fill(new)
            correct(new)
            contents = {
                "streams": stored(new, config_from({}), NOW),
                "trail": [item.as_json() for item in new.trail.items()],
            }
        Path(folder, "expected.json").write_text(json.dumps(contents))
        shutil.make_archive(
            str(Path(__file__).with_name(PRESENT_NAME)), "xztar", folder, owner="root", group="root"
        )
