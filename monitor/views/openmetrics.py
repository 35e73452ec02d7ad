"""Past figures as timestamped OpenMetrics, under the names that the daemon exports."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import IO

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import TRAILING_WINDOWS, WORST_MONTH_AMONG, Unit, periods
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import DAY_S, Ints, ints, key
from monitor.accounting.totals.link_set import ObjectiveGroup
from monitor.accounting.totals.objectives import objective_status
from monitor.accounting.totals.totals import Totals
from monitor.live.counters import counted_columns
from monitor.live.status import Figures, ObjectiveStatus
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.report.trace import Worst
from monitor.views.metrics import label_text
from monitor.views.series import HELP, Series, counter_series, figure_series, reading_metric


def past_series(
    links: Iterable[History], worst: Worst, reporting: ReportSettings, scope: Scope, step_s: int
) -> Iterator[str]:
    """Each point tells of the step that ends at it, and of its periods up to then."""
    with ExitStack() as stack:
        # A metric's series must stand together, but they are worked out link by link.
        spools: dict[str, IO[str]] = {}
        for link in (
            LinkReport(each, reporting, scope, by_quarter=True) for each in links if each.judged
        ):
            for stream, name in link.link_set.names.items():
                start, end = link.span(stream)
                times = np.arange(start // step_s + 1, -(-end // step_s) + 1) * step_s
                for series in _series(link, stream, times, step_s, worst) if start < end else ():
                    if series.metric not in spools:
                        new = tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
                        spools[series.metric] = stack.enter_context(new)
                    head = f"{series.metric}{{{label_text(name._asdict() | series.labels)}}}"
                    points = zip((series.values + 0).tolist(), times.tolist(), strict=True)
                    spools[series.metric].write(
                        "".join([f"{head} {v} {t}\n" for v, t in points if v == v])
                    )
        for metric, spool in spools.items():
            family, kind = (
                metric.removesuffix("_total"),
                "counter" if metric.endswith("_total") else "gauge",
            )
            yield f"# HELP {family} {HELP[metric]}\n# TYPE {family} {kind}\n"
            spool.seek(0)
            while piece := spool.read(2**22):
                yield piece
    yield "# EOF\n"


def _series(
    link: LinkReport, stream: int, times: Ints, step_s: int, worst: Worst
) -> Iterator[Series]:
    now = key(stream, np.minimum(times, link.scope.end))
    step = link.index.totals(key(stream, times - step_s), now)
    yield Series("satlink_available", np.where(step.observed > 0, step.unavailable == 0, np.nan))
    yield Series("satlink_silent", (step.observed == 0) & (step.no_data > 0))
    yield Series("satlink_excluded", step.excluded > 0)
    yield from counter_series(
        counted_columns(link.index.totals(np.full_like(now, key(stream)), now))
    )
    yield from figure_series(_figures(link, stream, np.minimum(times, link.scope.end)))
    if stream not in link.link_set.two_way:
        margin = link.history.schedule.at(now - 1)["fade_margin_db"]
        yield Series("satlink_fade_margin_db", np.broadcast_to(margin, len(now)))
        for name, (keys, values) in worst.items():
            place = np.searchsorted(keys, key(stream, times))
            found = np.append(keys, -1)[place] == key(stream, times)
            yield Series(
                reading_metric(name, worst=True),
                np.where(found, np.append(values, 0)[place], np.nan),
            )


def _figures(link: LinkReport, stream: int, times: Ints) -> Figures:
    """With a place for each time, where the live figures have one for each stream."""

    def so_far(start: Ints, end: Ints, until: Ints) -> Totals:
        low, high = key(stream, start), key(stream, end)
        required = high - low - link.link_set.excluded_seconds(low, high)
        totals = link.index.totals(low, key(stream, until)).out_of(required)
        return replace(totals, levels=link.statistics.seconds.between(low, key(stream, until)))

    def calendar(unit: Unit) -> tuple[Ints, Ints, Ints]:
        listed = periods(unit, int(times[0]) - 370 * DAY_S, int(times[-1]), link.reporting.zone)
        start, end = ints([(period.start, period.end) for period in listed]).T
        return start, end, ints(np.searchsorted(end, times))

    windows = {
        label: so_far(times - size, times, times) for label, size in TRAILING_WINDOWS.items()
    }
    for unit in ("day", "year", "month"):
        start, end, place = calendar(unit)
        windows[unit] = so_far(start[place], end[place], times)
    earlier = so_far(start, end, end).of_period_percent[
        place[:, None] - np.arange(1, WORST_MONTH_AMONG)
    ]
    worst_percent = np.fmax(np.fmax.reduce(earlier, axis=1), windows["month"].of_period_percent)

    settings, statuses = link.reporting.settings(link.link_set.names[stream]), []
    for title, objective in link.link_set.objectives(stream).items():
        totals = windows[objective.period]
        group = ObjectiveGroup(
            title, objective, settings.min_coverage_percent, np.arange(len(times))
        )
        budget = objective.budget(totals)
        statuses.append(
            ObjectiveStatus(
                group, budget, objective_status(budget, totals, group.min_coverage_percent)
            )
        )
    return Figures(windows, worst_percent, statuses)
