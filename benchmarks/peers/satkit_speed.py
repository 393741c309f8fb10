"""satkit's timed task."""

import math
from functools import cache
from itertools import product

import numpy as np
import satkit

from benchmarks.reference import propagation_error_m
from benchmarks.trials import Stopwatch, Trial, candidates

_TOLERANCES = [10 ** (-half / 2) for half in range(16, 27)]


@candidates(
    {"integrator": integrator, "tolerance": tolerance}
    for integrator, tolerance in product(("rkv98_nointerp", "rkv87", "rkv65", "rkts54"), _TOLERANCES)
)
def propagation(case, integrator, tolerance):
    """Its forces differ slightly from the reference's, so its error is taken from its own converged orbit."""
    orbit = case["epoch_utc"], tuple(case["state_gcrf"]), case["cr_area_to_mass_m2_kg"], case["elapsed_s"]
    with Stopwatch() as watch:
        result = _propagate(*orbit, integrator, tolerance)
    converged_m = _converged_m(*orbit)
    note = f"converges {math.dist(converged_m, case['end_position_m']):.2f} m from the reference"
    return Trial(watch, propagation_error_m(case, result.pos, result.phi, converged_m), note)


@cache
def _converged_m(*orbit):
    return list(_propagate(*orbit, "rkv98_nointerp", 1e-15).pos)


def _propagate(epoch_utc, state_gcrf, cr_area_to_mass_m2_kg, elapsed_s, integrator, tolerance):
    settings = satkit.propsettings(
        abs_error=tolerance,
        rel_error=tolerance,
        integrator=getattr(satkit.integrator, integrator),
        gravity_degree=15,
        gravity_model=satkit.gravmodel.egm96,
        tide_model=satkit.tidemodel.none,
        use_spaceweather=False,
        use_relativistic_correction=False,
        enable_interp=False,
    )
    return satkit.propagate(
        np.array(state_gcrf),
        satkit.time(f"{epoch_utc}Z"),
        duration_secs=elapsed_s,
        output_phi=True,
        propsettings=settings,
        satproperties=satkit.satproperties(craoverm=cr_area_to_mass_m2_kg),
    )
