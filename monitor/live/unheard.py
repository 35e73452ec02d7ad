"""The streams that are expected or sending, but have no judged second."""

import numpy as np

from monitor.accounting.names import SERVICE, StreamName
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.services import name_clash
from monitor.accounting.steps import DAY_S, END_OF_TIME, Ints, ints, key, second_of
from monitor.accounting.totals.link_set import LinkSet
from monitor.live.newest import Newest
from monitor.live.shown import Shown
from monitor.store.catalog import Sealed

NOT_EXCLUDED = -1


def unheard_streams(
    shown: Shown, sealed: Sealed, newest: Newest, schedule: RuleSchedule, whole_fleet: bool
) -> tuple[list[StreamName], list[str]]:
    """Also advice on those that are sending."""
    config, link_set = shown.config, shown.link_set
    others = sealed.names.keys() - link_set.names.keys()
    waiting = newest.waiting_of(ints(sorted(others)))
    counts = dict(
        zip(*(each.tolist() for each in np.unique(waiting.stream, return_counts=True)), strict=True)
    )
    # One whose samples were all discarded is as good as never heard.
    sending = sorted(
        n
        for n in others
        if config.shows(sealed.names[n].link) and (sealed.samples[n] or n in counts)
    )
    unjudged = [n for n in sending if sealed.names[n].link not in config.services]
    clashing = {sealed.names[n].link for n in sending}.intersection(config.services)
    fields = waiting.fields_by_stream() | sealed.fields
    unheard = [sealed.names[n] for n in unjudged]
    if whole_fleet:
        awaited = config.links.awaited([*link_set.names.values(), *unheard])
        unheard += [name for name in awaited if config.shows(name.link)]
        unheard += [StreamName(n, SERVICE) for n in shown.services if n not in link_set.streams_of]
    advice = [
        why_unjudged(sealed.names[n], fields.get(n, ()), schedule.rules_at(n, END_OF_TIME))
        for n in unjudged
        if sealed.samples[n] + counts.get(n, 0) > 1  # a counter's first reading says nothing yet
    ]
    return unheard, [*map(name_clash, sorted(clashing)), *advice]


def excluded_since(shown: Shown, unheard: list[StreamName], now: int) -> Ints:
    """For the streams that are shown, then the unheard: when the exclusion in force began."""
    link_set = shown.link_set
    others = LinkSet(dict(enumerate(unheard)), shown.reporting, now - DAY_S, now + 1)
    found = []
    for own, streams in ((link_set, list(link_set.names)), (others, list(range(len(unheard))))):
        keys = key(streams, now)
        since = second_of(own.exclusions.start_of(keys))
        found.append(np.where(own.exclusions.at(keys) != 0, since, NOT_EXCLUDED))
    return np.concatenate(found)
