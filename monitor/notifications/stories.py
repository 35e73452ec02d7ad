"""Follows incidents, so that each has one beginning and one ending.

An incident has no id: it grows, merges and splits as samples arrive. So it belongs to the stories
that its outages lie in, and makes them one.
"""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from monitor.accounting.steps import DAY_S, END_OF_TIME
from monitor.notifications.pace import Pace, has_gathered, note
from monitor.notifications.scene import Outage, View
from monitor.notifications.story import Story

_BEGINNINGS = Pace(free=6, first_pause_s=30, longest_pause_s=60)
_ENDINGS = Pace(free=6, first_pause_s=60, longest_pause_s=300)
_LONGEST_GATHERING = 4  # times gather_s
_FIRST_CALM_S, _STRAGGLERS_AFTER_S = 90, 900
_RECOGNISED_S = 20  # an outage that begins as the gap ends is known only ten seconds later


class News(NamedTuple):
    begun: list[Story]
    mostly_over: list[Story]
    ended: list[Story]


class Stories(msgspec.Struct, kw_only=True):
    stories: list[Story] = []
    told_until: dict[str, int] = {}  # by link, the end of its last story that is over
    beginnings: list[int] = []  # when messages went
    endings: list[int] = []

    @property
    def is_gathering(self) -> bool:
        return any(story.told is None for story in self.stories)

    def advance(self, view: View) -> News:
        """What it gives counts as told."""
        self._follow(view)
        ended = self._ended(view)  # first, since one message will do for what is over already
        return News(self._begun(view), self._mostly_over(view), ended)

    def _follow(self, view: View) -> None:
        now = view.now
        oldest = 0 if any(story.resumed for story in self.stories) else now - DAY_S
        present_name = view.scene.present_name
        ends = sorted((end, link) for link, end in self.told_until.items() if end > oldest)
        self.told_until = {present_name(link): end for end, link in ends}
        for story in self.stories:
            spans, story.spans = story.spans, {}
            for link, span in spans.items():
                if view.admits(link := present_name(link)):
                    story.widen(link, *span)
        self.stories = [story for story in self.stories if story.spans]

        found, resumed = self._sort_out(view)
        for story in self.stories:
            before = len(story.spans), len(story.not_back)
            outages = found.get(id(story), [])
            sighted = {outage.link for outage in outages}
            for link in story.not_back:
                if link in sighted:
                    story.spans[link] = (story.spans[link][0],) * 2
                elif link not in view.scene.not_back:  # its outage was excluded or discarded
                    story.spans[link] = story.spans[link][0], now
            for each in outages:
                story.widen(each.link, each.start, END_OF_TIME if _lasts(each, view) else each.end)
            if outages:
                story.resumed = not resumed.isdisjoint(outages)
            if story.stragglers_told and 2 * len(story.not_back) > len(story.spans):
                story.told, story.stragglers_told, story.seen = None, False, now
            if before != (len(story.spans), len(story.not_back)):
                story.changed = now
        self.stories = [it for it in self.stories if it.told is not None or id(it) in found]

    def _sort_out(self, view: View) -> tuple[dict[int, list[Outage]], set[Outage]]:
        """Begins stories, and merges them.

        Gives the outages of each by its `id`, and those whose incident has had an ending.
        """
        of_link: dict[str, list[Story]] = {}
        for story in self.stories:
            for link in story.spans:
                of_link.setdefault(link, []).append(story)
        found: dict[int, list[Outage]] = {}
        heirs: dict[int, Story] = {}
        resumed: set[Outage] = set()
        for incident in view.scene.incidents:
            admitted = [it for it in incident if view.admits(it.link)]
            if len(outages := list(filter(self._is_untold, admitted))) < len(admitted):
                resumed.update(outages)
            holders = {
                id(heir := _heir(story, heirs)): heir
                for outage in outages
                for story in of_link.get(outage.link, ())
                if story.holds(outage)
            }
            own = [story for story in holders.values() if not _is_apart(outages, story, view)]
            if not own and any(_is_news(outage, view) for outage in outages):
                own = [Story(spans={}, seen=view.now, changed=view.now)]
                self.stories += own
            if own:
                found.setdefault(id(own[0]), []).extend(outages)
            for other in own[1:]:
                own[0].absorb(other)
                heirs[id(other)] = own[0]
                found[id(own[0])] += found.pop(id(other), [])
        self.stories = [story for story in self.stories if id(story) not in heirs]
        return found, resumed

    def _is_untold(self, outage: Outage) -> bool:
        until = self.told_until.get(outage.link, 0)
        return outage.start >= until or (outage.open and outage.end > until)

    def _begun(self, view: View) -> list[Story]:
        now, gather_s = view.now, view.settings.gather_s
        if not (untold := [story for story in self.stories if story.told is None]):
            return []
        kin = self._tags_just_told(view)
        ready = [story for story in untold if not kin or kin.isdisjoint(_tags(story, view))]
        if not ready or not _BEGINNINGS.allows(self.beginnings, now):
            return []
        first, last = min(it.seen for it in ready), max(it.changed for it in ready)
        if not has_gathered(first, last, now, gather_s, _LONGEST_GATHERING * gather_s):
            return []
        for story in untold:
            story.told = now
        note(self.beginnings, now)
        return untold

    def _tags_just_told(self, view: View) -> set[tuple[str, str]]:
        """Outages on more links of these tags may yet prove to be the incident that was told."""
        together_s = view.scene.together_s
        return {
            tag
            for story in self.stories
            if story.told is not None
            if 0 <= view.now - story.told < max(together_s.get(link, 0) for link in story.spans)
            for tag in _tags(story, view)
        }

    def _ended(self, view: View) -> list[Story]:
        now, gather_s = view.now, view.settings.gather_s
        # After a start, a broker's backlog may yet show that the incident went on.
        settled = view.scene.awake_since + _LONGEST_GATHERING * gather_s
        due_at = [
            max(it.end + calm_s(it, view), it.changed + gather_s, settled) for it in self.stories
        ]
        due = [second for second in due_at if second <= now]
        if not due or not _ENDINGS.allows(self.endings, now):
            return []
        wait_s = _LONGEST_GATHERING * gather_s
        if now < min(due) + 3 * wait_s and any(now < second <= now + wait_s for second in due_at):
            return []
        ended = [it for it, second in zip(self.stories, due_at, strict=True) if second <= now]
        self.stories = [it for it, second in zip(self.stories, due_at, strict=True) if second > now]
        for story in ended:
            for link, (_, end) in story.spans.items():
                self.told_until[link] = max(end, self.told_until.get(link, 0))
        note(self.endings, now)
        return ended

    def _mostly_over(self, view: View) -> list[Story]:
        """One remote that never returns must not keep it a secret that the hub is back."""
        long_ago = view.now - _STRAGGLERS_AFTER_S
        found = [
            story
            for story in self.stories
            if story.told is not None and not story.stragglers_told
            if (links := story.not_back) and 2 * len(links) <= len(story.spans)
            if all(end <= long_ago or end == END_OF_TIME for _, end in story.spans.values())
        ]
        for story in found:
            story.stragglers_told = True
        return found


