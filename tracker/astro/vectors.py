"""Three-vectors and 3x3 matrices for kernels. They are tuples, which live in registers and need no allocation."""

import math

from tracker.arrays import Floats
from tracker.compiled import inline_kernel, kernel

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]
"""Three rows."""

ZERO: Vec = (0.0, 0.0, 0.0)


@inline_kernel
def load(array: Floats, row: int, column: int) -> Vec:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@inline_kernel
def store(array: Floats, row: int, column: int, a: Vec) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = a


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(k: float, a: Vec) -> Vec:
    return k * a[0], k * a[1], k * a[2]


@kernel
def mix(k: float, a: Vec, m: float, b: Vec) -> Vec:
    """k a + m b."""
    return k * a[0] + m * b[0], k * a[1] + m * b[1], k * a[2] + m * b[2]


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    return scale(1 / norm(a), a)


@kernel
def apply(m: Mat, a: Vec) -> Vec:
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@kernel
def apply_transposed(m: Mat, a: Vec) -> Vec:
    return add(mix(a[0], m[0], a[1], m[1]), scale(a[2], m[2]))


@kernel
def orbit_axes(position: Vec, velocity: Vec) -> Mat:
    """The radial, along-track and orbit-normal directions."""
    radial, normal = unit(position), unit(cross(position, velocity))
    return radial, cross(normal, radial), normal
