"""The objectives that Recommendations set: S.579's three, and S.1432's mask."""

from monitor.accounting.timeline.causes import Cause
from monitor.accounting.totals.objectives import Objective
from monitor.itu.satellite_interference import MASK


def s579_objectives(analogue: bool) -> dict[str, Objective]:
    """Unattributed time counts against both kinds until someone attributes it."""
    propagation: tuple[Cause, ...] = ("propagation", "unattributed")
    return {
        "equipment-year": Objective(
            period="year",
            causes=("equipment", "sun", "unattributed"),
            limit_percent=0.2,
            clause="ITU-R S.579-6 rec. 2",
        ),
        "propagation-month": Objective(
            applies_to="direction",
            causes=propagation,
            limit_percent=0.2,
            clause="ITU-R S.579-6 rec. 3.1",
            enabled=not analogue,
        ),
        "propagation-year": Objective(
            period="year",
            applies_to="direction",
            causes=propagation,
            limit_percent=0.1 if analogue else 0.04,
            clause="ITU-R S.579-6 rec. 3.2" if analogue else "ITU-R S.579-6 note 6",
        ),
    }


def s1432_objectives(enabled: bool) -> dict[str, Objective]:
    """They show only for months with I/N samples."""
    return {
        f"interference{level:+g}db": Objective(
            applies_to="direction",
            limit_percent=percent,
            i_over_n_above_db=level,
            clause="ITU-R S.1432-1",
            enabled=enabled,
        )
        for level, percent in MASK.items()
    }
