"""The effect of entries in words: what the operator should know, and the budgets in order."""

from collections import Counter
from collections.abc import Iterator
from datetime import tzinfo

from monitor.accounting.periods import iso
from monitor.config.model import Config
from monitor.report.effect import BudgetChange, Effect, Reach
from monitor.store.proposals import Outlook, outlook
from monitor.store.store import Store
from monitor.views import wording as w
from monitor.views.html import filled

_MOST_NAMES = 5
_BUDGETS_IN_VIEW = 12


def warnings_of_entry(store: Store, config: Config, now: int, number: int) -> list[str]:
    """For an exclusion or an attribution that has just been made."""
    entries = [each for each in store.trail.in_force() if each.id == number]
    if not entries:
        return []
    found = outlook(store, config, now, entries, with_budgets=False)
    return [*_of_new_entries(found.effect, config.zone, now), *_of_statements(found)]


def unchecked(error: Exception) -> str:
    return f"The entry was made, but its effect could not be worked out: {error}"


def effect_html(found: Outlook, zone: tzinfo, now: int, withdrawing: bool) -> str:
    effect = found.effect
    if not withdrawing:
        warnings = list(_of_new_entries(effect, zone, now))
    else:
        warnings = ["Withdrawing it changes none of the figures so far."] * (not effect.changed)
    budgets = sorted(
        effect.budgets,
        key=lambda each: (
            [
                not each.alters(*figures)
                for figures in (["credit"], ["status"], ["used_seconds", "used_outages"], [])
            ]
            + ["credit" not in each.row]
        ),
    )
    credits: dict[str, list[float]] = {}
    for each in (each for each in budgets if "credit" in each.row):
        sums = credits.setdefault(each.row["currency"] or "", [0, 0])
        for side, row in enumerate((each.before, each.after)):
            sums[side] += row["credit"] if row else 0
    # A service's seconds repeat its links'.
    counted = [each for each in effect.reaches if not each.is_service] or effect.reaches
    return filled(
        "effect.html",
        zone=zone,
        warnings=[*warnings, *_of_statements(found)],
        seconds={
            title: sum(getattr(each, name) for each in counted)
            for title, name in (
                ("Unavailable", "unavailable_s"),
                ("Available", "available_s"),
                ("Excluded", "excluded_s"),
            )
        },
        changed=sum(map(BudgetChange.alters, budgets)),
        credits=credits,
        first=budgets[:_BUDGETS_IN_VIEW],
        others=budgets[_BUDGETS_IN_VIEW:],
    )


def _of_new_entries(effect: Effect, zone: tzinfo, now: int) -> Iterator[str]:
    reaches, entry = effect.reaches, effect.reaches[0].entry
    if len(reaches) == 1:
        if why := _why_in_vain(reaches[0], now):
            yield " ".join([why, *_likely_slips(reaches[0], zone)])
    else:
        for why, count in Counter(filter(None, (_why_in_vain(r, now) for r in reaches))).items():
            yield f"For {count:,} of the {len(reaches):,} outages: {why}"
    if entry.kind == "exclusion" and entry.link and len(reaches) == 1:
        for service in sorted(effect.left_unavailable) if reaches[0].has_outage else ():
            yield (
                f"The service {service} stays unavailable in this time, as a member's exclusion "
                "does not pass to it. Exclude it too if the time should not count there."
            )


def _why_in_vain(reach: Reach, now: int) -> str:
    """Empty if the entry does what such entries are for."""
    entry = reach.entry
    if entry.kind == "exclusion":
        if reach.is_all_excluded:
            return "This time is excluded already, so the exclusion changes nothing."
        if entry.end > now:  # announced works
            return ""
        if not reach.has_samples:
            return "The exclusion touches no outage: there are no samples in its range."
        if not reach.has_outage:
            return "The exclusion touches no outage, so it takes out no unavailable time."
        if not reach.unavailable_s:
            return "The outage in this range is excluded already."
        return ""
    if reach.changes:
        return ""
    if reach.unavailable_s:
        return f"The cause of this unavailable time is {entry.cause} already, so nothing changes."
    if reach.has_outage:
        return "The outage in this range is excluded, so the attribution changes nothing."
    if entry.start > now:
        return "The attribution touches no outage so far, as its range is still to come."
    lack = "" if reach.has_samples else " There are no samples in its range."
    return f"The attribution touches no outage, so it changes nothing.{lack}"


def _likely_slips(reach: Reach, zone: tzinfo) -> Iterator[str]:
    def local(second: int) -> str:
        return w.local_time(iso(second), zone)

    entry = reach.entry
    if reach.has_outage or reach.is_all_excluded:
        return
    if reach.other_directions:
        others = " and ".join(reach.other_directions)
        yield f"It is for {entry.direction}, and the outage in this range is of {others}."
        return
    yield f"Its range is {local(entry.start)} to {local(entry.end)} in {zone}."
    if reach.nearest_outage:
        start, end = reach.nearest_outage
        away = f"{w.rough(start - entry.start)} {'later' if start > entry.start else 'earlier'}"
        yield f"The nearest outage began {away}, and is from {local(start)} to {local(end)}."


def _of_statements(found: Outlook) -> Iterator[str]:
    by_period: dict[str, list[str]] = {}
    for each in found.closed:
        by_period.setdefault(each.period, []).append(each.customer)
    for period, customers in sorted(by_period.items()):
        more = f" and {len(customers) - _MOST_NAMES:,} more" * (len(customers) > _MOST_NAMES)
        yield (
            f"{period} has been closed for {', '.join(customers[:_MOST_NAMES])}{more}. An issued "
            "statement never changes: the next one lists any difference, or close the period again."
        )
