"""Whether the stations' heights are wrong, as they are when given above the sea.

Such errors can pass almost wholly for a shift in longitude, with every bias inside its prior. What gives them away is
a small daily wave, which the learning would put down to the stations. So they are weighed against that.
"""

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.estimation.batch import Fit
from tracker.estimation.events import Fault
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.monitoring.evidence import Evidence
from tracker.monitoring.set_up_search import loose_biases

_SIZES_M = np.array([10.0, 30.0, 100.0])
"""Each is tried as the prior sigma of the heights. The geoid is 30 m rms from the ellipsoid."""
_PENALTY = 20.0
"""In the units of `Fit.surprise`."""
_SHORTEST_S = 6 * HOUR_S
"""A shorter arc shows no wave, and wrong heights are then no different from wrong biases."""


def wrong_heights(fit: Fit) -> Fault | None:
    """A fault that loosens the biases by as much as the heights seem to be off."""
    model = fit.arc.model
    if (
        any(isinstance(event, Fault) and event.loosens for event in fit.events)
        or fit.arc.end_s - fit.arc.start_s < _SHORTEST_S
    ):
        return None
    slow = {term.group for term in model.terms if term.learn_size and term.memory_s and not term.learn_memory}
    plain = fit.under(model.with_learnt(replace(model.learnt, absent=(*model.learnt.absent, *slow)))) if slow else fit
    evidence = Evidence(plain, used=plain.step.used)
    weighed = evidence.weigh(_by_heights(plain)[None], _SIZES_M)
    size_m = float(np.abs(weighed.estimate).max())
    if size_m > 2 * _SIZES_M[-1] or not plain.converged:
        return None
    # Their constant part may only be standing in for wrong priors, so it is granted to each rival as well.
    rivals = (each.surprise - max(loose_biases(Evidence(each, used=each.step.used))[1], 0.0) for each in (fit, plain))
    if weighed.gain[0] < _PENALTY or plain.surprise - weighed.gain[0] > min(rivals) - _PENALTY:
        return None
    return Fault(fit.arc.start_s, "", None, size_m, 0.0, confirmed=True, cause="heights", from_the_start=True)


def _by_heights(fit: Fit) -> Floats:
    """For each station, each group's partial by its height."""
    model, linear = fit.arc.model, fit.linear
    config, groups, rows = model.config, linear.groups, []
    states = linear.trajectory.states(groups.time_s)
    for name in model.network.stations:
        stations = config.stations | {name: replace(config.stations[name], height_m=config.stations[name].height_m + 1)}
        raised = Network(stations, model.links, config.corrections, model.network.switches[2])
        rows.append(raised.predict(model.sky, groups.time_s, groups.link, states)[:, VALUE])
    return np.asarray(rows - linear.modelled_groups[:, VALUE])
