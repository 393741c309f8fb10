"""Whether the daily waves in the residuals come from a mistake in the set-up.

Heights given above the sea can pass almost wholly for a shift in longitude, with every bias inside its prior. What
gives them away is a small daily wave, and late time tags make one too. The learning would put either down to the
stations, and no search would then find it. So each is weighed against the learnt waves themselves.
"""

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.detection.evidence import Evidence
from tracker.detection.fault_search import is_slight
from tracker.detection.set_up_search import loose_biases, time_tags
from tracker.estimation.batch import Fit
from tracker.estimation.events import Fault
from tracker.estimation.station_partials import by_shift

_SIZES_M = np.array([10.0, 30.0, 100.0])
"""Each is tried as the prior sigma of the heights. The geoid is 30 m rms from the ellipsoid."""
_HEIGHTS_PENALTY, _TAGS_PENALTY = 20.0, 8.0
"""In the units of `Fit.deviance`. Late tags can gain little over a wave: all that they foretell is its phase."""
_SHORTEST_S = 6 * HOUR_S
"""A shorter arc shows no wave."""


def mistake_behind(fit: Fit) -> Fault | None:
    """The fault that does better without the slow errors than the fit does with them, if one does."""
    model = fit.arc.model
    if fit.arc.end_s - fit.arc.start_s < _SHORTEST_S:
        return None
    slow = {term.group for term in model.terms if term.learn_size and term.memory_s and not term.learn_memory}
    plain = fit.under(model.with_learnt(replace(model.learnt, absent=(*model.learnt.absent, *slow)))) if slow else fit
    if not plain.converged:
        return None
    evidence = Evidence(plain, used=plain.step.used | fit.step.used)
    return _wrong_heights(fit, evidence) or (_late_tags(fit, evidence) if slow else None)


def _wrong_heights(fit: Fit, plain: Evidence) -> Fault | None:
    """It loosens the biases by as much as the heights seem to be off."""
    if any(isinstance(event, Fault) and event.widens_priors for event in fit.events):
        return None
    weighed = plain.weigh(_by_heights(plain.fit)[None], _SIZES_M)
    size_m, gain = float(np.abs(weighed.estimate).max()), float(weighed.gain[0])
    if gain < _HEIGHTS_PENALTY or size_m > 2 * _SIZES_M[-1]:
        return None
    # Their constant part may only be standing in for wrong priors, so that is granted to each alternative as well.
    alternatives = (each.deviance - max(loose_biases(each)[1], 0.0) for each in (plain, Evidence(fit, used=plain.used)))
    if plain.deviance - gain > min(alternatives) - _HEIGHTS_PENALTY:
        return None
    return Fault(fit.arc.start_s, "", None, size_m, 0.0, confirmed=True, cause="heights", from_the_start=True)


def _late_tags(fit: Fit, plain: Evidence) -> Fault | None:
    fault, gain = time_tags(plain)
    alternative = min(plain.deviance, Evidence(fit, used=plain.used).deviance)
    return fault if plain.deviance - gain < alternative - _TAGS_PENALTY and not is_slight(fit, fault) else None


def _by_heights(fit: Fit) -> Floats:
    """For each station, each group's partial by its height."""
    return np.array([by_shift(fit.linear, name, np.array([0.0, 0.0, 1.0])) for name in fit.arc.model.network.stations])
