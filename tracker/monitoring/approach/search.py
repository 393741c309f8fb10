"""The least value that a function of two orbits takes."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from tracker.arrays import Floats

STEP_S = 1800.0
"""High orbits pass each other at most a few times a day, so each pass is a minimum among samples this far apart."""
_FEWEST_STEPS = 8
_ZOOM = np.linspace(-1, 1, 17)[:, None]
_SHORTEST_STEP_S = 1e-4


def samples_s(start_s: float, stop_s: float) -> Floats:
    return np.linspace(start_s, stop_s, max(math.ceil((stop_s - start_s) / STEP_S), _FEWEST_STEPS) + 1)


def least_s(function: Callable[[Floats], Floats], spans_s: Iterable[tuple[float, float]], tolerance: float) -> float:
    """When it is least, to within that much of its value."""
    return min(_least(function, *span_s, tolerance) for span_s in spans_s)[1]


def _least(
    function: Callable[[Floats], Floats], start_s: float, stop_s: float, tolerance: float
) -> tuple[float, float]:
    """Every minimum among the samples is followed up, since a fast crossing may be near between two distant ones.

    Between two samples, a convex function falls below them by no more than it changes from one sample to the next.
    """
    times_s = samples_s(start_s, stop_s)
    values, step_s = function(times_s), times_s[1] - times_s[0]
    padded = np.pad(values, 1, constant_values=np.inf)
    minima = (values <= padded[:-2]) & (values < padded[2:])
    times_s, values, doubts = times_s[minima], values[minima], np.abs(np.diff(values)).max()
    while step_s > _SHORTEST_STEP_S and (values - doubts < values.min() - tolerance).any():
        trials_s = np.clip(times_s[values - doubts <= values.min()] + step_s * _ZOOM, start_s, stop_s)
        tried = function(trials_s.ravel()).reshape(trials_s.shape)
        best = tried.argmin(axis=0), np.arange(tried.shape[1])
        times_s, values, doubts = trials_s[best], tried[best], np.abs(np.diff(tried, axis=0)).max(axis=0)
        step_s *= 2 / (len(_ZOOM) - 1)
    return float(values.min()), float(times_s[values.argmin()])
