"""Orekit's batch and filter run through a case. Both return `state` and `ephemeris` products for the scorer."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from jpype import JImplements, JOverride
from org.orekit.estimation.measurements.modifiers import DynamicOutlierFilter, OutlierFilter
from org.orekit.estimation.sequential import CovarianceMatrixProvider

from benchmarks.cases import read_case
from benchmarks.peers.orekit import batch, kalman
from benchmarks.peers.orekit.dynamics import (
    ITRF,
    REFLECTION,
    UTC,
    builder_for,
    date_of,
    estimate_accelerations,
    first_guess,
    position_m,
)
from benchmarks.peers.orekit.measurements import Network
from benchmarks.peers.orekit.troposphere import without_troposphere

_HOUR_S, _DAY_S = 3600.0, 86400.0
_BATCH_EVERY_S = 7 * _HOUR_S
"""Hourly batches would take half an hour. Seven hours apart, they visit every time of day."""
_EPHEMERIS_EVERY_S = 3 * _HOUR_S
_REJECTIONS_BEFORE_OPENING = 3
_OPENING_M2_S3 = 1e-4


class Tuning(NamedTuple):
    """One for all cases. docs/performance.md says how it was chosen."""

    reflection_sigma: float = 0.3
    acceleration_sigma_m_s2: float = 5e-9
    acceleration_drift_m_s2_per_sqrt_day: float = 5e-10
    along_track_share: float = 0.1
    """Of those two. An along-track force moves a prediction most, and real ones are small."""
    acceleration_noise_m2_s3: float = 1e-15
    bias_drift_m_per_sqrt_day: float = 0.03

    def prior_of(self, driver):
        name = str(driver.getName())
        if name.startswith("bias"):
            return 0.0, driver.getScale()
        return (
            (1.0, self.reflection_sigma)
            if name == REFLECTION
            else (0.0, self._share(name) * self.acceleration_sigma_m_s2)
        )

    def drift_of(self, driver):
        name = str(driver.getName())
        if name.startswith("bias"):
            return self.bias_drift_m_per_sqrt_day / (299_792_458.0 if name.startswith("bias delay") else 1.0)
        return 0.0 if name == REFLECTION else self._share(name) * self.acceleration_drift_m_s2_per_sqrt_day

    def _share(self, name):
        return self.along_track_share if name.startswith("along") else 1.0


def sliding_batch(folder, changes=None):
    """Each window's state is the one at its newest observation, so none is stale."""
    tuning, products, due_s = Tuning(**changes or {}), [], _DAY_S + _HOUR_S
    case, start = _prepared(folder, tuning)
    times_s, window_s = case.elapsed_s, case.config["estimation"]["window_hours"] * _HOUR_S
    propagator = _builder(case, start).buildPropagator()
    for last, time_s in enumerate(times_s):
        if time_s >= due_s:
            due_s += _BATCH_EVERY_S
            network, time = Network(case.config), case.epochs[last][0]["time"]
            measurements = network.separate(case.epochs[bisect_right(times_s, time_s - window_s) : last + 1])
            for measurement in measurements:
                measurement.addModifier(OutlierFilter(1, batch.GATE_SIGMAS))
            builder = _builder(case, propagator.propagate(date_of(time)).getOrbit())
            propagator, covariance, _ = batch.fit(builder, measurements, network.bias_drivers, tuning.prior_of)
            products += [_state(time, propagator, covariance), _ephemeris(time, builder.buildPropagator())]
    return products


