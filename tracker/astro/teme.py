"""SGP4's frame: the true equator and mean equinox of date, by the 1976 precession and the 1980 nutation."""

import erfa
import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, EPOCH_JD, HOUR_S, TT_MINUS_TAI_S


def teme_rotation(times_s: Floats | float) -> Floats:
    """For each time, the matrix that takes a vector from GCRF into TEME."""
    tt_days = (times_s + TT_MINUS_TAI_S) / DAY_S
    true_of_date = erfa.pnm80(EPOCH_JD, tt_days) @ erfa.bp06(EPOCH_JD, 0.0)[0]
    return np.asarray(erfa.rz(erfa.eqeq94(EPOCH_JD, tt_days), true_of_date))


def teme_to_gcrf(times_s: Floats, states_teme: Floats) -> Floats:
    """States, one a row."""
    before, now, after = (teme_rotation(times_s + shift_s) for shift_s in (-HOUR_S, 0.0, HOUR_S))
    positions_m, velocities_m_s = states_teme[:, np.newaxis, :3], states_teme[:, np.newaxis, 3:]
    turning_m_s = positions_m @ (after - before) / (2 * HOUR_S)
    return np.hstack([(positions_m @ now)[:, 0], (velocities_m_s @ now + turning_m_s)[:, 0]])
