"""The report's plots by matplotlib, in the page's own colours."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import matplotlib as mpl
import numpy as np
from markupsafe import Markup
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from monitor.views.plots import palette

# Stand-ins, which become the page's own colours.
INK, MUTED, GRID, PAPER = "#010101", "#020202", "#030303", "#040404"
_PAGE_COLOURS = {INK: palette.INK, MUTED: palette.MUTED, GRID: palette.GRID, PAPER: palette.PAPER}

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "satlink",
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": GRID,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.left": False,
    "lines.linewidth": 1.3,
    "patch.linewidth": 0,
    "patch.edgecolor": PAPER,
    "patch.force_edgecolor": True,
    "hatch.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "legend.columnspacing": 1.1,
    "legend.handlelength": 1.4,
    "legend.handletextpad": 0.5,
}
_one_at_a_time = threading.Lock()  # matplotlib's settings are global


@dataclass
class Canvas:
    figure: Figure
    svg: Markup = Markup()  # noqa: RUF009 (it is immutable)

    def legend(self, *axes: Axes) -> None:
        entries: dict[str, Any] = {}
        for each in axes:
            handles, labels = each.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        if entries:
            self.figure.legend(
                entries.values(),
                list(entries),
                loc="outside lower center",
                ncols=3 if max(map(len, entries)) < 20 else 2,
            )


@contextmanager
def canvas(description: str) -> Iterator[Canvas]:
    """Narrow enough to stay legible on a phone. Its SVG is there once the block ends."""
    with _one_at_a_time, mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The text stays text, and the browser has fonts for the scripts that matplotlib lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        drawing = Canvas(Figure((4.8, 2.7), layout="constrained"))
        yield drawing
        text = io.StringIO()
        drawing.figure.savefig(text, format="svg", transparent=True)
    svg = text.getvalue()
    size = re.search(r'viewBox="[^"]*"', svg)
    body = re.sub(r"<style.*?</style>|<!--.*?-->", "", svg.partition("</metadata>")[2], flags=re.S)
    body = re.sub(r"font-family: [^;\"]*;?", "", re.sub(r' id="[a-zA-Z0-9.]+_[0-9]+"', "", body))
    for stand_in, colour in _PAGE_COLOURS.items():
        body = body.replace(stand_in, colour)
    opening = Markup('<svg class="plot" role="img" aria-label="{}" {}>').format(
        description, Markup(size[0] if size else "")
    )
    drawing.svg = opening + Markup(re.sub(r"\s+", " ", body))


def style_of(fill: palette.Fill) -> dict[str, Any]:
    colours = (
        {"facecolor": fill.colour} if fill.colour else {"facecolor": "none", "edgecolor": MUTED}
    )
    return colours | {"hatch": fill.hatch * 4}


def days(seconds: ArrayLike) -> Any:
    """Unix seconds, as matplotlib counts time."""
    return np.asarray(seconds) / 86_400


def time_axis(axes: Axes, start: int, end: int, zone: tzinfo) -> None:
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=6)  # type: ignore[no-untyped-call]
    axes.set_xlim(days(start), days(max(end, start + 10)))
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    zeros = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(locator, zone, formats, zero_formats=zeros, show_offset=False)  # type: ignore[no-untyped-call]
    )
