"""The second orbit that fits one link's observations, and waiting until they tell the two apart.

Each is nearly the other's mirror image in the equator. The Sun and the Moon pull both planes the same way, so some days
of observations usually settle it. Until then neither may be folded into a prior, which could hold only one.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.elements import eccentricity_vector
from tracker.detection.diagnosis import CLEAR_MARGIN, Diagnosis
from tracker.detection.hypotheses import Hypothesis, ranked
from tracker.detection.scores import score
from tracker.estimation.batch import Fit
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event, as_tuples
from tracker.estimation.valley import Valley
from tracker.tracking.batch.window import Window

_FARTHEST_M, _MOST_ECCENTRICITY = 2e7, 0.02
"""A mirror image beyond either is no geostationary orbit, however loose the first guess's sigmas are."""
_PRIOR_SIGMAS = 10.0
"""Nor is one sought that the prior rules out by this much."""
_LEAD = 2.0
"""In the units of `score`. The mirror image must lead by this to take over, or the two would trade places by chance."""
_LONGEST_WINDOWS = 4
"""The window grows to this many times its usual length, and then gives up one."""


def with_mirrors(diagnosis: Diagnosis) -> Diagnosis:
    """The best of the fit and its mirror images, and the others too while they are plausible."""
    fit = diagnosis.fit
    if not fit.converged or fit.valley is None:
        return diagnosis
    found = [fit]
    for hypothesis in _images(fit, fit.valley):
        other = hypothesis.fitted(fit, fit.linear.groups)
        if other and other.converged and all(_differ(other, each) for each in found):
            found += [other] * _is_round(other.parameters, fit)
    best, *others = ranked((each, _LEAD * (each is not fit)) for each in found)
    plausible = tuple(each for each in others if score(each) < score(best) + CLEAR_MARGIN)
    return replace(diagnosis, fit=best, mirrors=plausible)


def caution(diagnosis: Diagnosis) -> str:
    return (
        f"A second orbit, up to {diagnosis.mirror_m / 1000:,.1f} km away, fits the observations nearly as well. The"
        " covariance covers both. Observe for some more days, or add a link that sees the satellite another way."
    )


def _images(fit: Fit, valley: Valley) -> Iterator[Hypothesis]:
    """Where to start from. A north burn turns south with the orbit, and may do so without it."""
    start, kept = _mirrored_start(fit, valley), fit.step.used
    burns = [each for each in fit.events if isinstance(each, Burn) and each.is_notable and not each.foreseen]
    if start is not None:
        yield Hypothesis(fit.events, None, kept, dynamic=start)
    if start is not None and burns:
        yield Hypothesis(_turned_south(fit.events, burns), None, kept, dynamic=start)
    if burns:
        yield Hypothesis(_turned_south(fit.events, burns[-1:]), None, kept)


def _mirrored_start(fit: Fit, valley: Valley) -> Floats | None:
    try:
        root_m = valley.other_root_m()
    except ArithmeticError:  # the probe is an orbit that cannot be flown
        return None
    variances = np.diag(fit.arc.prior.covariance)
    prior_m = math.sqrt(variances[:3].sum() + variances[3:6].sum() / EARTH_RATE_RAD_S**2)
    if not abs(root_m) < min(_FARTHEST_M, _PRIOR_SIGMAS * prior_m):
        return None
    start = valley.parameters_at(root_m)
    return start if _is_round(start, fit) else None


def _turned_south(events: Sequence[Event], burns: Sequence[Burn]) -> list[Event]:
    """With the normal part of some burns reversed."""
    turned: dict[Event, Event] = {
        burn: structs.replace(burn, parts_m_s=as_tuples(np.multiply(burn.parts_m_s, [1, 1, -1]))) for burn in burns
    }
    return [turned.get(event, event) for event in events]


def _differ(one: Fit, other: Fit) -> bool:
    """At either end of the arc, since a burn may lie between."""
    return any(
        one.estimate_at(time_s).sigmas_from(other.estimate_at(time_s)) > 1
        for time_s in (one.arc.end_s, one.arc.start_s)
    )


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
