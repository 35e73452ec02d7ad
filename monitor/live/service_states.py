"""Whether each service is up, down or silent now, and how far its seconds are settled."""

from dataclasses import astuple

from monitor.accounting.steps import Steps, key, second_of, stream_of
from monitor.accounting.timeline.timeline import Kind, Timeline
from monitor.accounting.totals.link_set import LinkSet
from monitor.live.states import State, States


def with_services(states: States, link_set: LinkSet, combined: Timeline) -> States:
    """From states in which a service is taken as all its directions together, as `both` is."""
    if not link_set.services.joins:
        return states
    new = States(*astuple(states))
    places = {stream: place for place, stream in enumerate(link_set.names)}
    begun = combined.outages["start"][combined.outages["open"]]
    down_since = dict(zip(stream_of(begun).tolist(), second_of(begun).tolist(), strict=True))
    undecided = Steps.ranges(combined.respites["start"], combined.respites["end"]).over(
        combined.kinds.recoded(combined.kinds.values == Kind.SEVERE)
    )
    for stream, service in link_set.services.joins.items():
        if (place := places.get(stream)) is None:
            continue
        # The others are retired, or were never heard.
        members = [places[n] for n in service.members if n in places]
        found = {
            *new.state[members].tolist(),
            *[State.SILENT] * (len(members) < len(service.members)),
        }
        new.down_since[place] = down_since.get(stream, 0)
        settled = min(new.settled[[place, *members]])
        if service.joining == "all_of":
            new.state[place] = max(found)
            new.silent[place] = State.SILENT in found or new.silent[members].any()
        else:
            unknown = State.SILENT in found and State.UP not in found
            known = State.DOWN if stream in down_since else State.UP
            new.state[place] = State.SILENT if unknown else known
            new.silent[place] = unknown or new.silent[members].all()
            new.last_sample[place] = max(new.last_sample[[place, *members]])
            if undecided.at(last := key(stream, settled - 1)):
                settled = second_of(undecided.start_of(last))
        new.settled[place] = settled
    return new
