"""Orekit's batch estimator. It has no priors of its own, so they come in through the optimiser."""

from typing import NamedTuple

import numpy as np
from jpype import JArray, JDouble, JImplements, JOverride
from org.hipparchus.linear import ArrayRealVector
from org.hipparchus.optim.nonlinear.vector.leastsquares import LeastSquaresOptimizer
from org.orekit.estimation.leastsquares import BatchLSEstimator

from benchmarks.peers.orekit.dynamics import cartesian_by_elements
from benchmarks.trials import Stopwatch

GATE_SIGMAS = 5.0
_MOST_ITERATIONS = 25
_LINEAR_M = 20.0


class Solution(NamedTuple):
    propagator: object
    position_covariance: np.ndarray
    """At the builder's epoch."""
    last_iteration: Stopwatch
    """Without the estimator's set-up, which a fit pays for once."""


def fit(builder, measurements, bias_drivers, prior_of, iterations=None):
    """`prior_of` gives the mean and sigma of a force parameter or bias. The orbit has no prior."""
    optimiser = _GaussNewton(iterations)
    estimator = BatchLSEstimator(optimiser, builder)
    estimator.setMaxIterations(_MOST_ITERATIONS)
    estimator.setMaxEvaluations(_MOST_ITERATIONS)
    estimator.setParametersConvergenceThreshold(1.0)  # required, though this optimiser decides for itself
    for measurement in measurements:
        estimator.addMeasurement(measurement)
    orbital = list(estimator.getOrbitalParametersDrivers(True).getDrivers())
    others = [*estimator.getPropagatorParametersDrivers(True).getDrivers(), *bias_drivers]
    mean, sigma = np.array([prior_of(driver) for driver in others]).T
    reference, scale = np.array([(driver.getReferenceValue(), driver.getScale()) for driver in others]).T
    optimiser.prior_mean, optimiser.prior_weight = (mean - reference) / scale, scale / sigma

    estimator.estimate()
    for driver, value in zip([*orbital, *others], optimiser.point, strict=True):
        driver.setNormalizedValue(float(value))
    propagator = builder.buildPropagator()
    by_elements = cartesian_by_elements(propagator.getInitialState().getOrbit())
    spread = (by_elements[:3] * [driver.getScale() for driver in orbital]) @ optimiser.root[:6]
    return Solution(propagator, spread @ spread.T, optimiser.watch)


@JImplements(LeastSquaresOptimizer)
class _GaussNewton:
    """In Orekit's normalised parameters, where a unit of the orbit is about a metre."""

    def __init__(self, iterations):
        self._iterations = iterations
        self.prior_mean = self.prior_weight = self.point = self.root = self.watch = None

    @JOverride
    def optimize(self, problem):
        evaluations, iterations = problem.getEvaluationCounter(), problem.getIterationCounter()
        self.point = np.array(problem.getStart().toArray())
        while True:
            evaluations.increment()
            iterations.increment()
            with Stopwatch() as self.watch:
                evaluation = problem.evaluate(ArrayRealVector(JArray(JDouble)(self.point)))
                step, worst_sigmas = self._step(evaluation)
            self.point = self.point + step
            count = iterations.getCount()
            # Outlier filters act from the second iteration.
            settled = np.abs(step[:6]).max() < _LINEAR_M and (count > 1 or worst_sigmas < GATE_SIGMAS)
            if count == self._iterations if self._iterations else settled:
                return LeastSquaresOptimizer.Optimum.of(evaluation, count, count)

    def _step(self, evaluation):
        design = np.array(evaluation.getJacobian().transpose().getData()).T
        prior_rows = np.hstack([np.zeros((len(self.prior_weight), 6)), np.diag(self.prior_weight)])
        prior_residual = self.prior_weight * (self.prior_mean - self.point[6:])
        q, r = np.linalg.qr(np.vstack([design, prior_rows]))
        self.root = np.linalg.inv(r)
        residual = np.array(evaluation.getResiduals().toArray())
        step = self.root @ (q.T @ np.concatenate([residual, prior_residual]))
        return step, np.abs(residual - design @ step).max()
