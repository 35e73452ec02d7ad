"""The rules read literally, one second at a time, in exact arithmetic.

It shares no code with the product, and exists to disagree with it.
"""

from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from zoneinfo import ZoneInfo

LOWER_IS_WORSE = {"lock", "level_dbm", "esn0_db", "blocks", "bits", "blocks_total", "bits_total"}
PAIRS = [("errored_blocks", "blocks"), ("errored_bits", "bits")]
PRECEDENCE = ["equipment", "sun", "unattributed", "propagation", "customer"]


def exact(value):
    return value if isinstance(value, bool | str) else Fraction(str(value))


def fold(samples, settings):
    merged = defaultdict(dict)
    for sample in samples:
        fields = merged[exact(sample["time"])]
        for name in sample.keys() - {"time", "link", "direction"}:
            worse = min if name in LOWER_IS_WORSE else max
            fields[name] = worse(fields.get(name, exact(sample[name])), exact(sample[name]))

    previous, seconds = {}, defaultdict(lambda: defaultdict(list))
    for time, fields in sorted(merged.items()):
        for pair in PAIRS:
            steps = {}
            for name in pair:
                if (total := fields.pop(f"{name}_total", None)) is not None:
                    if name in previous and time - previous[name][0] <= 7200:
                        steps[name] = total - previous[name][1]
                        size = 2 ** settings.get("counter_bits", 0)
                        if steps[name] < 0 and 0 <= steps[name] + size < size // 16:
                            steps[name] += size
                    previous[name] = time, total
            if all(step >= 0 for step in steps.values()):
                fields = steps | fields
        for name, value in fields.items():
            seconds[int(time)][name].append(value)

    def folded(name, values):
        if name in ("lock", "ses", "defect", "fault"):
            return all(values) if name == "lock" else any(values)
        return sum(values) if any(name in pair for pair in PAIRS) else sum(values) / len(values)

    return {t: {n: folded(n, v) for n, v in fields.items()} for t, fields in seconds.items()}


def verdict(f, settings, lock_has_come):
    s = {"service": "digital", "ber_threshold": Fraction(1, 1000)}
    s |= {name: exact(value) for name, value in settings.items()}
    drop = (
        s["clear_sky_level_dbm"] - f["level_dbm"]
        if "level_dbm" in f and "clear_sky_level_dbm" in s
        else None
    )
    attenuation = f.get("attenuation_db", drop)
    if attenuation is None and "esn0_db" in f and "clear_sky_esn0_db" in s:
        attenuation = s["clear_sky_esn0_db"] - f["esn0_db"]

    holds = []
    if s["service"] == "analogue":
        holds += [drop >= 10] if drop is not None else []
        holds += [f["noise_pw0"] > 10**6] if "noise_pw0" in f else []
    elif "lock" in f:
        holds.append(not f["lock"])
    if s["service"] in ("digital", "sub-primary"):
        ber = f["errored_bits"] / f["bits"] if "errored_bits" in f and "bits" in f else f.get("ber")
        if ber is not None and (ber or "lock" in f or not lock_has_come):
            holds.append(ber > s["ber_threshold"])
    if s["service"] in ("digital", "primary"):
        holds += [f[name] for name in ("ses", "defect") if name in f]
        if "errored_blocks" in f and "blocks" in f and (f["blocks"] or f["errored_blocks"]):
            holds.append(f["errored_blocks"] * 10 >= f["blocks"] * 3)
    if attenuation is not None and "fade_margin_db" in s:
        holds.append(attenuation >= s["fade_margin_db"])
    if "esn0_db" in f and "min_esn0_db" in s:
        holds.append(f["esn0_db"] < s["min_esn0_db"])
    if not holds or ("required_field" in s and s["required_field"] not in f and not any(holds)):
        return None
    errors = (
        f.get("errored_blocks")
        or f.get("errored_bits")
        or f.get("ber", 0) * s.get("bit_rate", 0) >= 1
    )
    return {
        "severe": any(holds),
        "errored": bool(any(holds) or errors),
        "fault": f.get("fault", False),
        "attenuation": attenuation,
        "measured": f.get("attenuation_db"),
        "errored_blocks": f.get("errored_blocks", 0),
    }


