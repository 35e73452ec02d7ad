"""The kinds of link that can be simulated. The figures are round ones of the right size."""

from dataclasses import dataclass

from monitor.itu.rain_attenuation import RainPath
from simulators.fading import Fading


@dataclass(frozen=True)
class Design:
    path: RainPath = RainPath(50, 30, 12, 40, 3.0)  # noqa: RUF009 (it is immutable)
    rain_percent: float = 5
    margin_db: float = 6
    days_between_failures: float = 45
    days_between_gaps: float = 30
    fading: Fading = Fading()  # noqa: RUF009 (it is immutable)
    burst_share: float | None = None  # of seconds with stray block errors; None: no block counts


DESIGNS = {
    "calm": Design(),
    "maritime": Design(
        margin_db=7,
        fading=Fading(steady_db=0.3, flutter_db=0.3, roll_db=0.7, hours_between_blockages=12),
        burst_share=0.02,
    ),
    # Scintillation grows as the cosecant of the elevation to the power 1.2: eightfold from 30 to 5.
    "low-elevation": Design(
        path=RainPath(70, 5, 12, 20, 1.5),
        margin_db=7,
        fading=Fading(scintillation_db=0.65, steady_db=0.8, flutter_db=0.3),
        burst_share=0.01,
    ),
    "marginal": Design(
        margin_db=2, fading=Fading(scintillation_db=0.3, steady_db=0.6), burst_share=0.01
    ),
    "rough": Design(fading=Fading(steady_db=1.5, flutter_db=1.2), burst_share=0.05),
}
