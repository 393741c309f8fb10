"""An orbit as a table of states."""

from tracker.messages.base import Matrix, SatelliteProduct, Vector
from tracker.messages.burns import PendingBurn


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
