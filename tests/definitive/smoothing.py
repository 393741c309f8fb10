"""Simulated observations through the smoother, and its ephemeris against the truth."""

import math

import numpy as np

from tests.tracking.world import at, sky
from tracker.definitive.assembly import best_ephemeris
from tracker.definitive.recorder import Recorder

SHORT_WINDOW = {"window_hours": 12.0, "refresh_minutes": 120.0}


def recorded(config, observations, commands=()):
    recorder = Recorder(config, sky(), None, "SAT", (-math.inf, math.inf))
    for command in commands:
        recorder.command(command)
    recorder.add(observations)
    recorder.run()
    assert not recorder.journal.take().bugs
    return recorder


def ephemeris_of(recorder, first_hours, last_hours, step_s=600.0):
    return best_ephemeris(recorder, at(first_hours), at(last_hours), step_s)


def covariances(ephemeris):
    """At each of its evenly spaced rows."""
    by_time = dict(zip(ephemeris.covariance_times, ephemeris.covariances, strict=True))
    return np.array([by_time[time] for time in ephemeris.times])


def misses(ephemeris, truth):
    """Of the state at each row."""
    return np.hstack([ephemeris.positions_m, ephemeris.velocities_m_s]) - [truth.state(t) for t in ephemeris.times]


def errors_and_sigmas_m(ephemeris, truth):
    variances = np.einsum("kii->k", covariances(ephemeris)[:, :3, :3])
    return np.linalg.norm(misses(ephemeris, truth)[:, :3], axis=1), np.sqrt(variances)


def rms(values):
    return math.sqrt(np.mean(np.square(values)))
