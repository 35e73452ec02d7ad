"""Reports straight from samples, and from a store fed the way the daemon feeds it."""

from monitor.accounting import batches as recorder
from monitor.accounting.names import Numbering
from monitor.accounting.summarising import no_cuts
from monitor.accounting.timeline.entries import Entry
from monitor.config.load import config_from
from monitor.report.build import build_report
from monitor.report.scope import Scope
from monitor.store.snapshot import snapshot
from tests.support.samples import batch_of, name_of

WHOLE = Scope()


def history_of(batches, config, cuts=no_cuts):
    numbering = Numbering()
    return recorder.history_of(
        lambda: (batch_of(batch, numbering.number) for batch in batches),
        numbering.names,
        config.rules_for,
        cuts,
        slack_s=0,
    )


def replayed(samples, config=None, entries=(), scope=WHOLE, batches=None):
    """The report's streams."""
    config = config or config_from({})
    history = history_of(batches or [samples], config)
    return build_report([history], config.reporting(entries), scope, {})["streams"]


def stream(samples, entries=(), timezone="UTC", **settings):
    (only,) = replayed(samples, config_from({"timezone": timezone, "defaults": settings}), entries)
    return only


def journal(store, samples, config, uptime=None):
    with store.ledger.writing():
        numbers = store.catalog.register(
            {name_of(s): config.rules_for(name_of(s)) for s in samples}
        )
    store.journal.append(batch_of(samples, numbers.__getitem__), uptime)


def stored(store, config, now=2**32, scope=WHOLE):
    with snapshot(store, now) as view:
        return view.report(config, scope)["streams"]


def exclusion(start, end, **more):
    return Entry(kind="exclusion", start=start, end=end, reason="works", made=0, **more)


def attribution(start, end, cause, **more):
    return Entry(
        kind="attribution", start=start, end=end, cause=cause, reason="found", made=0, **more
    )


def random_entries(random, start, seconds):
    entries = []
    for _ in range(random.choice([0, 1, 4])):
        low = start + random.randint(-50, seconds)
        high, link = low + random.choice([1, 7, 40, 300]), random.choice([None, "a", "b"])
        cause = random.choice([None, None, "sun", "equipment", "propagation", "customer"])
        entries.append(
            attribution(low, high, cause, link=link, direction=random.choice([None, "rx"]))
            if cause
            else exclusion(low, high, link=link)
        )
    return entries


def settled(streams):
    """What a daemon's report shares with a replay's, whose spans do not run to the present."""
    kept = (
        "available_seconds",
        "unavailable_seconds_by_cause",
        "severely_errored_seconds",
        "outage_count",
    )
    return {
        (each["link"], each["direction"]): ([each["total"][name] for name in kept], each["outages"])
        for each in streams
    }


def differences(one, other, path=""):
    """Where two reports differ, which pytest would take minutes to say."""
    if isinstance(one, dict) and isinstance(other, dict) and one.keys() == other.keys():
        return [
            each for name in one for each in differences(one[name], other[name], f"{path}.{name}")
        ][:6]
    if isinstance(one, list) and isinstance(other, list) and len(one) == len(other):
        return [
            each for n in range(len(one)) for each in differences(one[n], other[n], f"{path}[{n}]")
        ][:6]
    return [] if one == other else [f"{path}: {str(one)[:300]} != {str(other)[:300]}"]
