"""One row of figures for each period."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from monitor.accounting.steps import Floats, Ints, Table
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.totals.totals import Totals, ratio

Json = dict[str, Any]


def numbers(values: Table) -> list[Any]:
    """As Python values, with None for NaN."""
    return [None if value != value else value for value in values.tolist()]


def counts(values: Floats) -> list[int | None]:
    return [None if value is None else round(value) for value in numbers(values)]


def by_cause(seconds: Ints) -> list[Json]:
    """`customer` comes last, so that the other causes keep their columns in tables."""
    causes = (*CAUSES[1:], CAUSES[0])
    return [dict(zip(causes, row, strict=True)) for row in np.roll(seconds, -1, axis=1).tolist()]


def rows(columns: dict[str, list[Any]]) -> list[Json]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def figure_rows(totals: Totals, errors: dict[str, Floats]) -> list[Json]:
    """`errors` are NaN where the samples cannot tell."""
    available, unavailable, no_data = totals.available, totals.unavailable, totals.no_data
    severe = totals.seconds[:, Kind.SEVERE]
    errored = severe + errors["errored_seconds"]
    outages = totals.outages.sum(axis=-1)
    longest = np.where(outages > 0, totals.longest_outage.max(axis=-1), np.nan)
    in_span = totals.observed + no_data
    return rows(
        {
            "available_seconds": available.tolist(),
            "unavailable_seconds": unavailable.tolist(),
            "no_data_seconds": no_data.tolist(),
            "excluded_seconds": totals.excluded.tolist(),
            "unavailable_seconds_by_cause": by_cause(totals.by_cause),
            "availability_percent": numbers(ratio(100 * available, totals.observed)),
            "unavailability_percent": numbers(totals.unavailability_percent),
            "of_period_percent": numbers(totals.of_period_percent),
            "coverage_percent": numbers(totals.coverage_percent),
            "complete": (totals.outside == 0).tolist(),
            "best_case_availability_percent": numbers(ratio(100 * (available + no_data), in_span)),
            "worst_case_availability_percent": numbers(ratio(100 * available, in_span)),
            "outage_count": outages.tolist(),
            "mean_outage_seconds": numbers(ratio(totals.outage_seconds.sum(axis=-1), outages)),
            "longest_outage_seconds": counts(longest),
            "mean_time_between_outages_seconds": numbers(ratio(available, outages)),
            "outages_per_hour": numbers(ratio(3600 * outages, totals.observed)),
            "availability_factor": numbers(ratio(severe, severe + unavailable)),
            "severely_errored_seconds": severe.tolist(),
            "severely_errored_second_ratio": numbers(ratio(severe, available)),
            "errored_seconds": counts(errored),
            "errored_second_ratio": numbers(ratio(errored, available)),
            "background_block_errors": counts(errors["errored_blocks"]),
            "background_block_error_ratio": numbers(
                ratio(errors["errored_blocks"], errors["blocks"])
            ),
        }
    )


def outages_begun(entry: Json, cause: str) -> int:
    """A stream's list may also show an outage that began before its range."""
    return sum(
        each["cause"] == cause and each["start"] >= entry["start"] for each in entry["outages"]
    )


def by_link(streams: Iterable[Json]) -> Iterator[list[Json]]:
    """Each link's streams, of which the last stands for the whole link."""
    return (list(own) for _, own in groupby(streams, itemgetter("link")))
