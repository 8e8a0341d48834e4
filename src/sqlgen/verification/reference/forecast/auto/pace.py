"""The spans of time that `auto` works with, in periods."""

from typing import NamedTuple

from sqlgen.spec.forecast import ForecastSpec

MEMORY = 130
OUT_OF_SEASON = 0.2


class Pace(NamedTuple):
    year: int
    blip: int
    step: int
    silence: int
    test: int
    stride: int
    origins: int
    level: int


_PACES = {
    "hour": Pace(8736, 24, 72, 336, 48, 24, 6, 24),
    "day": Pace(364, 3, 14, 28, 28, 7, 8, 7),
    "week": Pace(52, 2, 8, 4, 13, 3, 8, 3),
    "month": Pace(12, 2, 6, 3, 4, 3, 12, 2),
    "quarter": Pace(4, 1, 4, 2, 4, 1, 8, 1),
    "year": Pace(1, 1, 4, 2, 3, 1, 8, 1),
}
_UNITS_OF_SEASONS = {4: "quarter", 7: "day", 24: "hour", 52: "week", 168: "hour"}


def pace_of(spec: ForecastSpec) -> Pace:
    return _PACES.get(spec.unit) or _PACES[_UNITS_OF_SEASONS.get(spec.season, "month")]


def profile_lengths(spec: ForecastSpec) -> list[int]:
    return spec.counted_seasons or ([52] if spec.has_year else [])
