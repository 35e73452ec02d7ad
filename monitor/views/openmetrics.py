"""Past figures as timestamped OpenMetrics, under the names that the daemon exports."""

import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import TRAILING_WINDOWS, WORST_MONTH_AMONG, Unit, periods
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import DAY_S, Ints, ints, key
from monitor.accounting.totals.link_set import ObjectiveGroup
from monitor.accounting.totals.standing import Spans, standing
from monitor.accounting.totals.tally import Tally, tallies
from monitor.accounting.totals.totals import Totals
from monitor.errors import InputError
from monitor.live.budgets import ObjectiveStatus
from monitor.live.counters import counted_columns
from monitor.live.owners import Owner
from monitor.live.status import Figures
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.report.trace import Worst
from monitor.views.metrics import label_text
from monitor.views.series import (
    HELP,
    Series,
    counter_series,
    figure_series,
    info_labels,
    reading_metric,
)

_MOST_STEPS_OF_A_STREAM, _MOST_STEPS = 2_500_000, 20_000_000
_STEPS_AT_ONCE = 20_000

Tallied = list[tuple[ObjectiveGroup, Tally | None]]


def check_steps(spans: Iterable[tuple[int, int]], step_s: int) -> None:
    """Each step of a stream makes some 5 kB."""
    lengths_s = [max(end - start, 0) for start, end in spans]
    least_s = max(
        -(-max(lengths_s, default=0) // _MOST_STEPS_OF_A_STREAM), -(-sum(lengths_s) // _MOST_STEPS)
    )
    if step_s < least_s:
        raise InputError(
            f"OpenMetrics holds {_MOST_STEPS_OF_A_STREAM:,} steps of a stream at most, and "
            f"{_MOST_STEPS:,} in all; the longest stream here spans {max(lengths_s) // DAY_S:,} "
            f"days. Give --from and --to, fewer links, or a --step of {least_s} or more"
        )


def past_series(
    links: Iterable[History],
    readings: Callable[[], Worst],
    reporting: ReportSettings,
    scope: Scope,
    step_s: int,
) -> Iterator[str]:
    """Each point tells of the step that ends at it, and of its periods up to then."""
    worst = cache(readings)  # not before the size has been checked
    with tempfile.TemporaryFile() as spool:
        # A metric's series must stand together, but they are worked out a stretch at a time.
        places: dict[str, dict[str, list[int]]] = {}
        for link in (
            LinkReport(each, reporting, scope, by_quarter=True) for each in links if each.judged
        ):
            check_steps(map(link.span, link.streams), step_s)
            objectives = _objectives(link)
            for stream in link.streams:
                name, tallied = link.link_set.names[stream]._asdict(), objectives[stream]
                for steps in _stretches(*link.span(stream), step_s):
                    times = np.arange(steps.start, steps.stop, steps.step)
                    for series in _series(link, stream, times, step_s, worst(), tallied):
                        head = f"{series.metric}{{{label_text(name | series.labels)}}}"
                        own = places.setdefault(series.metric, {}).setdefault(head, [])
                        own.append(spool.tell())
                        packed = zlib.compress(pickle.dumps((steps, series.values + 0)), 1)
                        pickle.dump(packed, spool)
        for metric, heads in places.items():
            family, kind = (
                metric.removesuffix("_total"),
                "counter" if metric.endswith("_total") else "gauge",
            )
            yield f"# HELP {family} {HELP[metric]}\n# TYPE {family} {kind}\n"
            for head, own in heads.items():
                for place in own:
                    spool.seek(place)
                    steps, values = pickle.loads(zlib.decompress(pickle.load(spool)))
                    points = zip(values.tolist(), steps, strict=True)
                    yield "".join([f"{head} {v} {t}\n" for v, t in points if v == v])
    yield "# EOF\n"


def _stretches(start: int, end: int, step_s: int) -> Iterator[range]:
    times = range(start - start % step_s + step_s, end + step_s, step_s)
    return (times[at : at + _STEPS_AT_ONCE] for at in range(0, len(times), _STEPS_AT_ONCE))


def _series(
    link: LinkReport, stream: int, times: Ints, step_s: int, worst: Worst, objectives: Tallied
) -> Iterator[Series]:
    now = key(stream, np.minimum(times, link.scope.end))
    step = link.index.totals(key(stream, times - step_s), now)
    yield Series("satlink_available", np.where(step.observed > 0, step.unavailable == 0, np.nan))
    yield Series("satlink_silent", (step.observed == 0) & (step.no_data > 0))
    yield Series("satlink_excluded", step.excluded > 0)
    yield from counter_series(
        counted_columns(link.index.totals(np.full_like(now, key(stream)), now))
    )
    yield from figure_series(_figures(link, stream, np.minimum(times, link.scope.end), objectives))
    settings, link_set = link.link_set.settings[stream], link.link_set
    owner = Owner(settings.customer, settings.tags, stream in link_set.services.joins)
    for metric, labels in (
        info_labels(owner) if any(owner) and link_set.is_whole_link(stream) else ()
    ):
        yield Series(metric, np.ones(len(times), dtype=np.int64), labels)
    if link_set.is_direction(stream):
        margin = link.history.schedule.at(now - 1)["fade_margin_db"]
        yield Series("satlink_fade_margin_db", np.broadcast_to(margin, len(now)))
        for name, (keys, values) in worst.items():
            place = np.searchsorted(keys, key(stream, times))
            # Not the whole of them, which may be many streams' and years long.
            near = slice(place[0], place[-1] + 1)
            keys, values = keys[near], values[near]
            place -= place[0]
            found = np.append(keys, -1)[place] == key(stream, times)
            yield Series(
                reading_metric(name, worst=True),
                np.where(found, np.append(values, 0)[place], np.nan),
            )


def _figures(link: LinkReport, stream: int, times: Ints, objectives: Tallied) -> Figures:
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
    further: set[Unit] = {group.objective.period for group, _ in objectives}
    for unit in (*further - {"year", "month"}, "year", "month"):
        start, end, place = calendar(unit)
        windows[unit] = so_far(start[place], end[place], times)
    earlier = so_far(start, end, end).of_period_percent[
        place[:, None] - np.arange(1, WORST_MONTH_AMONG)
    ]
    worst_percent = np.fmax(np.fmax.reduce(earlier, axis=1), windows["month"].of_period_percent)

    statuses, streams = [], np.full(len(times), stream)
    for group, tally in objectives:
        objective = group.objective
        if tally is None:
            budget = objective.budget(windows[objective.period])
        else:
            spans = Spans.around(objective, streams, times - 1, link.reporting.zone)
            budget = standing(objective, tally, [link.index], spans, key(stream, times)).budget
        statuses.append(ObjectiveStatus(group._replace(places=np.arange(len(times))), budget))
    return Figures(windows, worst_percent, statuses)


def _objectives(link: LinkReport) -> dict[int, Tallied]:
    streams, groups = list(link.link_set.names), link.link_set.objective_groups()
    found: dict[int, Tallied] = {stream: [] for stream in streams}
    for group, tally in zip(groups, tallies(link.link_set, groups), strict=True):
        for place in group.places.tolist():
            found[streams[place]].append((group, tally))
    return found
