"""How deep each second's fade and how strong its interference was (S.579 annex 4; S.1432)."""

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.seconds.verdicts import SEVERE, Codes, Mark
from monitor.accounting.steps import Floats
from monitor.itu.satellite_interference import MASK

Bytes = NDArray[np.uint8]

FADE_THRESHOLDS_DB = (2, 3, 4, 6, 8, 10, 15)
DURATION_THRESHOLD_DB = 3  # as in S.579's tables of fade lengths
INTERFERENCE_LEVELS_DB = tuple(MASK)
DEPTH_STEP_DB = 0.5
WIDEST_MARGIN_DB = 63
ANY_MARGIN = 255
"""The grade of a second that no margin would have saved."""

_DEEPEST = round(WIDEST_MARGIN_DB / DEPTH_STEP_DB) + 1
_EARLY_FAILURE_DB = 1  # how far short of its margin a modem may give up and still blame the fade


def depth_steps(attenuation_db: Floats) -> Bytes:
    """Whole steps of attenuation; 0 below the first threshold, and where it is unknown."""
    faded = attenuation_db >= FADE_THRESHOLDS_DB[0]
    if not faded.any():
        return faded.view(np.uint8)
    with np.errstate(invalid="ignore"):  # whatever NaN becomes, it is not faded
        steps = np.multiply(
            attenuation_db, 1 / DEPTH_STEP_DB, out=np.empty(len(faded), np.int16), casting="unsafe"
        )
    return np.asarray(np.minimum(steps, _DEEPEST).astype(np.uint8) * faded)


def thresholds_exceeded(attenuation_db: Floats) -> Bytes:
    exceeded = np.zeros(len(attenuation_db), dtype=np.uint8)
    for threshold in FADE_THRESHOLDS_DB:
        if not (above := attenuation_db > threshold).any():
            break
        exceeded += above
    return exceeded


def interference_grades(i_over_n_db: Floats) -> Bytes:
    """0 if unknown, else 1 plus the levels exceeded."""
    exceeded = np.searchsorted(INTERFERENCE_LEVELS_DB, np.round(i_over_n_db, 9))
    return np.where(np.isnan(i_over_n_db), 0, exceeded + 1).astype(np.uint8)


def grade_of_margin(margin_db: Floats) -> Bytes:
    """Margins in order: even grades are whole steps, and odd ones lie between."""
    steps = np.clip(margin_db, FADE_THRESHOLDS_DB[0], WIDEST_MARGIN_DB) / DEPTH_STEP_DB
    return np.asarray(np.floor(steps) + np.ceil(steps), dtype=np.uint8)


def margin_grades(codes: Codes, depth: Bytes, margin_db: Floats) -> Bytes:
    """The grade of the widest margin with which each second would have been severe.

    That is its fade, unless it was severe and no fade accounts for that.
    """
    grades = depth * np.uint8(2)
    severe = np.flatnonzero(codes & np.uint32(SEVERE) != 0)
    if len(severe):
        marks = codes[severe]
        present_db = np.nan_to_num(np.broadcast_to(margin_db, len(codes))[severe])
        failed = marks & np.uint32(SEVERE & ~Mark.FADE_MARGIN) != 0
        at_margin = (depth[severe] + 1) * DEPTH_STEP_DB + failed * _EARLY_FAILURE_DB > present_db
        by_fade = marks & np.uint32(Mark.FADED | Mark.FAULT) == Mark.FADED
        present = grade_of_margin(present_db) * (at_margin & (present_db >= FADE_THRESHOLDS_DB[0]))
        grades[severe] = np.where(
            by_fade & (at_margin | ~failed), np.maximum(grades[severe], present), ANY_MARGIN
        )
    return grades
