"""Corrections that follow the curve of the orbit.

Longitude is the weakest direction, and may be corrected by kilometres while the radius is known to a metre. A straight
step of 10 km would leave the orbit by 1.2 m, and so drift off by 45 m a day. Taken as a rotation, it does not. The same
holds for a tilt of the plane: 7 degrees, added straight to a slot's orbit, would make it 23 m/s too fast.
"""

import math

import numpy as np

from tracker.arrays import Floats
from tracker.astro.vectors import ZERO, Vec, add, cross, dot, mix, norm, orbit_axes, scale, sub
from tracker.compiled import kernel

_ROUNDS = 8
"""Each shrinks the error by the correction over the orbit's radius."""
_SMALL_RAD, _NO_ANGLE_RAD = 1e-4, 1e-30
"""Floors that keep a ratio at its limit for small angles: of second order, and of first."""


@kernel
def displace(state: Floats, correction: Floats) -> tuple[Floats, Floats]:
    """The corrected state, and the 6x6 rotation that carries its covariance along."""
    position, velocity = _halves(state)
    shift, kick = _halves(correction)
    turn = _turn_of_axes(position, velocity, shift, kick)
    position = add(position, sub(shift, cross(turn, position)))
    velocity = add(velocity, sub(kick, cross(turn, velocity)))
    rotation = np.zeros((6, 6))
    for column, direction in enumerate(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))):
        for row, value in enumerate(_turned(direction, turn)):
            rotation[row, column] = rotation[3 + row, 3 + column] = value
    return _whole(_turned(position, turn), _turned(velocity, turn)), rotation


@kernel
def difference(state: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """The correction that `displace`s the reference to the state, and the transpose of its partials by the state.

    That is nearly the rotation that goes with it. The rest matters to a prior that is metres thin and kilometres long.
    """
    position, velocity = _halves(state)
    from_position, from_velocity = _halves(reference)
    turn = _turn_between(orbit_axes(from_position, from_velocity), orbit_axes(position, velocity))
    back, half_rad, transposed = scale(-1.0, turn), max(norm(turn), _SMALL_RAD) / 2, np.eye(6)
    for row in range(6):
        shift, kick = _halves(transposed[row])
        spin = _turn_of_axes(position, velocity, shift, kick)
        # The rotation vector changes by the inverse of the rotation group's left Jacobian times the spin.
        second = (1 - half_rad / math.tan(half_rad)) / (2 * half_rad) ** 2
        change = add(spin, mix(-0.5, cross(turn, spin), second, cross(turn, cross(turn, spin))))
        shift = add(_turned(sub(shift, cross(spin, position)), back), cross(change, from_position))
        kick = add(_turned(sub(kick, cross(spin, velocity)), back), cross(change, from_velocity))
        for column, value in enumerate(shift + kick):
            transposed[row, column] = value
    shift = add(sub(_turned(position, back), from_position), cross(turn, from_position))
    kick = add(sub(_turned(velocity, back), from_velocity), cross(turn, from_velocity))
    return _whole(shift, kick), transposed


def reference_for(state: Floats, correction: Floats) -> tuple[Floats, Floats]:
    """The reference whose `difference`, linearised at the state, vanishes after the correction; and its partials."""
    reference, _ = displace(state, correction)
    for _ in range(_ROUNDS):
        apart, transposed = difference(state, reference)
        reference = reference + apart + correction @ transposed
    return reference, difference(state, reference)[1].T


@kernel
def _turn_of_axes(position: Vec, velocity: Vec, shift: Vec, kick: Vec) -> Vec:
    """The rotation vector by which a small change of the state turns its radial, along-track and normal axes."""
    radial, along, normal = orbit_axes(position, velocity)
    ahead_rad, north_rad = dot(shift, along) / norm(position), dot(shift, normal) / norm(position)
    roll_rad = (dot(kick, normal) - north_rad * dot(velocity, radial)) / dot(velocity, along)
    return add(scale(roll_rad, radial), mix(ahead_rad, normal, -north_rad, along))


@kernel
def _turn_between(before: tuple[Vec, Vec, Vec], after: tuple[Vec, Vec, Vec]) -> Vec:
    """The rotation vector that takes one set of axes to another."""
    axis, cos = ZERO, -0.5
    for k in range(3):
        axis, cos = mix(1.0, axis, 0.5, cross(before[k], after[k])), cos + dot(before[k], after[k]) / 2
    sin = max(norm(axis), _NO_ANGLE_RAD)
    return scale(math.atan2(sin, cos) / sin, axis)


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
def _turned(vector: Vec, turn: Vec) -> Vec:
    """By Rodrigues' formula."""
    angle_rad = max(norm(turn), _NO_ANGLE_RAD)
    sine, versine = math.sin(angle_rad) / angle_rad, 2 * (math.sin(angle_rad / 2) / angle_rad) ** 2
    return add(vector, mix(sine, cross(turn, vector), versine, cross(turn, cross(turn, vector))))