def interval_at(times, place):
    """The ten steps either side: a streak of like ones decides, or else their lower quartile."""
    steps = [b - a for a, b in pairwise(times[max(place - 21, 0) : place + 22])]
    own = min(place, 21)
    near = sorted(steps[max(own - 10, 0) : own + 11])
    if not near:
        return 1

    def in_streak(at, length):
        streaks = (
            steps[first : first + length] for first in range(max(at - length + 1, 0), at + 1)
        )
        return any(len(each) == length and 2 * max(each) <= 3 * min(each) for each in streaks)

    usual = quartile = near[len(near) // 4]
    for at in (own - 1, own):
        if 0 <= at < len(steps) and (
            in_streak(at, 10) or (in_streak(at, 5) and steps[at] >= 4 * quartile)
        ):
            usual = steps[at]
    like = [step for step in near if 2 * max(step, usual) <= 3 * min(step, usual)]
    return like[(len(like) - 1) // 2]


def timeline(samples, settings):
    """Each second of the span, None for no data."""
    judged, lock_has_come = {}, False
    for t, fields in sorted(fold(samples, settings).items()):
        if found := verdict(fields, settings, lock_has_come):
            judged[t] = found
        lock_has_come |= bool(fields.get("lock")) or {"lock", "ber"} <= fields.keys()
    if not judged:
        return {}
    times = list(judged)
    intervals = [settings.get("interval_s") or interval_at(times, n) for n in range(len(times))]
    filler = {"unavailable": {"severe": True, "errored": True}, "available": {"severe": False}}
    seconds = dict.fromkeys(
        range(times[0], times[-1] + intervals[-1]), filler.get(settings.get("missing"))
    )
    for t, following, interval in zip(times, [*times[1:], None], intervals, strict=True):
        judged[t]["interval"] = interval
        bridged = following is not None and following - t <= interval + settings.get(
            "bridge_s", interval
        )
        for held in range(t, following if bridged else t + interval):
            seconds[held] = judged[t] if held == t else judged[t] | {"errored_blocks": 0}
    return seconds


def causes_of(start, end, seconds, settings):
    """For each second of an outage."""
    s = {name: exact(value) for name, value in settings.items()}
    margin = s.get("fade_margin_db")
    if margin is None and "clear_sky_esn0_db" in s and "min_esn0_db" in s:
        margin = s["clear_sky_esn0_db"] - s["min_esn0_db"]
    threshold = s.get("fade_threshold_db", min(3, margin or 3))
    enough = threshold if "fade_threshold_db" in s else max(threshold, (margin or 0) / 2)
    sampled = (seconds.get(t) or {} for t in range(start, min(seconds) - 1, -1))
    telling = next(each["interval"] for each in sampled if "interval" in each) <= 10

    before = [seconds.get(t) or {} for t in range(start - 60, start)]
    onset = [seconds[t] for t in range(start, start + 10)]
    depths = [each.get("attenuation") for each in before] + [each.get("measured") for each in onset]
    fade = max((depth for depth in depths if depth is not None), default=None)
    if any(second.get("fault") for second in onset):
        cause = "equipment"
    elif fade is not None and fade >= enough:
        cause = "propagation"
    else:
        cause = "equipment" if fade is not None and fade < threshold and telling else "unattributed"
    clear_s = 0
    for t in range(start, end):
        if telling and clear_s >= s.get("recovery_s", 60):
            cause = "equipment"
        yield t, cause
        depth = (seconds[t] or {}).get("attenuation")
        clear_s = clear_s + 1 if depth is not None and depth < threshold else 0


def account(seconds, settings):
    """Each second's state (a cause, "available" or "no data"), and the outages."""
    states, outages, down = {}, [], False
    for t, second in seconds.items():
        if second is None:
            states[t] = "no data"
            continue
        ahead = [seconds.get(t + n) for n in range(10)]
        if all(each is not None and each["severe"] != down for each in ahead):
            down = not down
            if down:
                outages.append({"start": t})
            outages[-1]["open"] = down
        states[t] = "available"
        if down:
            outages[-1]["end"] = t + 1
    for outage in outages:
        causes = causes_of(outage["start"], outage["end"], seconds, settings)
        states |= {t: cause for t, cause in causes if seconds[t] is not None}
    return states, outages


def both(directions):
    states, seconds, merged = {}, {}, []
    for t in range(min(min(d[0]) for d in directions), max(max(d[0]) for d in directions) + 1):
        found = [each[0].get(t, "no data") for each in directions]
        causes = [cause for cause in PRECEDENCE if cause in found]
        states[t] = causes[0] if causes else "no data" if "no data" in found else "available"
        marks = [each[2].get(t) or {} for each in directions]
        seconds[t] = {name: any(each.get(name) for each in marks) for name in ("severe", "errored")}
    for outage in sorted((o for each in directions for o in each[1]), key=lambda o: o["start"]):
        if merged and outage["start"] <= merged[-1]["end"]:
            merged[-1]["end"] = max(merged[-1]["end"], outage["end"])
            merged[-1]["open"] |= outage["open"]
        else:
            merged.append(dict(outage))
    return states, merged, seconds


def iso(second):
    return datetime.fromtimestamp(second, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def period_bounds(label, zone):
    start = datetime(*map(int, [*label.split("-"), 1, 1][:3]), tzinfo=zone)
    end = start + timedelta(days={4: 366, 7: 31, 10: 1}[len(label)])
    end = end.replace(
        month=1 if len(label) == 4 else end.month, day=end.day if len(label) == 10 else 1
    )
    return int(start.timestamp()), int(end.timestamp())


def figures(states, outages, seconds, excluded, zone):
    listed = []
    for outage in outages:
        down = [
            t
            for t in range(outage["start"], outage["end"])
            if states[t] in PRECEDENCE and t not in excluded
        ]
        if down:
            shares = Counter(states[t] for t in down)
            cause = max(PRECEDENCE, key=shares.__getitem__)
            listed.append(
                {
                    "first": down[0],
                    "start": iso(down[0]),
                    "end": iso(down[-1] + 1),
                    "seconds": len(down),
                    "cause": cause,
                    "open": outage["open"],
                }
            )

    def row(low, high):
        inside = [t for t in states if low <= t < high]
        count = Counter("excluded" if t in excluded else states[t] for t in inside)
        up = [seconds[t] for t in inside if states[t] == "available" and t not in excluded]
        available, unavailable = count["available"], sum(count[cause] for cause in PRECEDENCE)
        outside = (
            high - low - len(inside) - sum(low <= t < high and t not in states for t in excluded)
        )
        begun = [each["seconds"] for each in listed if low <= each["first"] < high]

        def percent(part, whole):
            return 100 * part / whole if whole else None

        return {
            "available_seconds": available,
            "unavailable_seconds": unavailable,
            "no_data_seconds": count["no data"],
            "excluded_seconds": count["excluded"],
            "unavailable_seconds_by_cause": {cause: count[cause] for cause in PRECEDENCE},
            "severely_errored_seconds": sum(each["severe"] for each in up),
            "errored_seconds": sum(each.get("errored", 0) for each in up),
            "background_block_errors": sum(
                each.get("errored_blocks", 0) for each in up if not each["severe"]
            ),
            "outage_count": len(begun),
            "longest_outage_seconds": max(begun, default=None),
            "unavailability_percent": percent(unavailable, available + unavailable),
            "of_period_percent": percent(unavailable, available + unavailable + outside),
            "coverage_percent": percent(
                available + unavailable, available + unavailable + count["no data"]
            ),
            "complete": outside == 0,
        }

    result = {"total": row(min(states), max(states) + 1), "outages": listed}
    days = {datetime.fromtimestamp(t, zone).date().isoformat() for t in states}
    for title, length in (("years", 4), ("months", 7), ("days", 10)):
        labels = sorted({day[:length] for day in days})
        result[title] = [{"period": label} | row(*period_bounds(label, zone)) for label in labels]
    for outage in listed:
        del outage["first"]
    return result


def naive_report(samples, settings, timezone="UTC", entries=()):
    """Figures by link and direction."""
    streams, links, result = defaultdict(list), defaultdict(dict), {}
    for sample in samples:
        streams[sample["link"], sample.get("direction", "rx")].append(sample)
    for (link, direction), own in streams.items():
        if seconds := timeline(own, settings):
            states, outages = account(seconds, settings)
            for e in entries:
                if e.cause and e.link in (None, link) and e.direction in (None, direction):
                    states |= {
                        t: e.cause for t in range(e.start, e.end) if states.get(t) in PRECEDENCE
                    }
            links[link][direction] = states, outages, seconds
    for link, directions in links.items():
        if len(directions) > 1:
            directions["both"] = both(list(directions.values()))
        excluded = {
            t
            for e in entries
            if not e.cause and e.link in (None, link)
            for t in range(e.start, e.end)
        }
        for direction, parts in directions.items():
            result[link, direction] = figures(*parts, excluded, ZoneInfo(timezone))
    return result
