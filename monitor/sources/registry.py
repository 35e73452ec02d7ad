"""Makes the source that some settings describe."""

from monitor.config.model import Config
from monitor.config.sources import MqttSettings, SourceSettings
from monitor.errors import InputError
from monitor.sources.interface import Context, Source
from monitor.sources.mqtt import MqttSource


def make_sources(config: Config, store_id: str | None) -> dict[str, tuple[SourceSettings, Source]]:
    """By label. Reads secrets and certificates, but reaches out to nothing."""
    context = Context(config.folder, config.limits.max_payload_bytes, store_id)
    made = {}
    for number, settings in enumerate(config.sources, 1):
        try:
            if (source := _make(settings, context)) is not None:
                made[settings.label] = settings, source
        except InputError as error:
            raise InputError(f"sources[{number}]: {error}") from None
    return made


def _make(settings: SourceSettings, context: Context) -> Source | None:
    if isinstance(settings, MqttSettings):
        return MqttSource(settings, context)
    return None  # HTTP is served, not run
