"""What is said of incidents."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.steps import END_OF_TIME, key
from monitor.live.incidents import incidents_between
from monitor.live.status import FleetStatus
from monitor.notifications.messages import (
    MOST_LISTED,
    Message,
    Severity,
    counted,
    listed,
    named,
    page,
    some_links,
    when,
)
from monitor.notifications.scene import Outage, View, outages_of
from monitor.notifications.stories import News, calm_s
from monitor.notifications.story import Story
from monitor.report.common_causes import common_evidence
from monitor.report.figures import Json
from monitor.report.outages import condition_names, outage_evidence
from monitor.views import wording
from monitor.views.incidents import title

_GONE = "Its outages have been excluded or discarded, or its links retired."


class _Account(NamedTuple):
    story: Story
    outages: list[Outage]  # none, if they no longer count
    incident: Json | None  # the one that has most of them

    @property
    def links(self) -> list[str]:
        return sorted(self.story.spans)

    @property
    def title(self) -> str:
        is_whole = self.incident is not None and self.incident["links"] == self.links
        return title(self.incident) if self.incident and is_whole else named(self.links)


def incident_messages(news: News, view: View) -> Iterator[Message]:
    kinds: tuple[tuple[list[Story], str, Severity, str], ...] = (
        (news.ended, "incident_ended", "success", " ended"),
        (news.mostly_over, "incident_mostly_over", "warning", " mostly over"),
        (news.begun, "incident_begun", "failure", ""),
    )
    for stories, event, severity, state in kinds:
        if not stories:
            continue
        accounts = _accounts(stories, view)
        links = sorted({link for story in stories for link in story.spans})
        if len(accounts) == 1:
            heading, lines = f"Incident{state}: {accounts[0].title}", _in_full(accounts[0], view)
        else:
            heading = f"{len(accounts):,} incidents{state}: {named(links)}"
            lines = listed(accounts, lambda each: " ".join(_in_full(each, view)))
        yield Message(
            event=event,
            severity=severity,
            made=view.now,
            title=heading,
            lines=lines,
            page=_page(accounts, view),
            links=some_links(links),
        )


def _accounts(stories: Sequence[Story], view: View) -> list[_Account]:
    """The largest first."""
    of_link: dict[str, list[int]] = {}
    for number, story in enumerate(stories):
        for link in story.spans:
            of_link.setdefault(link, []).append(number)
    parts: list[list[tuple[list[Outage], Json]]] = [[] for _ in stories]
    start, status = min(story.start for story in stories), view.scene.status
    for incident in incidents_between(
        status, start, view.now + 1, view.admits, of_link.__contains__
    ):
        held: dict[int, list[Outage]] = {}
        for outage in outages_of(incident):
            for number in (n for n in of_link.get(outage.link, ()) if stories[n].holds(outage)):
                held.setdefault(number, []).append(outage)
        for number, outages in held.items():
            parts[number].append((outages, incident))
    accounts = [
        _Account(
            story,
            sorted((each for outages, _ in own for each in outages), key=lambda it: it.start),
            max(own, key=lambda part: len(part[0]))[1] if own else None,
        )
        for story, own in zip(stories, parts, strict=True)
    ]
    return sorted(accounts, key=lambda each: (-len(each.story.spans), each.story.start))


def _in_full(account: _Account, view: View) -> list[str]:
    story, outages, incident = account
    links, config = account.links, view.config
    if incident is None:
        return [f"{account.title}: down at {when(story.start, config)}.", _GONE]
    start, end = outages[0].start, max(outage.end for outage in outages)
    if story.end == END_OF_TIME:
        lines = [f"{account.title}: down since {when(start, config)}."]
        if again := [it.start for it in outages if it.open and it.start > story.spans[it.link][0]]:
            who = counted(len(again), "link") + " down" if len(links) > 1 else "Down"
            lines.append(f"{who} again since {when(again[0], config)}.")
        if len(not_back := story.not_back) < len(links):
            back = f"{len(links) - len(not_back):,} of {len(links):,} are back"
            lines.append(f"{back}, but not {named(not_back, MOST_LISTED)}.")
    else:
        counting = [it for it in outages if it.link not in incident["services"]] or outages
        lost = wording.duration(sum(outage.seconds for outage in counting))
        lines = [
            f"{account.title}: down from {when(start, config)} to {when(end, config)}.",
            f"Unavailable for {lost}{', summed over the links,' * (len(links) > 1)} "
            f"in {counted(len(counting), 'outage')}.",
        ]
    if story.resumed:
        lines.append(_earlier(incident, story, view))
    if excluded := sorted(view.scene.excluded.intersection(links)):
        lines.append(f"In excluded time, and so perhaps still down: {named(excluded)}.")
    lines += [f"Cause: {incident['cause']}.", f"Evidence: {_evidence(incident, outages, view)}."]
    return lines + [f"Links: {named(links, MOST_LISTED)}."] * (account.title != ", ".join(links))


def _earlier(incident: Json, story: Story, view: View) -> str:
    began = wording.local_time(incident["start"], view.config.zone)
    if story.end == END_OF_TIME:
        calm = wording.duration(calm_s(story, view))
        return f"This resumes the incident of {began}. Its ending is told after {calm} of calm."
    lost, outages = wording.duration(incident["seconds"]), incident["outage_count"]
    return f"The whole incident, from {began}: {lost} in {counted(outages, 'outage')}."


def _evidence(incident: Json, outages: list[Outage], view: View) -> str:
    # One link's relapse after an ending is no evidence of a common cause.
    is_relapse = len({it.link for it in outages}) == 1 < len(incident["links"])
    common = None if is_relapse else incident["common"]
    if common and view.settings.customer and common["with_others"]:
        # Even that other links went down is none of a customer's business.
        common = common | {"with_others": False} if common["links"] > 1 else None
    if common:
        return common_evidence(common)
    first = next((it for it in outages if it.link not in incident["services"]), None)
    if first is None:
        return "the service had no working path"
    seen = _seen_at_the_start(first, view.scene.status)
    return seen if len(outages) == 1 else f"in the first outage, {seen}"


def _seen_at_the_start(outage: Outage, status: FleetStatus) -> str:
    link_set, found = status.timelines.links.link_set, []
    directions = link_set.directions_of(link_set.streams_of[outage.link][-1])
    for stream in directions:
        low, high = key(stream, [outage.start, outage.end])
        for index in status.timelines.indexes:
            own = index.outages[
                np.flatnonzero((index.outage_start < high) & (index.outage_end > low))[:1]
            ]
            for marks, why in zip(own["conditions"].tolist(), outage_evidence(own), strict=True):
                what = [wording.CONDITIONS[name] for name in condition_names(marks)]
                direction = f"{link_set.all_names[stream].direction}: " * (len(directions) > 1)
                found.append(direction + "; ".join([*what, why]))
    return "; ".join(found)


def _page(accounts: list[_Account], view: View) -> str:
    if len(accounts) > 1 or not (outages := accounts[0].outages):
        return page(view.config, "incidents")
    return page(view.config, "incident", link=outages[0].link, at=iso(outages[0].start))
