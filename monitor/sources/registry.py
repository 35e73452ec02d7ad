"""Makes the sources that the settings describe."""

from monitor.config import sources as kinds
from monitor.config.model import Config
from monitor.config.snmp import SnmpSettings
from monitor.errors import InputError
from monitor.sources.interface import Context, Source
from monitor.sources.mqtt_roster import Roster


def make_sources(
    config: Config, store_id: str | None, *, roster: Roster | None = None, to_probe: bool = False
) -> dict[str, tuple[object, Source]]:
    """By label, each with what it was made from. Reads secrets, but reaches out to nothing."""
    context = Context(config, store_id, roster or Roster(store_id or ""))
    made: dict[str, tuple[object, Source]] = {}
    for number, settings in enumerate(config.sources, 1):
        polled = isinstance(settings, kinds.PolledSettings)
        link = context.stream_of(settings).link if settings.named_link else None
        # A broker may bring other links too, and nobody else would read standard input.
        shared = isinstance(settings, kinds.MqttSettings | kinds.StdinSettings)
        if (link in config.retired and not shared) or (
            polled and link and not config.shard.holds(link)
        ):
            continue
        if to_probe and isinstance(settings, SnmpSettings) and settings.lacks_profile:
            continue  # the probe looks for one
        try:
            if (source := _make(settings, context)) is not None:
                made[settings.label] = (settings, getattr(source, "depends_on", None)), source
        except InputError as error:
            raise InputError(f"sources[{number}]: {error}") from None
    if store_id is not None:
        context.roster.assign(config.sources)
    return made


def _make(settings: kinds.SourceSettings, context: Context) -> Source | None:
    """Each protocol's libraries are loaded only if it is used."""
    match settings:
        case kinds.MqttSettings():
            from monitor.sources.mqtt import MqttSource

            return MqttSource(settings, context)
        case SnmpSettings():
            from monitor.sources.snmp import SnmpSource

            return SnmpSource(settings, context)
        case kinds.ComtechSettings():
            from monitor.sources.comtech import ComtechSource

            return ComtechSource(settings, context)
        case kinds.FileSettings():
            from monitor.sources.growing_file import FileSource

            return FileSource(settings, context)
        case kinds.StdinSettings():
            from monitor.sources.pipes import StdinSource

            return StdinSource(settings, context)
        case kinds.CommandSettings():
            from monitor.sources.pipes import CommandSource

            return CommandSource(settings, context)
    return None  # HTTP is served, not run
