"""SGP4's mean elements, which a TLE or an OMM holds, and the orbit that they stand for."""

import math
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from tracker.arrays import Floats
from tracker.astro.teme import teme_to_gcrf
from tracker.astro.timescales import DAY_NS, DAY_S, EPOCH_JD, MINUTE_S, LeapSeconds, seconds
from tracker.errors import InputError

_SGP4_EPOCH_JD = 2433281.5


class MeanElements(NamedTuple):
    """In TEME. They have a meaning only through SGP4: they are not those of any ellipse that the satellite is on."""

    epoch_ns: int
    mean_motion_rad_s: float
    eccentricity: float
    inclination_rad: float
    ascending_node_rad: float
    argument_of_perigee_rad: float
    mean_anomaly_rad: float
    drag_per_earth_radius: float = 0.0
    """B*."""

    def states_teme(self, leap_seconds: LeapSeconds, times_s: Floats) -> Floats:
        """One a row. Raises InputError where SGP4 fails."""
        record = self._record(leap_seconds)
        since_days = (times_s - seconds(self.epoch_ns)) / DAY_S
        errors, positions_km, velocities_km_s = record.sgp4_array(
            np.full(len(times_s), record.jdsatepoch), record.jdsatepochF + since_days
        )
        states_km = np.hstack([positions_km, velocities_km_s])
        if errors.any() or not np.isfinite(states_km).all():
            cause = SGP4_ERRORS.get(int(errors.max()), "the result is not a number")
            raise InputError(f"SGP4 cannot propagate these elements: {cause}")
        return np.asarray(1000 * states_km)

    def states_gcrf(self, leap_seconds: LeapSeconds, times_s: Floats) -> Floats:
        """As `states_teme`."""
        return teme_to_gcrf(times_s, self.states_teme(leap_seconds, times_s))

    def _record(self, leap_seconds: LeapSeconds) -> Satrec:
        day, of_day_ns = leap_seconds.split(self.epoch_ns)
        record = Satrec()
        record.sgp4init(
            WGS72,
            "i",
            0,
            EPOCH_JD - _SGP4_EPOCH_JD + day + of_day_ns / DAY_NS,
            self.drag_per_earth_radius,
            0.0,  # SGP4 does not use the derivatives of the mean motion
            0.0,
            self.eccentricity,
            self.argument_of_perigee_rad,
            self.inclination_rad,
            self.mean_anomaly_rad,
            self.mean_motion_rad_s * MINUTE_S,
            self.ascending_node_rad,
        )
        return record


class Identity(NamedTuple):
    """What an object is known by. Each part may be unknown."""

    name: str | None = None
    object_id: str | None = None
    """The international designator, such as 2011-041A."""
    catalogue_number: int | None = None

    def __str__(self) -> str:
        return " ".join(str(part) for part in self if part) or "an object with no name"


class ElementSet(NamedTuple):
    identity: Identity
    elements: MeanElements


def revolutions_a_day(mean_motion_rad_s: float) -> float:
    return mean_motion_rad_s * DAY_S / math.tau
