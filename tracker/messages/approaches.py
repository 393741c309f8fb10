"""A satellite among its neighbours."""

from msgspec import Struct

from tracker.messages.base import SatelliteProduct, Vector


class Approach(Struct):
    """The closest that one neighbour is predicted to come."""

    neighbour: str
    time: str
    distance_m: float
    distance_sigma_m: float
    separation_rtn_m: Vector
    probability_within_limit: float | None = None
    """That the distance is then under `alarms.approach_m`, given its sigma."""


class Approaches(SatelliteProduct, tag="approaches", kw_only=True):
    """The closest approach to each satellite that shares the slot."""

    approaches: list[Approach]
