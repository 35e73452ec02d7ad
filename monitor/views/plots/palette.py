"""The colours and patterns of all plots."""

from typing import Literal, NamedTuple

INK, MUTED, GRID, PAPER = "var(--ink)", "var(--muted)", "var(--line)", "var(--card)"
BLUE, ORANGE, RED, GREEN = "#3b7fc9", "#e07b1a", "#d6453d", "#4c9a6a"


class Fill(NamedTuple):
    """Each differs in pattern too, for those who cannot tell the colours and for grey print."""

    colour: str | None
    hatch: Literal["", "/", "\\", "|", "x", "."] = ""


CAUSE_FILLS = {
    "propagation": Fill(BLUE),
    "unattributed": Fill("#9a72c4", "x"),
    "sun": Fill("#d9b310", "."),
    "equipment": Fill(ORANGE, "\\"),
    "customer": Fill(GREEN, "|"),
}
NO_DATA_FILL, EXCLUDED_FILL = Fill(None, "/"), Fill(None, ".")
