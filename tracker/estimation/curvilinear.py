"""Corrections that follow the curve of the orbit.

Longitude is the weakest direction, and may be corrected by kilometres while the radius is known to a metre. A straight
step of 10 km would leave the orbit by 1.2 m, and so drift off by 45 m a day. Taken as a rotation, it does not.
"""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.vectors import Vec, add, cross, dot, mix, norm, orbit_axes, scale, sub
from tracker.compiled import kernel

_ROUNDS = 8
"""Each shrinks the error by the correction over the orbit's radius."""


@kernel
def displace(state: Floats, correction: Floats) -> tuple[Floats, Floats]:
    """The corrected state, and the 6x6 rotation that carries its covariance along."""
    position, velocity = _halves(state)
    shift, kick = _halves(correction)
    _, along, normal = orbit_axes(position, velocity)
    angle_rad = dot(shift, along) / norm(position)
    position = add(position, mix(1.0, shift, -angle_rad, cross(normal, position)))
    velocity = add(velocity, mix(1.0, kick, -angle_rad, cross(normal, velocity)))
    return _whole(_turned(position, normal, angle_rad), _turned(velocity, normal, angle_rad)), _rotation(
        normal, angle_rad
    )


@kernel
def difference(state: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """The correction that `displace`s the reference to the state, and the transpose of its partials by the state.

    Those are nearly the rotation that goes with it. The rest matters to a prior that is metres thin and kilometres long.
    """
    position, velocity = _halves(state)
    from_position, from_velocity = _halves(reference)
    radial, along, normal = orbit_axes(from_position, from_velocity)
    angle_rad = math.atan2(dot(position, along), dot(position, radial))
    shift = sub(_turned(position, normal, -angle_rad), from_position)
    kick = sub(_turned(velocity, normal, -angle_rad), from_velocity)
    by_angle, transposed = _whole(cross(shift, normal), cross(kick, normal)), _rotation(normal, angle_rad)
    ahead = cross(normal, position)
    for row, angle_by_position in enumerate(scale(1 / dot(ahead, ahead), ahead)):
        for column in range(6):
            transposed[row, column] += angle_by_position * by_angle[column]
    shift = mix(1.0, shift, angle_rad, cross(normal, from_position))
    kick = mix(1.0, kick, angle_rad, cross(normal, from_velocity))
    return _whole(shift, kick), transposed


def reference_for(state: Floats, correction: Floats) -> tuple[Floats, Floats]:
    """The reference whose `difference`, linearised at the state, vanishes after the correction; and its partials."""
    reference, _ = displace(state, correction)
    for _ in range(_ROUNDS):
        apart, transposed = difference(state, reference)
        reference = reference + apart + correction @ transposed
    return reference, difference(state, reference)[1].T


@kernel
def _halves(state: Floats) -> tuple[Vec, Vec]:
    return (state[0], state[1], state[2]), (state[3], state[4], state[5])


@kernel
def _whole(position: Vec, velocity: Vec) -> Floats:
    state = np.empty(6)
    for k in range(3):
        state[k], state[3 + k] = position[k], velocity[k]
    return state


@kernel
def _turned(vector: Vec, axis: Vec, angle_rad: float) -> Vec:
    cos = math.cos(angle_rad)
    return add(mix(cos, vector, math.sin(angle_rad), cross(axis, vector)), scale((1 - cos) * dot(axis, vector), axis))


@kernel
def _rotation(axis: Vec, angle_rad: float) -> Floats:
    rotation = np.zeros((6, 6))
    for column, direction in enumerate(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))):
        for row, value in enumerate(_turned(direction, axis, angle_rad)):
            rotation[row, column] = rotation[3 + row, 3 + column] = value
    return rotation
