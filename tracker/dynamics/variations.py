"""The orbit's partials, integrated along a leg by the same scheme as the orbit (equations 9 to 13)."""

import numpy as np

from tracker.arrays import Floats
from tracker.astro.vectors import ZERO, Mat, Vec, add, apply, load, mix, scale, sub
from tracker.compiled import inline_kernel, long_kernel
from tracker.dynamics.forces import EMPIRICALS, sensitivities
from tracker.dynamics.integrator import MIDDLE_POSITION, MIDDLE_VELOCITY, POSITION, TIME, VELOCITY, is_thrusting

FIRST_THRUST = 6 + EMPIRICALS
"""The parameters are the first state, the empirical accelerations, and from here three for each thrust."""


@long_kernel
def integrate_partials(table: Floats, leg: Floats, thrusts: Floats) -> Floats:
    """For each node, the 6 x parameters matrix of the state's partials."""
    count = FIRST_THRUST + 3 * len(thrusts)
    partials = np.zeros((len(leg), 6, count))
    for k in range(6):
        partials[0, k, k] = 1.0
    # A thrust's columns are zero until it has acted.
    begun = np.zeros(len(thrusts), np.bool_)
    at_end = sensitivities(table, leg[0, TIME], load(leg, 0, POSITION), load(leg, 0, VELOCITY))
    for node in range(1, len(leg)):
        from_s, to_s = leg[node - 1, TIME], leg[node, TIME]
        h = to_s - from_s
        g0, empirical_0, axes_0 = at_end
        middle, middle_velocity = load(leg, node, MIDDLE_POSITION), load(leg, node, MIDDLE_VELOCITY)
        gm, empirical_m, axes_m = sensitivities(table, from_s + h / 2, middle, middle_velocity)
        at_end = sensitivities(table, to_s, load(leg, node, POSITION), load(leg, node, VELOCITY))
        ge, empirical_e, axes_e = at_end
        for column in range(count):
            pushes = ZERO, ZERO, ZERO
            if column >= FIRST_THRUST:
                k, axis = divmod(column - FIRST_THRUST, 3)
                if is_thrusting(thrusts, k, from_s, to_s):
                    begun[k], pushes = True, (axes_0[axis], axes_m[axis], axes_e[axis])
                elif not begun[k]:
                    continue
            elif column >= 6:
                pushes = empirical_0[column - 6], empirical_m[column - 6], empirical_e[column - 6]
            x = partials[node - 1, 0, column], partials[node - 1, 1, column], partials[node - 1, 2, column]
            v = partials[node - 1, 3, column], partials[node - 1, 4, column], partials[node - 1, 5, column]
            x, v = _step(h, x, v, g0, gm, ge, pushes)
            for axis in range(3):
                partials[node, axis, column], partials[node, 3 + axis, column] = x[axis], v[axis]
    return partials


@inline_kernel
def _step(h: float, x: Vec, v: Vec, g0: Mat, gm: Mat, ge: Mat, pushes: Mat) -> tuple[Vec, Vec]:
    """One step of x'' = G x + push, given G and the push at the step's start, middle and end."""
    f0 = add(apply(g0, x), pushes[0])
    coast_m, coast_e = mix(1.0, x, h / 2, v), mix(1.0, x, h, v)
    xm, xe = mix(1.0, coast_m, h * h / 8, f0), mix(1.0, coast_e, h * h / 2, f0)  # (9), (10)
    fm = fe = f0
    # Each pass gains three digits, so two settle it.
    for _ in range(2):
        fm, fe = add(apply(gm, xm), pushes[1]), add(apply(ge, xe), pushes[2])
        xm = add(coast_m, scale(h * h / 96, sub(mix(7.0, f0, 6.0, fm), fe)))  # (11)
        xe = add(coast_e, mix(h * h / 6, f0, h * h / 3, fm))  # (12)
    return xe, add(v, mix(h / 6, add(f0, fe), 4 * h / 6, fm))  # (13)
