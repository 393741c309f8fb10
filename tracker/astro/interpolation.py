"""States between the rows of an ephemeris."""

import numpy as np

from tracker.arrays import Floats

_ROWS = 4


def interpolate_states(row_times_s: Floats, states: Floats, times_s: Floats) -> Floats:
    """Hermite's polynomial through the positions and velocities of the four nearest rows, in Newton's form."""
    count = min(_ROWS, len(row_times_s))
    first = np.clip(np.searchsorted(row_times_s, times_s) - count // 2, 0, len(row_times_s) - count)
    rows = first + np.repeat(np.arange(count), 2)[:, None]
    nodes_s = (row_times_s[rows] - times_s)[..., None]
    terms = states[rows, :3]
    terms[2::2] = (terms[2::2] - terms[:-2:2]) / (nodes_s[2::2] - nodes_s[:-2:2])
    terms[1::2] = states[rows[1::2], 3:]
    for order in range(2, 2 * count):
        terms[order:] = (terms[order:] - terms[order - 1 : -1]) / (nodes_s[order:] - nodes_s[:-order])
    position, velocity = terms[-1], np.zeros_like(terms[-1])
    for term, node_s in zip(terms[-2::-1], nodes_s[-2::-1], strict=True):
        position, velocity = term - node_s * position, position - node_s * velocity
    return np.hstack([position, velocity])
