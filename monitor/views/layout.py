"""What the station chooses about a report's look. None of it bears on a figure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from monitor.config.model import Config
from monitor.views.logo import read_logo


@dataclass(frozen=True)
class Layout:
    logo: bytes | None = None
    annex: bool = True
    customer_titles: Mapping[str, str] = field(default_factory=dict)


PLAIN = Layout()


def layout_of(config: Config, annex: bool | None = None, with_logo: bool = True) -> Layout:
    """`annex` overrides the setting."""
    chosen = config.report
    path = config.folder / Path(chosen.logo).expanduser() if chosen.logo and with_logo else None
    return Layout(
        read_logo(path) if path else None,
        chosen.annex if annex is None else annex,
        {name: each.title for name, each in config.customers.items() if each.title},
    )
