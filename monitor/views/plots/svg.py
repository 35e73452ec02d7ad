"""Writes simple plots straight as SVG. matplotlib takes 0.1 to 0.3 s for each, and a page has five."""

from collections.abc import Mapping
from dataclasses import dataclass
from zlib import crc32

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from monitor.accounting.steps import Floats
from monitor.views.plots.palette import GRID, INK, MUTED, PAPER, Fill

WIDTH, LEFT, RIGHT = 346, 46, 338  # narrow enough to stay legible on a phone
DASHED, DOTTED, DASH_DOT = "4 2", "1 2", "5 2 1 2"
_THINNEST = 0.6  # or a short outage would vanish
_LETTER_WIDTH, _LEGEND_ROW = 5, 13
_HATCHES = {
    "/": "M-1 5L5-1",
    "\\": "M-1-1L5 5",
    "|": "M2 0V4",
    "x": "M-1 5L5-1M-1-1L5 5",
    ".": "M2 1.6a.4.4 0 1 0 .01 0",
}


@dataclass(frozen=True)
class Scale:
    """Values from `low` to `high` lie from `start` to `end` in the drawing."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, values: ArrayLike) -> Floats:
        share = (np.asarray(values, dtype=float) - self.low) / (self.high - self.low)
        return np.asarray(self.start + share.clip(0, 1) * (self.end - self.start))

    def at(self, value: float) -> float:
        return float(self(value))


class Drawing:
    def __init__(self, description: str) -> None:
        self._description = description
        self._parts: list[str] = []
        self._patterns: dict[str, str] = {}
        self._legend: dict[str, Fill | tuple[str, str]] = {}

    def text(
        self,
        x: float,
        y: float,
        words: str,
        anchor: str = "middle",
        size: float = 8.5,
        colour: str = MUTED,
        upright: bool = False,
    ) -> None:
        """Centred on `y`."""
        turn = " rotate(-90)" * upright
        self._parts.append(
            f'<text transform="translate({x:.1f} {y:.1f}){turn}" dy=".35em" text-anchor="{anchor}" '
            f'font-size="{size}" style="fill:{colour}">{escape(words)}</text>'
        )

    def boxes(
        self,
        left: ArrayLike,
        right: ArrayLike,
        top: float,
        bottom: float,
        fill: Fill,
        label: str = "",
        opacity: float = 1,
    ) -> None:
        path = "".join(
            f"M{a:.1f} {top:.1f}h{max(b - a, _THINNEST):.1f}V{bottom:.1f}H{a:.1f}z"
            for a, b in zip(np.ravel(left).tolist(), np.ravel(right).tolist(), strict=True)
        )
        if path:
            style = f"fill:{self._paint(fill)};opacity:{opacity}"
            self._parts.append(f'<path d="{path}" style="{style}"/>')
            if label:
                self._legend[label] = fill

    def level(self, y: float, colour: str, dashes: str = "none", label: str = "") -> None:
        self._stroke(f"M{LEFT} {y:.1f}H{RIGHT}", colour, 0.9, dashes)
        if label:
            self._legend[label] = colour, dashes

    def value_axis(self, scale: Scale, ticks: Mapping[float, str], title: str) -> None:
        for value, label in ticks.items():
            self.level(scale.at(value), GRID)
            self.text(LEFT - 4, scale.at(value), label, "end")
        self.text(6, (scale.start + scale.end) / 2, title, size=8, upright=True)

    def baseline(self, y: float, ticks: ArrayLike) -> None:
        self.level(y, GRID)
        self._stroke("".join(f"M{x:.1f} {y:.1f}v3" for x in np.ravel(ticks)), MUTED, 0.8)

    def finished(self, bottom: float) -> Markup:
        """With the legend below `bottom`."""
        x, y = LEFT, bottom + _LEGEND_ROW / 2
        for label, look in self._legend.items():
            width = 15 + _LETTER_WIDTH * len(label)
            if x > LEFT and x + width > WIDTH:
                x, y = LEFT, y + _LEGEND_ROW
            if isinstance(look, Fill):
                self.boxes(x, x + 11, y - 3.5, y + 3.5, look)
            else:
                self._stroke(f"M{x} {y}h11", look[0], 0.9, look[1])
            self.text(x + 15, y, label, "start", colour=INK)
            x += width + 6
        return Markup(
            f'<svg class="plot" role="img" aria-label="{escape(self._description)}" '
            f'viewBox="0 0 {WIDTH} {y + _LEGEND_ROW / 2:.0f}">'
            f"<defs>{''.join(self._patterns.values())}</defs>{''.join(self._parts)}</svg>"
        )

    def _stroke(self, path: str, colour: str, width: float, dashes: str = "none") -> None:
        self._parts.append(
            f'<path d="{path}" fill="none" stroke-width="{width}" stroke-dasharray="{dashes}" '
            f'style="stroke:{colour}"/>'
        )

    def _paint(self, fill: Fill) -> str:
        if not fill.hatch:
            return fill.colour or "none"
        # Named by its look, since all plots on a page share their ids.
        name = f"fill{crc32(repr(fill).encode()):x}"
        self._patterns[name] = (
            f'<pattern id="{name}" width="4" height="4" patternUnits="userSpaceOnUse">'
            f'<path d="M0 0H4V4H0z" style="fill:{fill.colour or "none"}"/>'
            f'<path d="{_HATCHES[fill.hatch]}" fill="none" stroke-width=".6" '
            f'style="stroke:{PAPER if fill.colour else MUTED}"/></pattern>'
        )
        return f"url(#{name})"
