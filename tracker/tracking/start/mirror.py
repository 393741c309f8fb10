"""The second orbit that fits one link's observations, and waiting until they tell the two apart.

Each is nearly the other's mirror image in the equator. The Sun and the Moon pull both planes the same way, so some days
of observations usually settle it. Until then neither may be folded into a prior, which could hold only one.
"""

import math
from dataclasses import replace

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.elements import eccentricity_vector
from tracker.detection.diagnosis import CLEAR_MARGIN, Diagnosis
from tracker.detection.hypotheses import Hypothesis
from tracker.detection.scores import score
from tracker.estimation.batch import Fit
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Event
from tracker.tracking.batch.window import Window

_FARTHEST_M, _MOST_ECCENTRICITY = 2e7, 0.02
"""A mirror image beyond either is no geostationary orbit, however loose the first guess's sigmas are."""
_PRIOR_SIGMAS = 10.0
"""Nor is one sought that the prior rules out by this much."""
_LEAD = 2.0
"""In the units of `score`. The mirror image must lead by this to take over, or the two would trade places by chance."""
_LONGEST_WINDOWS = 4
"""The window grows to this many times its usual length, and then gives up one."""


def with_mirror(diagnosis: Diagnosis) -> Diagnosis:
    """The better of the fit and its mirror image, and the other too while that is plausible."""
    fit = diagnosis.fit
    if (other := _mirror_of(fit)) is None:
        return diagnosis
    if score(other) < score(fit) - _LEAD:
        fit, other = other, fit
    return replace(diagnosis, fit=fit, mirror=other if score(other) < score(fit) + CLEAR_MARGIN else None)


def caution(diagnosis: Diagnosis) -> str:
    return (
        f"A second orbit, up to {diagnosis.mirror_m / 1000:,.1f} km away, fits the observations nearly as well. The"
        " covariance covers both. Observe for some more days, or add a link that sees the satellite another way."
    )


def _mirror_of(fit: Fit) -> Fit | None:
    if not fit.converged or (valley := fit.valley) is None:
        return None
    try:
        root_m = valley.other_root_m()
    except ArithmeticError:  # the probe is an orbit that cannot be flown
        return None
    variances = np.diag(fit.arc.prior.covariance)
    prior_m = math.sqrt(variances[:3].sum() + variances[3:6].sum() / EARTH_RATE_RAD_S**2)
    if not abs(root_m) < min(_FARTHEST_M, _PRIOR_SIGMAS * prior_m):
        return None
    start = valley.parameters_at(root_m)
    if not _is_round(start, fit):
        return None
    other = Hypothesis(fit.events, None, fit.step.used, dynamic=start).fitted(fit, fit.linear.groups)
    if other is None or not (other.converged and _is_round(other.parameters, fit)):
        return None
    return other if other.at_end.sigmas_from(fit.at_end) > 1 else None


def _is_round(parameters: Floats, fit: Fit) -> bool:
    """Whether it is as nearly circular as a geostationary orbit is, or as the fit's."""
    own, other = (np.linalg.norm(eccentricity_vector(each[:6])) for each in (fit.parameters, parameters))
    return bool(other < max(2 * own, _MOST_ECCENTRICITY))


def covering(sigma_m: float) -> Floats:
    """The covariance of a state that swings daily by this much on every axis."""
    return np.diag(np.repeat([sigma_m, EARTH_RATE_RAD_S * sigma_m], 3) ** 2)


def slid(window: Window, diagnosis: Diagnosis, events: tuple[Event, ...], to_s: float) -> Window:
    """As `Window.slid`, unless the orbit is too poorly known for one linearisation to sum up its observations."""
    fit = diagnosis.fit
    if not diagnosis.is_curved:
        return window.slid(fit, events, to_s)
    usual_s = fit.arc.end_s - to_s
    is_full = fit.arc.end_s - fit.arc.start_s > _LONGEST_WINDOWS * usual_s
    window = window.slid(fit, events, fit.arc.end_s - (_LONGEST_WINDOWS - 1) * usual_s if is_full else -np.inf)
    if window.prior.time_s <= fit.arc.start_s:
        return window
    # The prior keeps how far off the orbit may be, and forgets in which directions, since those turn along the valley.
    prior = window.prior
    covariance = covering(math.hypot(prior.position_sigma_m, diagnosis.mirror_m))
    return replace(window, prior=prior.with_orbit(Estimate.of_orbit(prior.time_s, prior.state_gcrf, covariance)))
