"""A satellite among its neighbours."""

from msgspec import Struct

from tracker.messages.base import Matrix, SatelliteProduct, Vector


class Risk(Struct):
    """The moment at which the orbits' errors could most easily bring a neighbour within the limit."""

    time: str
    distance_m: float
    clearance_m: float
    """The least distance that errors of 3 sigma leave."""
    probability_within_limit: float


class Separation(Struct):
    """Where a collocated neighbour will be. Its radial and normal part does not rest on the along-track position."""

    start: str
    step_s: float
    """Row k of the next three is for `start` plus k steps. The separations follow the curve of the orbit."""
    separations_rtn_m: Matrix
    distance_sigmas_m: list[float]
    radial_normal_sigmas_m: list[float]
    least_radial_normal_m: float
    """Between the rows too."""
    least_radial_normal_sigma_m: float
    least_radial_normal_time: str
    relative_eccentricity_m: tuple[float, float]
    """The neighbour's eccentricity vector less the satellite's, over the first day, times the orbit's radius."""
    relative_inclination_m: tuple[float, float]
    """Likewise of the vectors to the ascending node. The two are safest when they are parallel or opposite."""


class Approach(Struct):
    """The closest that one neighbour is predicted to come."""

    neighbour: str
    time: str
    distance_m: float
    distance_sigma_m: float
    separation_rtn_m: Vector
    probability_within_limit: float | None = None
    """That the distance is then under `alarms.approach_m`, or in a fast crossing at any time of that pass."""
    source: str = "tracked"
    """Where its orbit is from: `tracked`, `ephemeris` or `elements`."""
    screened_until: str | None = None
    """The end of the search, or of the neighbour's orbit, or its first gap."""
    riskiest: Risk | None = None
    separation: Separation | None = None


class Unscreened(Struct):
    """A neighbour whose orbit is not known for all the time ahead, so that it cannot be called safe."""

    neighbour: str
    reason: str


class Approaches(SatelliteProduct, tag="approaches", kw_only=True):
    """The closest approach to each satellite that comes near."""

    approaches: list[Approach]
    unscreened: list[Unscreened] = []
    limit_m: float | None = None
    """`alarms.approach_m`."""
