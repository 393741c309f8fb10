"""Carrying an estimate forward in time: its mean, transition matrix and process noise."""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.compiled import inline_kernel, kernel
from tracker.dynamics.integrator import POSITION, STEP_S, TIME, integrate
from tracker.dynamics.variations import integrate_partials
from tracker.error_model.states import DECAY_PER_S, VARIANCE
from tracker.estimation.expected import Expected
from tracker.estimation.model import DYNAMIC, Model


def predict(
    model: Model, time_s: float, mean: Floats, expected: Expected, until_s: float
) -> tuple[Floats, Floats, Floats]:
    """The whole vector's mean at a later time, its transition matrix, and its process noise."""
    return _predict(
        model.sky.table(time_s, until_s),
        (time_s, until_s),
        mean,
        model.cr_area_to_mass_m2_kg,
        expected.thrusts,
        expected.process_noise,
        model.variance_per_s,
        model.errors.processes,
        model.errors.walk_per_s,
    )


@kernel
def _predict(
    table: Floats,
    span_s: tuple[float, float],
    mean: Floats,
    cr_area_to_mass_m2_kg: float,
    thrusts: Floats,
    process_noise: Floats,
    variance_per_s: Floats,
    processes: Floats,
    walk_per_s: Floats,
) -> tuple[Floats, Floats, Floats]:
    leg = integrate(table, span_s[0], span_s[1], mean[:6], cr_area_to_mass_m2_kg, mean[6:DYNAMIC], thrusts, STEP_S)
    transition, noise = _along_leg(table, leg, thrusts, variance_per_s, process_noise, len(mean))
    elapsed_s, later = span_s[1] - span_s[0], mean.copy()
    for k in range(6):
        later[k] = leg[-1, POSITION + k]
    for state in range(len(processes)):
        row, fading = DYNAMIC + state, math.exp(-elapsed_s * processes[state, DECAY_PER_S])
        later[row] *= fading
        transition[row, row], noise[row, row] = fading, processes[state, VARIANCE] * (1 - fading * fading)
    levels = len(walk_per_s)
    for level in range(levels):
        row = DYNAMIC + level
        later[row] += elapsed_s * mean[row + levels]
        transition[row, row + levels] = elapsed_s
        for other in range(levels):
            noise[row, DYNAMIC + other] = walk_per_s[level, other] * elapsed_s
    return later, transition, noise


@kernel
def _along_leg(
    table: Floats, leg: Floats, thrusts: Floats, variance_per_s: Floats, process_noise: Floats, size: int
) -> tuple[Floats, Floats]:
    """The transition matrix and process noise of the state and empirical accelerations, in matrices of `size`."""
    transition, noise, work = np.zeros((size, size)), np.zeros((size, size)), np.empty((6, DYNAMIC))
    for k in range(size):
        transition[k, k] = 1.0
    for node in range(1, len(leg)):
        step = integrate_partials(table, leg[node - 1 : node + 1], thrusts, DYNAMIC)[1]
        _advance(step, transition, work)
        _advance(step, noise, work)
        for i in range(DYNAMIC):
            for j in range(i):
                noise[i, j], noise[j, i] = noise[j, i], noise[i, j]
        _advance(step, noise, work)
        from_s, to_s = leg[node - 1, TIME], leg[node, TIME]
        for k in range(6, DYNAMIC):
            noise[k, k] += variance_per_s[k] * (to_s - from_s)
        for k in range(len(process_noise)):
            # Within one step the motion is nearly free. These are times before the step's end.
            far_s, near_s = to_s - max(process_noise[k, 0], from_s), to_s - min(process_noise[k, 1], to_s)
            for axis in range(3 if far_s > near_s else 0):
                noise[axis, axis] += process_noise[k, 2] * (far_s**3 - near_s**3) / 3
                noise[axis, 3 + axis] += process_noise[k, 2] * (far_s**2 - near_s**2) / 2
                noise[3 + axis, axis] += process_noise[k, 2] * (far_s**2 - near_s**2) / 2
                noise[3 + axis, 3 + axis] += process_noise[k, 2] * (far_s - near_s)
    return transition, noise


@inline_kernel
def _advance(step: Floats, matrix: Floats, work: Floats) -> None:
    """Multiply from the left by one step's transition matrix, whose rows after the sixth are the identity's."""
    for i in range(6):
        for j in range(DYNAMIC):
            total = 0.0
            for k in range(DYNAMIC):
                total += step[i, k] * matrix[k, j]
            work[i, j] = total
    for i in range(6):
        for j in range(DYNAMIC):
            matrix[i, j] = work[i, j]
