"""What a receiver is to be told now, given what it has been told."""

from collections.abc import Callable, Iterable, Iterator

import msgspec

from monitor.config.receivers import ReceiverSettings
from monitor.notifications.conditions import Conditions, Timing
from monitor.notifications.incident_messages import incident_messages
from monitor.notifications.messages import (
    Message,
    Severity,
    counted,
    listed,
    page,
    some_links,
)
from monitor.notifications.scene import Scene, View
from monitor.notifications.stories import News, Stories
from monitor.notifications.topics import TOPICS, Topic

_LOOKED_TO_S = 60  # or the memory would change, and be written, at every look


class Memory(msgspec.Struct, kw_only=True):
    enabled: int  # what was over by then is history
    looked: int
    incidents: Stories = msgspec.field(default_factory=Stories)
    conditions: dict[str, Conditions] = {}

    def cares_since(self, settings: ReceiverSettings, now: int) -> int:
        """It reaches back over the time for which the daemon was stopped."""
        return min(self.looked, now) - settings.max_age_s


def decide(memory: Memory, settings: ReceiverSettings, scene: Scene) -> list[Message]:
    """The memory then counts them as told, so keep both or neither."""
    memory.enabled = min(memory.enabled, scene.now)  # the clock may have been set back
    view = View(scene, settings, memory.enabled, memory.looked)
    messages = list(_of_incidents(memory, view))
    for topic in TOPICS:
        if settings.wants(topic.event):
            conditions = memory.conditions.setdefault(topic.event, Conditions())
            messages += _of_topic(topic(view), conditions, view)
        else:
            memory.conditions.pop(topic.event, None)
    memory.looked = scene.now - scene.now % _LOOKED_TO_S
    return messages


def _of_incidents(memory: Memory, view: View) -> Iterable[Message]:
    wants = view.settings.wants
    beginnings, endings = wants("incident_begun"), wants("incident_ended")
    if not beginnings and not endings:
        memory.incidents = Stories()
        return []
    begun, mostly_over, ended = memory.incidents.advance(view)
    # The ending is also the beginning of one that was over before it could be told.
    ended = [story for story in ended if endings or story.told is None]
    return incident_messages(News(begun * beginnings, mostly_over * endings, ended), view)


def _of_topic(topic: Topic, conditions: Conditions, view: View) -> Iterator[Message]:
    def message(
        event: str, severity: Severity, heading: str, keys: list[str], line: Callable[[str], str]
    ) -> Message:
        subjects = sorted(set(map(topic.subject, keys)))
        links = subjects * (topic.noun == "link")
        whom = ", ".join(subjects) if len(subjects) <= 2 else counted(len(subjects), topic.noun)
        return Message(
            event=event,
            severity=severity,
            made=view.now,
            title=f"{heading}: {whom}",
            lines=listed(keys, line),
            page=page(view.config, "link", link=links[0]) if len(links) == 1 else page(view.config),
            links=some_links(links),
        )

    settings = view.settings
    timing = Timing(
        view.now, view.scene.awake_since, topic.lasting_s, settings.clear_s, settings.gather_s
    )
    conditions.rename(topic.present_key)
    begun, ended = conditions.advance(dict(topic.present()), timing)
    if topic.all_clear and (ended := topic.worth_an_all_clear(ended)):
        event, heading = topic.all_clear
        yield message(event, "success", heading, ended, topic.clear_line)
    if begun:
        yield message(topic.event, topic.severity, topic.heading(begun), begun, topic.line)
