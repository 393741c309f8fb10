"""States and partials between the integrator's nodes, by Hermite interpolation."""

import numpy as np

from tracker.arrays import Floats
from tracker.astro.vectors import add, load, mix, scale, store, sub
from tracker.compiled import inline_kernel, long_kernel
from tracker.dynamics.integrator import END_ACCELERATION, POSITION, START_ACCELERATION, TIME, VELOCITY

_SHORT_STEP_S = 0.5
"""Below this, differences of positions are mostly rounding, and a Taylor series is better."""


@inline_kernel
def _node_after(leg: Floats, time_s: float, guess: int) -> int:
    """The node that ends the step around a time. Starting from the last answer makes ascending times cheap."""
    if not leg[0, TIME] <= time_s <= leg[-1, TIME]:
        raise ArithmeticError("a time is outside the propagated span")
    while guess > 1 and leg[guess - 1, TIME] > time_s:
        guess -= 1
    while leg[guess, TIME] < time_s:
        guess += 1
    return guess


@long_kernel
def states_at(leg: Floats, times_s: Floats) -> Floats:
    """Quintic interpolation along a forward leg: good to 0.01 mm with 600 s steps."""
    states = np.empty((len(times_s), 6))
    node = 1
    for k in range(len(times_s)):
        node = _node_after(leg, times_s[k], node)
        h, t = leg[node, TIME] - leg[node - 1, TIME], times_s[k] - leg[node - 1, TIME]
        x0, v0, a0 = load(leg, node - 1, POSITION), load(leg, node - 1, VELOCITY), load(leg, node, START_ACCELERATION)
        position, velocity = add(x0, mix(t, v0, t * t / 2, a0)), mix(1.0, v0, t, a0)
        if h > _SHORT_STEP_S:
            # What that series misses at the step's end.
            dx = sub(sub(load(leg, node, POSITION), x0), mix(h, v0, h * h / 2, a0))
            dv = sub(sub(load(leg, node, VELOCITY), v0), scale(h, a0))
            da = sub(load(leg, node, END_ACCELERATION), a0)
            s = t / h
            u = 1 - s
            position = add(position, mix(s**3 * (10 - 15 * s + 6 * s * s), dx, h * s**3 * u * (3 * s - 4), dv))
            position = mix(1.0, position, h * h * s**3 * u * u / 2, da)
            velocity = add(velocity, mix(30 * s * s * u * u / h, dx, s * s * (-12 + 28 * s - 15 * s * s), dv))
            velocity = mix(1.0, velocity, h * s * s * u * (3 - 5 * s) / 2, da)
        store(states, k, 0, position)
        store(states, k, 3, velocity)
    return states


@long_kernel
def project_partials(leg: Floats, partials: Floats, times_s: Floats, by_state: Floats) -> Floats:
    """Chain rule: row k is `by_state[k]` times the state's partials at `times_s[k]`, interpolated as a cubic."""
    rows = np.zeros((len(times_s), partials.shape[2]))
    node = 1
    for k in range(len(times_s)):
        node = _node_after(leg, times_s[k], node)
        h = leg[node, TIME] - leg[node - 1, TIME]
        s = (times_s[k] - leg[node - 1, TIME]) / h if h > 0 else 0.0
        u = 1 - s
        # Weights on the end position, and on the start and end velocities: for the position, then the velocity.
        for_position = s * s * (3 - 2 * s), h * s * u * u, -h * s * s * u
        for_velocity = (6 * s * u / h, u * (1 - 3 * s), s * (3 * s - 2)) if h > _SHORT_STEP_S else (0.0, u, s)
        for axis in range(3):
            by_position = by_state[k, axis]
            x1, v0, v1 = mix(by_position, for_position, by_state[k, 3 + axis], for_velocity)
            for column in range(partials.shape[2]):
                x = partials[node - 1, axis, column]
                rows[k, column] += (
                    by_position * x
                    + x1 * (partials[node, axis, column] - x)
                    + v0 * partials[node - 1, 3 + axis, column]
                    + v1 * partials[node, 3 + axis, column]
                )
    return rows
