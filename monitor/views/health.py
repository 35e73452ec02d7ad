"""The daemon's own health, and its metrics."""

import time
from collections import Counter
from collections.abc import Collection, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from typing import get_args

from prometheus_client import Histogram, Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from monitor import __version__
from monitor.sources.delivery import Reason, Risk

STORE_WORK = ("commit", "seal", "upkeep", "read")


@dataclass
class SourceHealth:
    up: bool = False
    detail: str = ""
    taken: int = 0
    refused: Counter[str] = field(default_factory=Counter)
    risks: frozenset[Risk] = frozenset()
    backlogs_lost: int = 0


@dataclass
class ReceiverHealth:
    failure: str | None = None  # of the last attempt
    waiting: int = 0
    sent: int = 0
    failures: int = 0
    given_up: int = 0


def _commit_histogram() -> Histogram:
    return Histogram(
        "satlink_commit_duration_seconds",
        "Time to put a batch of samples safely on disk.",
        buckets=(0.001, 0.005, 0.025, 0.1, 0.25, 1, 5),
        registry=None,
    )


@dataclass
class Health:
    sources: dict[str, SourceHealth] = field(default_factory=dict)
    queued: int = 0
    set_aside: int = 0
    ready: bool = False
    failing: set[str] = field(default_factory=set)
    failures: Counter[str] = field(default_factory=Counter)
    commit_s: Histogram = field(default_factory=_commit_histogram)
    reloaded: bool = True
    loaded_at: float = field(default_factory=time.time)
    receivers: dict[str, ReceiverHealth] = field(default_factory=dict)
    notifier_failure: str | None = None

    def source(self, label: str) -> SourceHealth:
        return self.sources.setdefault(label, SourceHealth())

    def keep_sources(self, labels: Collection[str]) -> None:
        self.sources = {label: self.source(label) for label in sorted(labels)}

    def store_failed(self, work: str) -> None:
        self.failing.add(work)
        self.failures[work] += 1

    def frozen(self) -> "Health":
        """A copy that another thread can read at leisure."""
        return replace(self, sources=copy(self.sources), failing=copy(self.failing))

    def notification_troubles(self) -> list[str]:
        failing = [
            f"Notifications do not reach {name}: {each.failure}. Waiting: {each.waiting}."
            for name, each in self.receivers.items()
            if each.failure
        ]
        return [
            *["Notifications are failing; see the daemon's log."] * bool(self.notifier_failure),
            *failing[:5],
            *[f"{len(failing) - 5} more receivers are not reached."] * (len(failing) > 5),
        ]

    def metrics(self) -> Iterator[Metric]:
        up = GaugeMetricFamily(
            "satlink_source_up", "1 while the source hears its device or broker.", labels=["source"]
        )
        taken = CounterMetricFamily("satlink_samples", "Samples taken.", labels=["source"])
        refused = CounterMetricFamily(
            "satlink_samples_refused",
            "Samples and unreadable payloads refused.",
            labels=["source", "reason"],
        )
        at_risk = GaugeMetricFamily(
            "satlink_source_at_risk",
            "1 while the broker would not keep all for an absent daemon.",
            labels=["source", "reason"],
        )
        lost = CounterMetricFamily(
            "satlink_source_backlogs_lost",
            "Connections at which the broker had not kept what came meanwhile.",
            labels=["source"],
        )
        for label, source in self.sources.items():
            for risk in get_args(Risk):
                at_risk.add_metric([label, risk], risk in source.risks)
            lost.add_metric([label], source.backlogs_lost)
            up.add_metric([label], source.up)
            taken.add_metric([label], source.taken)
            for reason in get_args(Reason):
                refused.add_metric([label, reason], source.refused[reason])
        yield from (up, taken, refused, at_risk, lost)

        failures = CounterMetricFamily(
            "satlink_store_errors", "Failed attempts at work on the store.", labels=["work"]
        )
        for work in STORE_WORK:
            failures.add_metric([work], self.failures[work])
        yield failures
        yield CounterMetricFamily(
            "satlink_samples_set_aside",
            "Late samples not judged, as their day's archive is gone.",
            self.set_aside,
        )
        for name, text, value in (
            ("ready", "1 while the daemon can store samples.", self.ready),
            ("store_failing", "1 while any work on the store is failing.", bool(self.failing)),
            ("queued_samples", "Samples waiting to be stored.", self.queued),
            ("config_last_reload_successful", "0 after settings were refused.", self.reloaded),
            (
                "config_loaded_timestamp_seconds",
                "When the running settings were read.",
                self.loaded_at,
            ),
        ):
            yield GaugeMetricFamily(f"satlink_{name}", text, value)
        for histogram in self.commit_s.collect():
            histogram.samples = [
                each for each in histogram.samples if not each.name.endswith("_created")
            ]
            yield histogram
        build = GaugeMetricFamily("satlink_build_info", "The running version.", labels=["version"])
        build.add_metric([__version__], 1)
        yield build
        if self.receivers:
            yield from self._notification_metrics()

    def _notification_metrics(self) -> Iterator[Metric]:
        gauge, counter = GaugeMetricFamily, CounterMetricFamily
        for kind, name, text, figure in (
            (gauge, "notifications_waiting", "Messages in the outbox.", "waiting"),
            (counter, "notifications_sent", "Messages that the receiver took.", "sent"),
            (counter, "notifications_given_up", "Messages that were never delivered.", "given_up"),
            (counter, "notification_failures", "Failed attempts at sending.", "failures"),
        ):
            family = kind(f"satlink_{name}", text, labels=["receiver"])
            for label, each in self.receivers.items():
                family.add_metric([label], getattr(each, figure))
            yield family
        failing = gauge(
            "satlink_notifications_failing",
            "1 if the last attempt failed, or messages cannot be worked out or kept.",
            labels=["receiver"],
        )
        for label, each in self.receivers.items():
            failing.add_metric([label], bool(each.failure or self.notifier_failure))
        yield failing
