"""What the customer reads in place of the words that are meant for the operator.

A doubt's detail and a report's notes name settings, fields, commands, files and hosts, and give
advice that only the station can follow. None of that is rewritten or filtered here: it is replaced
whole, by a sentence for its kind. The customer's report takes its streams and notes from this module.
"""

import re
from collections.abc import Iterator

from monitor.accounting.timeline.doubts import DoubtKind
from monitor.report.figures import Json, by_link

_MEANINGS: dict[DoubtKind, str] = {
    "field_stopped": "One of the modem's readings stopped coming, so an outage may have been missed",
    "attenuation_alone": (
        "This time counts as available because the signal was not faded, without the modem's word "
        "that the link was up"
    ),
    "slow_sampling": "Samples came less often than expected, so short outages may have been missed",
    "slow_polling": "The modem was read less often than planned, so short outages may have been missed",
    "irregular_sampling": "Samples came at no steady step, so the time between them is uncertain",
    "stalled_counter": "The modem's count of traffic stood still, so it says nothing of this time",
    "frozen_readings": "Every reading stood still, so the modem may have been repeating old values",
    "only_outages_judged": (
        "Only the time without lock could be judged, so the link may look worse than it was"
    ),
    "no_signal": (
        "The modem showed no errors, but no signal either. This time counts as available, "
        "and may have been an outage"
    ),
    "unheard_change": (
        "The link reports only changes, and one may have been missed while it could not be heard"
    ),
    "lost_backlog": "Samples were lost on their way to the monitor, and may have shown an outage",
    "rejected_rows": "Samples came but could not be used, and may have shown an outage",
    "no_readings": "The modem went on reporting but gave no reading, as it may in an outage",
    "placed_in_bin": (
        "The device counts seconds over whole intervals, so when within one they fell is not known"
    ),
    "assumed_time": "The log's times were incomplete, so these samples may belong to another time",
    "clock_offset": "The clock that stamped the samples was off, so they may belong to another time",
    "ended_month": "Samples came after their month had ended, and changed its figures",
    "store_damage": "Some of the station's records of this time were damaged",
    "brief_direction": (
        "One direction was heard only briefly, so the link as a whole was not observed for the rest "
        "of the time"
    ),
    "unheard_direction": "The figures leave out {unheard}, of which nothing could be judged",
    "unheard_member": (
        "A part of the service was not observed, so an outage of the service may have been missed"
    ),
    "low_clear_sky": (
        "Fades were measured from a clear-sky level that looks too low, so outages may be missing"
    ),
    "threshold_above_margin": "Outages in rain may have been put down to equipment",
}
_UNJUDGED = re.compile(r"(.*): (no second could be judged from|waiting for its first clear-sky) ")
_DISCARDED = " has no figures here. Samples"


def links_for_the_customer(report: Json) -> Iterator[list[Json]]:
    for streams in by_link(report["streams"]):
        unheard = " and ".join(streams[-1]["unheard_directions"])
        yield [
            stream
            | {
                "doubts": [
                    each | {"detail": meaning(each["kind"], unheard)} for each in stream["doubts"]
                ]
            }
            for stream in streams
        ]


def meaning(kind: DoubtKind, unheard: str = "") -> str:
    return _MEANINGS[kind].format(unheard=unheard or "a direction")


def notes_for_the_customer(report: Json) -> list[str]:
    """A note on discarded samples is in the operator's own words, which are for the customer."""
    return [
        f"{found[1]} has no figures here, as its samples could not be judged."
        if _DISCARDED not in note and (found := _UNJUDGED.match(note))
        else note
        for note in report["notes"]
    ]
