"""Solving a window: the fit, the errors that it shows, and what best explains anything that is left."""

from dataclasses import replace

import numpy as np

from tracker.detection.daily_waves import mistake_behind
from tracker.detection.diagnosis import Diagnosis, diagnose, open_event
from tracker.detection.error_growth import grown_errors
from tracker.detection.evidence import unexplained_rejections
from tracker.detection.hypotheses import Hypothesis, compare
from tracker.detection.undecided import settled
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.learning import FEWEST_EPOCHS, has_outgrown_errors, is_due, relearnt
from tracker.estimation.model import Model
from tracker.monitoring.quality import locked_out
from tracker.tracking.batch.window import Window
from tracker.tracking.start.mirror import with_mirrors
from tracker.tracking.start.seeding import loosened

_WRONG_GUESS_PENALTY = 30.0
"""In the units of `score`: odds of three million to one."""
_BEYOND_A_SLOT = 30.0
"""Times a slot's sigmas: an eccentricity of 0.06, and a drift of 10 degrees a day."""


def solve(
    window: Window, model: Model, end_s: float, *, search: bool = True, may_cut: bool = False, may_learn: bool = True
) -> Diagnosis:
    """The fit's prior is the window's own, unless the observations refute the first guess.

    Without `search`, a new event is looked for only if the fit itself hints at one. With `may_cut`, the fit begins
    where the errors grew, if they have.
    """
    return with_mirrors(_diagnosed(window, model, end_s, search=search, may_cut=may_cut, may_learn=may_learn))


def _diagnosed(
    window: Window, model: Model, end_s: float, *, search: bool = True, may_cut: bool = False, may_learn: bool = True
) -> Diagnosis:
    fit = fit_arc(Arc(model, window.prior, window.samples, window.events, end_s), window.dynamic)
    for propose in (_wrong_guess, _outside_any_slot, _wrong_outliers):
        if hypothesis := propose(fit, window):
            fit = compare(fit, [hypothesis])[0]
    # Events cannot be told from noise until the noise has been seen.
    groups = fit.linear.groups
    if len(np.unique(groups.bin[groups.of])) < FEWEST_EPOCHS and not window.has_slid:
        return Diagnosis(fit)
    if learning := may_learn and fit.converged and is_due(fit):
        # A burn among many new observations would be learnt as errors, and never be found.
        if has_outgrown_errors(fit) and (searched := diagnose(fit).fit).converged:
            fit = searched
        fit = relearnt(fit)
        if not model.has_seen_errors and window.refuted_by(fit):
            # It may have been the stated sigmas that were wrong, and not the first guess.
            return _diagnosed(replace(window, samples=fit.samples), fit.arc.model, end_s)
    # A wrong set-up need not show in the filter's innovations, since it was there from the start.
    check_set_up = not window.has_slid and (learning or not model.config.estimation.learn_errors)
    if fit.converged and (search or check_set_up or unexplained_rejections(fit).any() or open_event(fit)):
        return _explained(fit, has_slid=window.has_slid, check_set_up=check_set_up, may_cut=may_cut)
    return Diagnosis(fit)


def _wrong_guess(fit: Fit, window: Window) -> Hypothesis | None:
    """That the first guess was no better than a slot, if the fit rejects much or lies far from it."""
    if window.has_slid:
        return None
    if fit.converged and not _is_strained(fit) and fit.rejected.sum() <= fit.linear.usable.sum() / 3:
        return None
    prior = window.prior.with_orbit(loosened(fit.arc.model, window.prior, window.prior.time_s))
    return Hypothesis(window.events, None, window.samples.kept | True, prior, window.dynamic, _WRONG_GUESS_PENALTY)


def _outside_any_slot(fit: Fit, window: Window) -> Hypothesis | None:
    """That the orbit drifts or is eccentric as no slot's is. A large burn at the very start would else stand in."""
    if window.has_slid or not (fit.converged and _is_strained(fit)):
        return None
    slot = loosened(fit.arc.model, window.prior, window.prior.time_s)
    prior = window.prior.with_orbit(replace(slot, covariance=_BEYOND_A_SLOT**2 * slot.covariance))
    return Hypothesis(window.events, None, fit.step.used, prior, penalty=_WRONG_GUESS_PENALTY)


def _is_strained(fit: Fit) -> bool:
    """Whether its orbit lies far outside the prior's sigmas."""
    return bool(np.sum(fit.arc.prior_rows(fit.parameters)[1][:6] ** 2) > _WRONG_GUESS_PENALTY)


def _wrong_outliers(fit: Fit, window: Window) -> Hypothesis | None:
    """That an outlier, which came when nothing could contradict it, is shutting good observations out."""
    if not (unexplained := unexplained_rejections(fit)).any():
        return None
    kept = fit.step.used | unexplained
    return Hypothesis(
        window.events, None, kept, dynamic=window.dynamic, holds=lambda other: not unexplained_rejections(other).any()
    )


def _explained(fit: Fit, *, has_slid: bool, check_set_up: bool, may_cut: bool) -> Diagnosis:
    """By events, or failing that by errors that have grown or a mistake in the set-up."""
    diagnosis = settled(diagnose(fit), has_slid=has_slid)
    if not (fit := diagnosis.fit).converged:
        return diagnosis
    if may_cut and (noisier := grown_errors(fit)):
        return noisier
    # While an event could still account for the rejections, learning them as errors would hide it for good.
    if not diagnosis.alternatives and (links := locked_out(fit)).any():
        return Diagnosis(relearnt(fit, afresh=links))
    if check_set_up and not diagnosis.alternatives and (fault := mistake_behind(fit)):
        # With the waves learnt anew, it has still to pass the test that every event does.
        mended = diagnose(relearnt(fit.with_events([fault, *fit.events])))
        if mended.fit.converged and len(mended.fit.events) > len(fit.events):
            return mended
    return diagnosis
