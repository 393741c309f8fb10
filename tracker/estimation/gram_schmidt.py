"""Least squares by Gram-Schmidt, and the observability index that it yields (the paper's equations 16 to 22)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from tracker.arrays import Floats
from tracker.compiled import summing_kernel

LOG10_F2_FLOOR = -24.0
"""Below this, what is left of a column is rounding error. It is also the value for a column of zeros."""
_SMALLEST_F = 10 ** (LOG10_F2_FLOOR / 2)


@dataclass(frozen=True, slots=True)
class LeastSquares:
    """The weighted partials as Q A^T (17), with the solution for one vector of weighted residuals."""

    q: Floats
    """The orthonormal vectors, one a row."""
    root: Floats
    """The inverse of A^T: times its transpose, the solution's covariance."""
    correction: Floats
    remainder: Floats
    """The part of the residuals that no correction removes."""

    @property
    def log_determinant(self) -> float:
        """Of the information matrix."""
        return float(-2 * np.log(np.diag(self.root)).sum())


def solve(columns: Floats) -> LeastSquares:
    """Each row of `columns` is a parameter's weighted partials, and the last is the residuals. It is overwritten."""
    count = len(columns) - 1
    triangle = np.zeros((count, count + 1))
    if not _orthonormalise(columns, triangle).min() > _SMALLEST_F:
        raise ArithmeticError("a parameter is fixed neither by the observations nor by its prior")
    root, _ = lapack.dtrtri(triangle[:, :count])
    return LeastSquares(columns[:count], root, root @ triangle[:, count], columns[count])  # (20)


def log10_f2(weighted_partials: Floats) -> Floats:
    """For each column, how much of it is orthogonal to the columns before it (22)."""
    columns = np.array(weighted_partials.T, order="C")
    return 2 * np.log10(_orthonormalise(columns, np.zeros((len(columns), len(columns)))))


@summing_kernel
def _orthonormalise(columns: Floats, triangle: Floats) -> Floats:
    """Modified Gram-Schmidt, in place; returns f_i. Columns beyond the triangle's height are reduced only.

    Taking the residuals through the same sweeps is what makes the solution as stable as Householder's.
    """
    count, length = len(triangle), columns.shape[1]
    f = np.full(count, _SMALLEST_F)
    for i in range(len(columns)):
        column = columns[i]
        whole = math.sqrt(_dot(column, column))
        for j in range(min(i, count)):
            earlier = columns[j]
            share = triangle[j, i] = _dot(earlier, column)
            for k in range(length):
                column[k] -= share * earlier[k]
        if i < count:
            left = math.sqrt(_dot(column, column))
            if left > _SMALLEST_F * whole:
                triangle[i, i], f[i] = left, left / whole
            # A dependent column is dropped, or its rounding error would take a direction from the later ones.
            factor = 1 / left if triangle[i, i] else 0.0
            for k in range(length):
                column[k] *= factor
    return f


@summing_kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
