"""Contract terms read literally: an array with a place for every second, and the wall's calendar."""

import math
from calendar import monthrange
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from itertools import pairwise

import numpy as np

DAY = 86_400
OUTSIDE, NO_DATA, UP = 0, 1, 2
DOWN = {"unattributed": 3, "equipment": 4, "propagation": 5, "sun": 6, "customer": 7}


def begins_a_period(day, terms):
    period, wanted = terms.get("period", "month"), terms.get("start_day", 1)
    if period in ("day", "week"):
        return period == "day" or day.isoweekday() == wanted
    every = {"month": 1, "quarter": 3, "year": 12}[period]
    in_month = day.day == min(wanted, monthrange(day.year, day.month)[1])
    return in_month and (day.month - terms.get("start_month", 1)) % every == 0


class Seconds:
    """From `origin` on. `outages` are their starts and ends."""

    def __init__(self, origin, states, excluded, outages, zone):
        self.origin, self.states, self.excluded = origin, states, excluded
        self.outages, self.zone = outages, zone
        inside = np.flatnonzero(states)
        self.first, self.last = int(inside[0]), int(inside[-1]) + 1

    def until(self, now):
        states = self.states.copy()
        states[now - self.origin :] = OUTSIDE
        return Seconds(self.origin, states, self.excluded, self.outages, self.zone)

    def midnight(self, day):
        return int(datetime.combine(day, time(), self.zone).timestamp()) - self.origin

    def periods(self, terms):
        """Start, end, and the share of its days in which the terms hold."""
        today = datetime.fromtimestamp(self.origin, self.zone).date()
        days = (today + timedelta(n) for n in range(1, len(self.states) // DAY))
        firsts = [day for day in days if begins_a_period(day, terms)]
        since, until = terms.get("since", date.min), terms.get("until", date(3000, 1, 1))
        for first, following in pairwise(firsts):
            low, high = max(first, since), min(following, until + timedelta(1))
            if low < high:
                share = Fraction((high - low).days, (following - first).days)
                yield self.midnight(low), self.midnight(high), share

    def entries(self, terms, min_coverage_percent):
        reading, periods = Reading(self, terms), list(self.periods(terms))
        for number, (low, high, share) in enumerate(periods):
            if low < self.last and high > self.first:
                entry = reading.entry(periods[: number + 1])
                proven = entry.pop("complete") and entry.pop("coverage") >= min_coverage_percent
                over = entry["used"] > entry["allowed"]
                entry["status"] = "exceeded" if over else "met" if proven else "undecided"
                if "fee" in terms:
                    entry["credit"] = reading.credit(entry["achieved"], low, high, share)
                yield entry


class Reading:
    def __init__(self, seconds, terms):
        self.seconds, self.terms, states = seconds, terms, seconds.states
        out = seconds.excluded.copy()
        if "required" in terms:
            booked = np.zeros_like(out)
            for start, end in terms["required"]:
                booked[start - seconds.origin : end - seconds.origin] = True
            out |= ~booked
        causes = [DOWN[c] for c in terms.get("causes", DOWN.keys() - {"customer"})]
        self.lost, self.interruptions = np.zeros_like(out), []
        for start, end in seconds.outages:
            own = slice(start - seconds.origin, end - seconds.origin)
            if ((states[own] > UP) & ~out[own]).sum() >= terms.get("min_outage_s", 0):
                self.lost[own] = np.isin(states[own], causes) & ~out[own]
                if self.lost[own].any():
                    self.interruptions.append(own.start + np.flatnonzero(self.lost[own]))
        self.unseen, self.outside = (states == NO_DATA) & ~out, (states == OUTSIDE) & ~out
        self.observed = (states >= UP) & ~out
        self.whole = (
            ~self.unseen if terms.get("excluded_time") == "available" else ~self.unseen & ~out
        )
        self.since = seconds.midnight(terms["since"]) if "since" in terms else 0
        given = terms.get("availability_percent")
        self.limit = None if given is None else 100 - Fraction(str(given))

    def entry(self, periods):
        terms, (low, high, _) = self.terms, periods[-1]
        if "mean_months" in terms:
            return self.mean(periods[-terms["mean_months"] :])
        evidence = self.evidence(low, high)
        if length := terms.get("rolling_days", 0) * DAY:
            evidence = self.evidence(max(low + 1 - length, self.since), high)
            last = high if evidence["complete"] else min(high, self.seconds.last)
            high = self.worst_end(max(low, self.seconds.first) + 1, last, length)
            return evidence | self.window_ending(self.seconds.origin + high)
        return evidence | self.between(low, high)

    def window_ending(self, second):
        high, length = second - self.seconds.origin, self.terms["rolling_days"] * DAY
        low = max(high - length, self.since)
        return self.between(low, high, before_terms=length - (high - low))

    def between(self, low, high, before_terms=0):
        terms = self.terms
        lost, whole = count(self.lost, low, high), count(self.whole, low, high) + before_terms
        begun = [len(each) for each in self.interruptions if low <= each[0] < high]
        if self.limit is not None:
            used, allowed = lost, self.limit * whole / 100
        elif "limit_s" in terms:
            used, allowed = lost, terms["limit_s"]
        elif "max_outages" in terms:
            used, allowed = len(begun), terms["max_outages"]
        else:
            used, allowed = max(begun, default=0), terms["longest_outage_s"]
        achieved = 100 - Fraction(100 * lost, whole) if whole else None
        return self.bounds(low, high) | {"used": used, "allowed": allowed, "achieved": achieved}

    def bounds(self, low, high):
        return {"start": self.seconds.origin + low, "end": self.seconds.origin + high}

    def evidence(self, low, high):
        observed, unseen = count(self.observed, low, high), count(self.unseen, low, high)
        coverage = 100 * observed / (observed + unseen) if observed + unseen else math.nan
        return {"complete": not count(self.outside, low, high), "coverage": coverage}

    def worst_end(self, first, last, length):
        """Tries the window that ends at every single second."""

        def in_each_window(marks):
            marks = marks[first - length : last].astype(np.int32)
            marks[: max(self.since - (first - length), 0)] = 0
            sums = np.append(0, np.cumsum(marks, dtype=np.int32))
            return sums[length:] - sums[:-length]

        if "max_outages" in self.terms or "longest_outage_s" in self.terms:
            ends, badness = np.arange(first, last + 1), np.zeros(last + 1 - first, int)
            for each in self.interruptions:
                inside = (ends - length <= each[0]) & (each[0] < ends) & (each[0] >= self.since)
                if "max_outages" in self.terms:
                    badness += inside
                else:
                    badness = np.maximum(badness, inside * len(each))
        else:
            badness = in_each_window(self.lost)
            if self.limit is not None:
                share = badness / np.maximum(length - in_each_window(~self.whole), 1)
                badness = badness * (share == share.max())
        return last - int(badness[::-1].argmax())

    def mean(self, months):
        shares, used, all_s = [], 0, 0
        for low, high, weight in months:
            lost, whole = count(self.lost, low, high), count(self.whole, low, high)
            if whole and (count(self.observed, low, high) or high == months[-1][1]):
                shares.append((Fraction(100 * lost, whole), weight))
                used, all_s = used + lost, all_s + whole
        mean = sum(s * w for s, w in shares) / sum(w for _, w in shares) if shares else None
        evidence = [self.evidence(low, high) for low, high, _ in months]
        return self.bounds(*months[-1][:2]) | {
            "used": used,
            "allowed": used * self.limit / mean if used else self.limit * all_s / 100,
            "achieved": None if mean is None else 100 - mean,
            "complete": all(each["complete"] for each in evidence),
            "coverage": np.fmin.reduce([each["coverage"] for each in evidence]),
        }

    def credit(self, achieved, low, high, share):
        terms, fee = self.terms, Fraction(str(self.terms["fee"]))
        if "credit_pro_rata_s" in terms:
            amount = fee * self.credited_s(low, high) / terms["credit_pro_rata_s"]
        elif achieved is None:
            amount = 0
        elif "credit_tiers" in terms:
            earned = [p for below, p in terms["credit_tiers"] if achieved < Fraction(str(below))]
            amount = fee * share * max(earned, default=0) / 100
        else:
            short = max(100 - self.limit - achieved, 0)
            amount = fee * share * short * Fraction(str(terms["credit_per_point"])) / 100
        amount = min(amount, fee * share * terms.get("credit_cap_percent", 100) / 100)
        return math.floor(100 * amount + Fraction(1, 2)) / 100

    def credited_s(self, low, high):
        terms, groups = self.terms, []
        for each in self.interruptions:
            if ((low <= each) & (each < high)).any():
                if groups and each[0] - groups[-1][0] < terms.get("credit_merge_s", 0):
                    groups[-1] = np.append(groups[-1], each)
                else:
                    groups.append(each)
        unit_s = terms.get("credit_unit_s", 1)

        def rounded(seconds):
            units, rest = divmod(int(seconds), unit_s)
            more = {"major-part": 2 * rest > unit_s, "up": rest > 0, "down": False}
            return unit_s * (units + more[terms.get("credit_rounding", "major-part")])

        return sum(
            rounded((each < high).sum()) - rounded((each < low).sum())
            for each in groups
            if len(each) >= terms.get("credit_from_s", 0)
        )


def count(marks, low, high):
    return int(np.count_nonzero(marks[low:high]))
