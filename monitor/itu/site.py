"""A station and its path, as the models need them. Each model asks only for its own part."""

from typing import Annotated

import msgspec
from msgspec import Meta

from monitor.errors import InputError
from monitor.itu import geometry, sun_transit
from monitor.itu.rain_attenuation import RainPath

Longitude = Annotated[float, Meta(ge=-180, le=360)]  # east


class IncompleteSiteError(InputError):
    pass


class Site(msgspec.Struct, frozen=True, kw_only=True):
    latitude_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None
    longitude_deg: Longitude | None = None
    altitude_km: Annotated[float, Meta(ge=-0.5, le=9)] = 0
    satellite_longitude_deg: Longitude | None = None
    elevation_deg: Annotated[float, Meta(gt=0, le=90)] | None = None
    frequency_ghz: Annotated[float, Meta(ge=0.5, le=100)] | None = None
    tilt_deg: Annotated[float, Meta(ge=-180, le=180)] = 45
    dish_m: Annotated[float, Meta(ge=0.2, le=100)] | None = None
    rain_rate_mm_h: Annotated[float, Meta(ge=0, le=300)] | None = None
    rain_height_km: Annotated[float, Meta(ge=0, le=8)] | None = None
    rain_percent: Annotated[float, Meta(ge=0.1, le=50)] = 5

    def __post_init__(self) -> None:
        if self.knows_geometry and (elevation := geometry.elevation_deg(*self.geometry())) <= 0:
            raise ValueError(
                f"the satellite is {-elevation:.1f} degrees below the horizon; "
                "longitudes count east, so west is negative"
            )
        if self.knows_beam:
            self.transits(0, 0)

    @property
    def knows_beam(self) -> bool:
        return self.knows_geometry and None not in (self.dish_m, self.frequency_ghz)

    def transits(self, start: int, end: int) -> list[sun_transit.Transit]:
        place, width_deg = (
            self.geometry(),
            sun_transit.window_width_deg(*self.need("dish_m", "frequency_ghz")),
        )
        return sun_transit.transits(start, end, place, width_deg) if start < end else []

    def sun_reaches(self, start: int, end: int) -> list[sun_transit.Transit]:
        width_deg = sun_transit.reach_width_deg(*self.need("dish_m", "frequency_ghz"))
        return sun_transit.transits(start, end, self.geometry(), width_deg)

    @property
    def knows_geometry(self) -> bool:
        return None not in (self.latitude_deg, self.longitude_deg, self.satellite_longitude_deg)

    def need(self, *names: str) -> list[float]:
        if missing := [name for name in names if getattr(self, name) is None]:
            raise IncompleteSiteError(f"the site needs {', '.join(missing)}")
        return [getattr(self, name) for name in names]

    def geometry(self) -> tuple[float, float, float]:
        latitude, longitude, satellite = self.need(
            "latitude_deg", "longitude_deg", "satellite_longitude_deg"
        )
        return latitude, longitude, satellite

    def elevation(self) -> float:
        if self.elevation_deg is None and self.knows_geometry:
            return geometry.elevation_deg(*self.geometry())
        return self.need("elevation_deg")[0]

    def rain_path(self) -> RainPath:
        latitude, frequency, rate, height = self.need(
            "latitude_deg", "frequency_ghz", "rain_rate_mm_h", "rain_height_km"
        )
        return RainPath(
            latitude, self.elevation(), frequency, rate, height, self.altitude_km, self.tilt_deg
        )
