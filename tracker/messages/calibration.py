"""The network's estimate of its stations."""

from msgspec import Struct

from tracker.messages.base import SatelliteProduct
from tracker.messages.estimates import LinkResiduals, StationErrors


class StationClock(Struct):
    """How far a station's clock, with its cables, is ahead."""

    station: str
    offset_s: float
    sigma_s: float


class StationRanging(Struct):
    """How much a station's equipment adds to a range."""

    station: str
    offset_m: float
    sigma_m: float


class CalibrationSource(Struct):
    """A calibrator; or, under the name `NETWORK`, the direct measurements of the clocks."""

    name: str
    status: str
    """`in_use`, `waiting` for observations, `in_question`, or the name of the alarm that says why it is not used."""
    last_used: str | None
    """The time of its newest observation that is in use, if the window has one."""
    orbit_until: str | None
    residuals: list[LinkResiduals]


class Calibration(SatelliteProduct, tag="calibration", kw_only=True):
    """The network's estimate of its stations at `time`. Its `satellite` is `NETWORK`."""

    relative_to: str | None
    """The station whose clock the others are counted from. Null if that is the time scale of a `clock_offset`."""
    clocks: list[StationClock]
    ranging: list[StationRanging]
    sources: list[CalibrationSource]
    errors: list[StationErrors]
