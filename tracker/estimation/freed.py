"""More parameters for a finished batch, solved for as Gram-Schmidt would do next (equations 16 to 20)."""

from dataclasses import replace

import numpy as np

from tracker.arrays import Floats
from tracker.estimation import gram_schmidt
from tracker.estimation.estimate import Estimate
from tracker.estimation.linearisation import Linearisation, Step
from tracker.estimation.model import DYNAMIC


class Freed:
    """Parameters that the batch held fixed. `partials` has a row for each, and a column for each group.

    `from_prior` is how far each was held from its prior's mean, and `sigmas` are those of the priors.
    """

    def __init__(self, linear: Linearisation, step: Step, partials: Floats, from_prior: Floats, sigmas: Floats) -> None:
        self._linear, self._step = linear, step
        batch, groups = step.least_squares, partials.shape[1]
        innovations, self._end_wander = step.wander.innovations(partials.T)
        weighted = innovations.T * step.wander.root_weight
        shares = weighted @ batch.q[:, :groups].T
        left = -shares @ batch.q
        left[:, :groups] += weighted
        solved = gram_schmidt.solve(np.block([[left, np.diag(1 / sigmas)], [batch.remainder, -from_prior / sigmas]]))
        self.correction, self._root = solved.correction, solved.root
        self._by_freed = -batch.root @ shares.T
        """How the batch's own parameters give way to each."""

    @property
    def covariance(self) -> Floats:
        return self._root @ self._root.T

    @property
    def correction_sigmas(self) -> float:
        """The Mahalanobis length of the correction."""
        return float(np.linalg.norm(np.linalg.solve(self._root, self.correction)))

    def included_in(self, estimate: Estimate) -> Estimate:
        """One of the batch's estimates, as it would be had they been free."""
        linear, step = self._linear, self._step
        mapping = linear.arc.mapping(linear.trajectory, estimate.time_s)[:, linear.arc.free] @ self._by_freed
        mapping[DYNAMIC + step.wander.states] -= step.end_wander[:, :-1] @ self._by_freed + self._end_wander
        spread = mapping @ self._root
        return replace(estimate, covariance=estimate.covariance + spread @ spread.T).corrected(
            mapping @ self.correction
        )

    @property
    def spread(self) -> Floats:
        """What they add to the uncertainty of the batch's own parameters, for `Fit.widened`."""
        return self._by_freed @ self._root
