"""How near a point with Gaussian errors may be to the origin."""

import numpy as np
from scipy.special import ndtr, ndtri

from tracker.arrays import Floats

SIGMAS = 3.0
_LEAST_VARIANCE_M2 = 1e-6
_MOST_STEPS, _ON_THE_SURFACE = 50, 1 + 1e-9
_SHARES = (np.arange(48) + 0.5) / 48


def clearances_m(points_m: Floats, covariances_m2: Floats) -> Floats:
    """For each point, the distance from the origin to its 3 sigma ellipsoid; 0 if the origin is inside.

    The nearest point's Lagrange multiplier is found as a trust region's is (More and Sorensen, 1983). Newton's steps
    approach it from below, so that too few of them would err on the safe side.
    """
    variances_m2, along_m = _principal(points_m, covariances_m2)
    squares_m2 = SIGMAS**2 * variances_m2
    pulls_m2 = np.sqrt(squares_m2) * np.abs(along_m)
    multiplier_m2 = np.maximum(pulls_m2 - squares_m2, 0.0).max(axis=1, keepdims=True)
    for _ in range(_MOST_STEPS):
        terms = (pulls_m2 / (squares_m2 + multiplier_m2)) ** 2
        size, slope = terms.sum(axis=1), (terms / (squares_m2 + multiplier_m2)).sum(axis=1)
        if size.max() < _ON_THE_SURFACE:
            break
        multiplier_m2 += np.divide(size * (np.sqrt(size) - 1), slope, out=np.zeros_like(size), where=size > 1)[:, None]
    return np.asarray(np.linalg.norm(along_m * multiplier_m2 / (squares_m2 + multiplier_m2), axis=1))


def probability_within(point_m: Floats, covariance_m2: Floats, limit_m: float) -> float:
    """That the point is within a sphere about the origin.

    The principal axes are independent. Along the two thinner ones the integral is a sum over slices of equal
    probability (Genz, 1992), and along the widest it is exact.
    """
    variances_m2, along_m = (each[0] for each in _principal(point_m[None], covariance_m2[None]))
    weights, room_m2 = np.array(1.0), np.array(limit_m**2)
    for axis, (mean_m, sigma_m) in enumerate(zip(np.abs(along_m), np.sqrt(variances_m2), strict=True)):
        low, high = (ndtr((side * np.sqrt(room_m2) - mean_m) / sigma_m) for side in (-1, 1))
        weights = weights * (high - low)
        if axis < 2:
            slices_m = mean_m + sigma_m * ndtri(low[..., None] + (high - low)[..., None] * _SHARES)
            weights, room_m2 = weights[..., None], np.maximum(room_m2[..., None] - slices_m**2, 0.0)
    return float(weights.mean())


def improbabilities(points_m: Floats, covariances_m2: Floats, limit_m: float) -> Floats:
    """Roughly minus the log of `probability_within`, plus a constant: the sphere is taken for a Gaussian."""
    blurred_m2 = covariances_m2 + (limit_m**2 / 5 + _LEAST_VARIANCE_M2) * np.eye(3)
    squares = np.einsum("ti,ti->t", points_m, np.linalg.solve(blurred_m2, points_m[..., None])[..., 0])
    return np.asarray((squares + np.linalg.slogdet(blurred_m2)[1]) / 2)


def sigmas_m(points_m: Floats, covariances_m2: Floats) -> Floats:
    """Of each point's distance from the origin. One that is at the origin could be off in any direction."""
    squares_m2, whole_m2 = np.sum(points_m**2, axis=1), np.trace(covariances_m2, axis1=1, axis2=2)
    along_m4 = np.einsum("ti,tij,tj->t", points_m, covariances_m2, points_m)
    variances_m2 = np.divide(along_m4, squares_m2, out=whole_m2, where=squares_m2 > 0)
    return np.asarray(np.sqrt(np.maximum(variances_m2, _LEAST_VARIANCE_M2)))


def _principal(points_m: Floats, covariances_m2: Floats) -> tuple[Floats, Floats]:
    """The variances in rising order, and the points on their axes."""
    variances_m2, axes = np.linalg.eigh(covariances_m2)
    return np.maximum(variances_m2, _LEAST_VARIANCE_M2), np.einsum("tij,ti->tj", axes, points_m)
