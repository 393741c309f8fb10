"""An orbit as a table of states."""

from msgspec import Struct

from tracker.messages.base import Matrix, SatelliteProduct, Vector
from tracker.messages.burns import Maneuver, PendingBurn


class Segment(Struct):
    """A span within which the orbit is smooth. Interpolate within one segment, never across two.

    A long one has only its first and last rows, and the ephemeris's own rows fill it. A short one has all its own.
    """

    times: list[str]
    positions_m: Matrix
    velocities_m_s: Matrix
    positions_itrf_m: Matrix


class FilterCheck(Struct):
    """The real-time orbit against the smoothed one. Their difference should match the fall in variance."""

    epochs: int
    rms_rtn_m: Vector
    within_3_sigma: float
    """The share of the differences, over all three axes. It should be near 1."""
    filter_sigma_m: float
    smoothed_sigma_m: float
    """These two are medians of the position's sigma."""


class Overlap(Struct):
    """How two windows of the batch differ where they overlap."""

    start: str
    stop: str
    rms_rtn_m: Vector
    greatest_m: float
    sigma_m: float
    """The rms of the earlier window's position sigma."""


class Caution(Struct):
    """A span of the past to which one of the ephemeris's flags applies."""

    flag: str
    start: str
    stop: str


class Record(Struct):
    """What the smoothed part of an ephemeris holds, and the evidence for it."""

    maneuvers: list[Maneuver]
    """The last word on each burn."""
    filter_check: FilterCheck | None
    overlaps: list[Overlap]
    cautions: list[Caution]


class Ephemeris(SatelliteProduct, tag="ephemeris", kw_only=True):
    """The batch's orbit from before `time` to days after it, with the planned and expected burns."""

    times: list[str]
    positions_m: Matrix
    velocities_m_s: Matrix
    positions_itrf_m: Matrix
    covariance_times: list[str]
    covariances: list[Matrix]
    """The 6x6 covariance at each of `covariance_times`."""
    burns: list[PendingBurn] = []
    """Those that begin before the last of `times`, in order."""
    unforeseen_delta_v_rtn_m_s: Vector = (0.0, 0.0, 0.0)
    """The covariances have room for this much unannounced, irregular delta-v in a day (rms)."""
    segments: list[Segment] = []
    """In order; none if the whole is smooth. One ends wherever the thrust changes, or the satellite was lost."""
    record: Record | None = None
    """Only from `kods ephemeris`, for a span that begins before `time`."""
    frame: str = "GCRF"
    """Of the positions, velocities and covariances. It is another only from `kods ephemeris --frame`."""