def kalman_filter(folder, changes=None):
    """It starts from a batch of the first day, which is not scored. A run of rejections opens its covariance."""
    tuning, products, due_s, rejections = Tuning(**changes or {}), [], _DAY_S, 0
    case, start = _prepared(folder, tuning)
    network = Network(case.config)
    measurements = network.multiplexed(case.epochs)
    builder = _builder(case, start, elements="CARTESIAN", integrator=("ClassicalRungeKutta", 120))
    forces = [driver for driver in builder.getPropagationParametersDrivers().getDrivers() if driver.isSelected()]
    noise = _Noise(tuning, forces, orbit_sigmas=np.repeat([1e4, 1.0], 3))
    estimator = kalman.filter_for(builder, noise, network.bias_drivers, _Noise(tuning, network.bias_drivers))
    estimator.setObserver(verdict := _Verdict())
    for epoch, measurement, time_s in zip(case.epochs, measurements, case.elapsed_s, strict=True):
        measurement.addModifier(DynamicOutlierFilter(0, batch.GATE_SIGMAS))
        noise.opened = rejections >= _REJECTIONS_BEFORE_OPENING
        (propagator,) = estimator.estimationStep(measurement)
        rejections = rejections + 1 if verdict.rejected else 0
        covariance = np.array(estimator.getPhysicalEstimatedCovarianceMatrix().getSubMatrix(0, 2, 0, 2).getData())
        products.append(_state(epoch[0]["time"], propagator, covariance))
        if time_s >= due_s:
            due_s += _EPHEMERIS_EVERY_S
            products.append(_ephemeris(epoch[0]["time"], propagator))
    return products


@JImplements(CovarianceMatrixProvider)
class _Noise:
    """For the orbit, if it has sigmas, and then for parameters that walk at random."""

    def __init__(self, tuning, drivers, orbit_sigmas=()):
        self._tuning, self._has_orbit, self.opened = tuning, len(orbit_sigmas) > 0, False
        self._prior = np.diag(np.square([*orbit_sigmas, *(tuning.prior_of(driver)[1] for driver in drivers)]))
        self._per_s = np.diag(np.square([*np.zeros_like(orbit_sigmas), *map(tuning.drift_of, drivers)])) / _DAY_S

    @JOverride
    def getInitialCovarianceMatrix(self, initial):
        return kalman.matrix(self._prior)

    @JOverride
    def getProcessNoiseMatrix(self, previous, current):
        step_s = current.getDate().durationFrom(previous.getDate())
        noise = self._per_s * step_s
        if self._has_orbit:
            density = _OPENING_M2_S3 if self.opened else self._tuning.acceleration_noise_m2_s3
            noise[:6, :6] = kalman.acceleration_noise(density, step_s)
        return kalman.matrix(noise)


@JImplements("org.orekit.estimation.sequential.KalmanObserver")
class _Verdict:
    rejected = False

    @JOverride
    def evaluationPerformed(self, estimation):
        self.rejected = str(estimation.getPredictedMeasurement().getStatus()) == "REJECTED"


def _prepared(folder, tuning):
    """The case without its troposphere, and the orbit at its first epoch from a batch of its first day."""
    case = read_case(folder)
    network, epochs = Network(case.config), case.epochs[: bisect_right(case.elapsed_s, _DAY_S)]
    thinned = epochs[:: max(len(epochs) // 24, 1)]
    guess = first_guess(case.satellite["initial"], date_of(epochs[0][0]["time"]))
    measurements = network.separate(thinned)
    propagator = batch.fit(_builder(case, guess), measurements, network.bias_drivers, tuning.prior_of).propagator
    start = propagator.getInitialState().getOrbit()
    return without_troposphere(case, propagator), start


def _builder(case, orbit, **settings):
    builder = builder_for(orbit, case.satellite["cr_area_to_mass_m2_kg"], **settings)
    estimate_accelerations(builder)
    return builder


def _state(time, propagator, covariance):
    position = position_m(propagator.getInitialState(), ITRF)
    return {"kind": "state", "time": time, "position_itrf_m": position, "covariance": covariance.tolist()}


def _ephemeris(time, propagator):
    dates = [date_of(time).shiftedBy(after_s) for after_s in np.arange(0, 27 * _HOUR_S, _HOUR_S).tolist()]
    positions_m = [position_m(propagator.propagate(date), ITRF) for date in dates]
    times = [str(date.toStringWithoutUtcOffset(UTC, 3)) for date in dates]
    return {"kind": "ephemeris", "time": time, "times": times, "positions_itrf_m": positions_m}