def _is_news(outage: Outage, view: View) -> bool:
    return view.is_recent(outage.end) and (_lasts(outage, view) or outage.end > view.enabled)


def _lasts(outage: Outage, view: View) -> bool:
    return outage.open and outage.link not in view.scene.excluded


def _is_apart(outages: list[Outage], story: Story, view: View) -> bool:
    """A hub's failure is news, though one of its remotes was in a storm that has been told."""
    links = {outage.link for outage in outages}
    if 2 * len(links - story.spans.keys()) <= len(links):
        return False
    latest_joined = max(start for start, _ in story.spans.values())
    return outages[0].start > latest_joined + view.config.incidents.together_s


def _heir(story: Story, heirs: dict[int, Story]) -> Story:
    while id(story) in heirs:
        story = heirs[id(story)]
    return story


def _tags(story: Story, view: View) -> Iterable[tuple[str, str]]:
    names = view.config.incidents.tags
    tags = (view.scene.status.owners.of(link).tags for link in story.spans)
    return (tag for own in tags for tag in own.items() if names is None or tag[0] in names)


def calm_s(story: Story, view: View) -> int:
    """How long its links must be back. Only one ending may come early, or a storm would flood."""
    if view.settings.ended_after_s is not None:
        return view.settings.ended_after_s
    whole_s = view.config.incidents.gap_s + _RECOGNISED_S
    return whole_s if story.resumed else min(whole_s, _FIRST_CALM_S)
