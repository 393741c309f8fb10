"""Burns past and pending, and the thrusters that make them."""

from typing import Literal

from msgspec import Struct

from tracker.messages.base import SatelliteProduct, Vector


class PendingBurn(Struct):
    """A burn that had not ended at the product's `time`, and that its prediction includes."""

    id: str
    """The plan's id, or a label for an expected burn."""
    source: Literal["planned", "expected"]
    """Announced by the operator, or foreseen from the satellite's habits."""
    start: str
    start_sigma_s: float
    duration_s: float
    delta_v_rtn_m_s: Vector
    """As the prediction flies it: for a named thruster, with what is known of its scale and direction."""
    delta_v_sigma_rtn_m_s: Vector
    planned_delta_v_rtn_m_s: Vector | None = None
    thruster: str | None = None


class BurnPerformance(Struct):
    """A burn against its plan."""

    magnitude_error_percent: float
    """Positive if it did more than was planned."""
    magnitude_sigma_percent: float
    pointing_error_deg: float
    pointing_sigma_deg: float


class Maneuver(SatelliteProduct, tag="maneuver", kw_only=True):
    """A burn, as now estimated. A later message with the same id replaces this one."""

    id: str
    status: Literal["in_progress", "ended", "missed", "withdrawn"]
    start: str
    start_sigma_s: float
    duration_s: float
    longest_duration_s: float
    """Observations far apart may not tell an impulse from a burn of this length."""
    delta_v_rtn_m_s: Vector
    delta_v_sigma_rtn_m_s: Vector
    plan_id: str | None = None
    planned_delta_v_rtn_m_s: Vector | None = None
    thruster: str | None = None
    performance: BurnPerformance | None = None
    """For a planned burn that has ended."""


class Thruster(Struct):
    """What its burns have shown of one thruster. Later plans that name it are corrected by this."""

    name: str
    scale: float
    """The delta-v achieved over that planned."""
    scale_sigma: float
    pointing_error_deg: float
    """The angle between the planned and the achieved direction."""
    pointing_sigma_deg: float
    direction_rtn: Vector
    """The unit vector that it achieves, for the direction of its newest plan."""
    repeatability: float
    """How much the scale differs from burn to burn (rms)."""
    burns: int
    """How many the estimate rests on."""


class Thrusters(SatelliteProduct, tag="thrusters", kw_only=True):
    """The calibration of each named thruster."""

    thrusters: list[Thruster]
