"""Services read literally, one second at a time, and random stations to try them on."""

from collections import defaultdict
from zoneinfo import ZoneInfo

from tests.support import naive
from tests.support.reports import attribution, exclusion

LINKS = ["a", "b", "c", "d"]
SERVICES = ["ab", "m", "z"]  # among the links, by the alphabet


def _verdict(found, deciding):
    """True is severe, False good, and None no data."""
    return deciding if deciding in found else None if None in found else not deciding


def _backed_up(members, span):
    verdicts = {t: _verdict([each["verdicts"].get(t) for each in members], False) for t in span}
    states, outages, down = {}, [], False
    for t, severe in verdicts.items():
        if all(verdicts.get(t + n) is (not down) for n in range(10)):
            down = not down
            outages += [{"start": t}] * down
            outages[-1]["open"] = down
        states[t] = "no data" if severe is None else "available"
        if down and severe is not None:
            outages[-1]["end"] = t + 1
            theirs = [each["states"].get(t) for each in members]
            states[t] = next((c for c in naive.PRECEDENCE if c in theirs), "no member's")
    return {"states": states, "outages": outages, "verdicts": verdicts}


def _chained(members, span):
    unheard = ({span[0]: "no data"}, [], {})
    parts = [(m["states"], m["outages"], {}) if m["states"] else unheard for m in members]
    states, outages, _ = naive.both(parts)
    verdicts = {t: _verdict([each["verdicts"].get(t) for each in members], True) for t in span}
    return {"states": states, "outages": outages, "verdicts": verdicts}


def _joined(how, members):
    if not (times := [t for each in members for t in each["states"]]):
        return {"states": {}, "outages": [], "verdicts": {}}
    return how(members, range(min(times), max(times) + 1))


def _attribute(states, entries, name, direction):
    for t, state in states.items():
        given = [
            e
            for e in entries
            if e.cause and e.start <= t < e.end and e.link in (None, name)
            if e.direction in (None, direction)
        ]
        has_its_members = direction == "service" and state != "no member's"
        if state not in ("available", "no data") and given:
            if not has_its_members or any(e.link for e in given):
                states[t] = given[-1].cause
        elif state == "no member's":
            states[t] = "unattributed"


def naive_services(samples, settings, services, timezone="UTC", entries=()):
    """Figures by name. `services` is the table of the settings, each after its members."""
    streams, directions, result = defaultdict(list), defaultdict(list), {}
    for sample in samples:
        streams[sample["link"], sample.get("direction", "rx")].append(sample)
    for (link, direction), own in streams.items():
        if seconds := naive.timeline(own, settings):
            states, outages = naive.account(seconds, settings)
            _attribute(states, entries, link, direction)
            verdicts = {t: each and bool(each["severe"]) for t, each in seconds.items()}
            directions[link].append({"states": states, "outages": outages, "verdicts": verdicts})
    known = {link: _joined(_chained, directions[link]) for link in LINKS}
    for name, table in services.items():
        ((joining, members),) = table.items()
        how = _backed_up if joining == "any_of" else _chained
        own = known[name] = _joined(how, [known[each] for each in members])
        if states := own["states"]:
            _attribute(states, entries, name, "service")
            own_entries = [e for e in entries if not e.cause and e.link in (None, name)]
            excluded = {t for e in own_entries for t in range(e.start, e.end)}
            seconds = {t: {"severe": bool(each)} for t, each in own["verdicts"].items()}
            result[name] = naive.figures(
                states, own["outages"], seconds, excluded, ZoneInfo(timezone)
            )
            if joining == "any_of":
                result[name]["total"]["saved_seconds"] = sum(
                    state in naive.PRECEDENCE and states[t] == "available" and t not in excluded
                    for t, state in known[members[0]]["states"].items()
                )
    return result


def random_services(random):
    services = {}
    for name in random.sample(SERVICES, random.randint(1, 3)):
        members = random.sample([*LINKS, *services, *services], random.choice([1, 2, 2, 2, 3]))
        services[name] = {random.choice(["any_of", "any_of", "all_of"]): [*dict.fromkeys(members)]}
    return services


def random_paths(random, start, seconds):
    """Links that are bad so often that their trouble overlaps. Two have two directions."""
    names = [(link, "rx") for link in LINKS] + [("a", "tx"), ("b", "tx")]
    samples = []
    for link, direction in random.sample(names, random.choice([4, 6, 6])):
        t = start + random.choice([0, 0, 0, random.randrange(seconds)])
        end = random.choice([start + seconds] * 3 + [random.randint(t, start + seconds)])
        fade = random.choice([{}, {"attenuation_db": 0.1}, {"attenuation_db": 8.0}])
        while t < end:
            for state in (True, random.choice([False] * 6 + [None])):
                until = min(t + random.choice([1, 4, 6, 9, 10, 11, 25, 40]), end)
                whose = {"link": link, "direction": direction, "lock": state}
                samples += [
                    {"time": n} | whose | fade for n in range(t, until) if state is not None
                ]
                t = until
    return sorted(samples, key=lambda sample: sample["time"])


def random_service_entries(random, start, seconds, services):
    entries = []
    for _ in range(random.choice([0, 2, 6])):
        low = start + random.randint(-20, seconds)
        high = low + random.choice([7, 40, 150])
        link = random.choice([None, "a", "c", *services, *services])
        cause = random.choice([None, None, "sun", "equipment", "propagation"])
        made = (
            attribution(low, high, cause, link=link) if cause else exclusion(low, high, link=link)
        )
        entries.append(made)
    return entries
