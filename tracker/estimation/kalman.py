"""The extended Kalman filter: filterpy's, propagated by the intermediate integrator."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from tracker.arrays import Flags, Floats
from tracker.estimation import innovations
from tracker.estimation.estimate import Estimate
from tracker.estimation.expected import Expected
from tracker.estimation.model import Model
from tracker.estimation.prediction import predict
from tracker.estimation.samples import Samples
from tracker.estimation.screening import RECORD_COLUMNS

_STRAIGHT_M = 30.0
"""A shorter correction need not follow the orbit's curve."""
_FARTHEST_M = 1e6
_USUAL_BURN_M_S, _SPARSE_S = 0.1, 900.0


@dataclass(frozen=True, slots=True)
class Update:
    """The filter after one epoch. Filtering can resume from any of these."""

    estimate: Estimate
    cusums: Floats
    screening: Floats
    """What `screen` remembers of each link."""
    kept: Flags
    test_ratio: float = 0.0
    """As `innovations.gate` gives it."""
    misfit_m: float = 0.0
    """If the observations disagree with the orbit by more than an outlier: how far off they suggest that it is."""

    @classmethod
    def start(cls, model: Model, estimate: Estimate, earlier: Floats | None = None) -> "Update":
        """`earlier` is what `screen` remembers of the model's first links."""
        cusums = np.zeros((len(model.links), innovations.CUSUM_COLUMNS))
        screening = np.zeros((len(model.links), RECORD_COLUMNS))
        if earlier is not None:
            screening[: len(earlier)] = earlier
        return cls(estimate.conformed(model), cusums, screening, np.zeros(0, np.bool_))


class _ErrorStateFilter(ExtendedKalmanFilter):  # type: ignore[misc]
    """Its state is the departure from the integrated orbit, which each update takes up."""

    def predict_x(self, u: float = 0) -> None:
        """The integrator has moved the orbit, and the departure from it stays zero."""


class Filter:
    """The filter's equations for one model. The state is passed in and out, so a caller can go back in time."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._ekf = _ErrorStateFilter(len(model.names), 1)
        self._no_departure = np.zeros(len(model.names))

    def predicted(self, estimate: Estimate, expected: Expected, time_s: float) -> Estimate:
        """The estimate at the same or a later time."""
        if time_s == estimate.time_s:
            return estimate
        ekf = self._ekf
        mean, ekf.F, ekf.Q = predict(self.model, estimate.time_s, estimate.mean, expected, time_s)
        ekf.P = estimate.covariance
        ekf.predict()
        return Estimate(time_s, estimate.names, mean, ekf.P)

    def linearised(self, estimate: Estimate, epoch: Samples, screening: Floats) -> tuple[Floats, Floats, Flags]:
        """As `innovations.linearise`."""
        model, network = self.model, self.model.network
        return innovations.linearise(
            model.sky.table(estimate.time_s, estimate.time_s),
            network.sites,
            network.link_table,
            network.switches,
            model.min_sin_elevation,
            model.errors.arrays,
            screening,
            estimate.mean,
            estimate.covariance,
            (epoch.time_s, epoch.link, epoch.value, epoch.sigma),
        )

    def step(self, previous: Update, expected: Expected, epoch: Samples) -> Update:
        """Take in observations that share one time. Raises ArithmeticError if the numbers break down."""
        if previous.estimate.names != self.model.names:
            previous = Update.start(self.model, previous.estimate, previous.screening)
        prior = self.predicted(previous.estimate, expected, float(epoch.time_s[0]))
        cusums, screening, has_moved = previous.cusums.copy(), previous.screening.copy(), prior is not previous.estimate
        if np.count_nonzero(epoch.slip_sigma):
            prior = prior.slipped(self.model, epoch.link, epoch.slip_sigma)
        partials, innovation, usable = self.linearised(prior, epoch, screening)
        tails = self.model.tail_variance * (self._ekf.Q.diagonal() if has_moved else 0.0)
        kept, test_ratio = innovations.gate(partials, innovation, usable, prior.covariance, tails, epoch.link, cusums)
        misfit_m, gap_s, some_rejected = 0.0, prior.time_s - previous.estimate.time_s, False in kept.tolist()
        # After a gap, a rejection that at most one other contradicts is as likely to be a burn as an outlier.
        if test_ratio > 1 or (some_rejected and gap_s > _SPARSE_S and (usable & ~kept).any() and kept.sum() <= 1):
            misfit_m = _misfit_m(partials[usable, :3], innovation[usable], gap_s)
        if some_rejected:
            partials, innovation = partials[kept], innovation[kept]
        return Update(self.updated(prior, partials, innovation), cusums, screening, kept, test_ratio, misfit_m)

    def updated(self, prior: Estimate, partials: Floats, innovation: Floats) -> Estimate:
        """After observations of unit variance."""
        if not len(innovation):
            return prior
        ekf = self._ekf
        ekf.x, ekf.P = self._no_departure, prior.covariance
        ekf.update(innovation, lambda _: partials, lambda _: 0.0, R=_identity(len(innovation)))
        covariance = ekf.P + ekf.P.T
        covariance *= 0.5
        x, y, z = ekf.x[:3].tolist()
        if x * x + y * y + z * z < _STRAIGHT_M**2:
            return Estimate(prior.time_s, prior.names, prior.mean + ekf.x, covariance)
        if not np.isfinite(ekf.x).all():
            raise ArithmeticError("the filter's correction is not finite")
        return Estimate(prior.time_s, prior.names, prior.mean, covariance).corrected(ekf.x)


@cache
def _identity(size: int) -> Floats:
    return np.eye(size)


def _misfit_m(by_position: Floats, innovation: Floats, gap_s: float) -> float:
    """The length of the shortest shift that accounts for the innovations, as far as any does.

    Too few of them to fix a position may show little of the true shift, so a usual burn in the gap is allowed for.
    """
    shift_m, _, _, resolutions = np.linalg.lstsq(by_position, innovation, rcond=1e-6)
    fixed = len(resolutions) == 3 and resolutions[-1] > 1e-3 * resolutions[0]
    return float(np.clip(np.linalg.norm(shift_m), 1e-3 + (not fixed) * _USUAL_BURN_M_S * gap_s, _FARTHEST_M))
