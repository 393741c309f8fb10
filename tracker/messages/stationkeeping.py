"""A satellite in its box."""

from typing import Literal

from tracker.messages.base import SatelliteProduct
from tracker.messages.burns import PendingBurn


class StationKeeping(SatelliteProduct, tag="stationkeeping", kw_only=True):
    """Where the satellite is in its box, and when it will leave. Margins are negative outside."""

    box_longitude_deg: float
    box_half_width_deg: float
    longitude_deg: float
    latitude_deg: float
    longitude_margin_deg: float
    latitude_margin_deg: float
    longitude_sigma_deg: float
    drift_deg_day: float
    """The present one: pending burns are left out."""
    eccentricity_vector: tuple[float, float]
    inclination_vector_deg: tuple[float, float]
    exit_time: str | None
    exit_side: Literal["east", "west", "north", "south"] | None
    exit_probability: float | None = None
    """Of leaving within 14 days. Null for a satellite that is steered by burns which cannot be foreseen."""
    earliest_exit_time: str | None = None
    """When it could first be outside, at three sigma. Null if not within 14 days."""
    latest_exit_time: str | None = None
    """When it will have left, at three sigma. Null if that is not sure within 14 days."""
    burns: list[PendingBurn] = []
    """Those of the next 14 days, which the exit allows for."""
    least_margin_deg: float | None = None
    """The least margin to any edge over the next 24 h, with the pending burns flown."""
    least_margin_time: str | None = None
    least_margin_side: Literal["east", "west", "north", "south"] | None = None
