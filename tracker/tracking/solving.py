"""Solving a window: the fit, the errors that it shows, and what best explains anything that is left."""

from dataclasses import replace

import numpy as np

from tracker.detection.diagnosis import Diagnosis, diagnose, open_event
from tracker.detection.error_growth import grown_errors
from tracker.detection.evidence import unexplained_rejections
from tracker.detection.undecided import settled
from tracker.detection.waves import mistake_behind
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.learning import FEWEST_EPOCHS, is_due, relearnt
from tracker.estimation.model import Model
from tracker.monitoring.quality import locked_out
from tracker.tracking.seeding import loosened
from tracker.tracking.window import Window

_REFUTED = 30.0
"""In the units of `Fit.deviance`: odds of three million to one."""


def solve(window: Window, model: Model, end_s: float, *, calm: bool = False, may_cut: bool = False) -> Diagnosis:
    """The fit's prior is the window's own, unless the observations refute the first guess.

    With `calm`, no new event is looked for. With `may_cut`, the fit begins where the errors grew, if they have.
    """
    fit = _first_fit(window, model, end_s)
    # Events cannot be told from noise until the noise has been seen.
    if len(np.unique(fit.linear.groups.first_time_s)) < FEWEST_EPOCHS and not window.has_slid:
        return Diagnosis(fit)
    if learning := fit.converged and is_due(fit):
        fit = relearnt(fit)
        if not model.has_seen_errors and window.refuted_by(fit):
            # It may have been the stated sigmas that were wrong, and not the first guess.
            return solve(replace(window, samples=fit.samples), fit.arc.model, end_s)
    # A wrong set-up may leave the filter calm, since it was there from the start.
    check_set_up = not window.has_slid and (learning or not model.config.estimation.learn_errors)
    if not fit.converged or (
        calm and not check_set_up and not unexplained_rejections(fit).any() and not open_event(fit)
    ):
        return Diagnosis(fit)
    diagnosis = settled(diagnose(fit))
    if not (fit := diagnosis.fit).converged:
        return diagnosis
    if may_cut and (noisier := grown_errors(fit)):
        return noisier
    if (links := locked_out(fit)).any():
        return Diagnosis(relearnt(fit, afresh=links))
    if check_set_up and not diagnosis.alternatives and (fault := mistake_behind(fit)):
        # With the waves learnt anew, it has still to pass the test that every event does.
        mended = diagnose(relearnt(fit.with_events([fault, *fit.events])))
        if mended.fit.converged and len(mended.fit.events) > len(fit.events):
            return mended
    return diagnosis


def _first_fit(window: Window, model: Model, end_s: float) -> Fit:
    """From the last verdicts on the observations, and again without them or the first guess if they look wrong."""
    prior, samples = window.prior, window.samples
    fit = fit_arc(Arc(model, prior, samples, window.events, end_s), window.dynamic)
    if not window.has_slid and (_mostly_rejected(fit) or _strains_the_prior(fit) or not fit.converged):
        prior, samples = prior.with_orbit(loosened(model, prior, prior.time_s)), samples.judged(samples.kept | True)
        loose = fit_arc(Arc(model, prior, samples, window.events, end_s), window.dynamic)
        if loose.converged and (not fit.converged or loose.deviance < fit.deviance - _REFUTED):
            fit = loose
    if (unexplained := unexplained_rejections(fit)).any():
        # An outlier that came when nothing could contradict it may be shutting good observations out.
        samples = samples.judged(fit.step.used | unexplained)
        other = fit_arc(Arc(model, fit.arc.prior, samples, window.events, end_s), window.dynamic)
        if other.converged and other.deviance < fit.deviance and not unexplained_rejections(other).any():
            fit = other
    return fit


def _mostly_rejected(fit: Fit) -> bool:
    """So many outliers mean a wrong first guess or wrong sigmas."""
    return bool(fit.rejected.sum() > fit.linear.usable.sum() / 3)


def _strains_the_prior(fit: Fit) -> bool:
    return bool(np.sum(fit.arc.prior_rows(fit.parameters)[1][:6] ** 2) > _REFUTED)
