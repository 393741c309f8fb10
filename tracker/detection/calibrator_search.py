"""What went wrong in the network's own batch: a step at a station, or a calibrator that has left its known orbit.

A clock jumps, and moves the links of one station. A satellite cannot jump, and its departure grows on all its links.
"""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.detection import fault_search
from tracker.detection.evidence import Evidence, unexplained_rejections
from tracker.detection.hypotheses import Hypothesis
from tracker.error_model.shared import by_position, orbit_errors
from tracker.estimation.batch import Fit
from tracker.estimation.events import Fault
from tracker.estimation.model import GATE_SIGMAS, Model

_SIZES_M = np.geomspace(10.0, 1e7, 7).astype(float)
"""Each is tried as the prior sigma of a departure after an hour."""
_ONSETS = 24
_CLEAR_MARGIN, _CERTAIN = 16.0, 75.0
"""Gains, as twice the log of a Bayes factor: for a doubt or a lead over a rival, and for an alarm."""
_EPOCHS = 3
_PATIENCE_S = 2 * HOUR_S
"""What is no plain step after this long is put down to the calibrator, which is the safe side."""
_SET_UP_PATIENCE_S = 6 * HOUR_S


class Finding(NamedTuple):
    """Until it is `certain`, its links' observations from `start_s` on must not be used."""

    start_s: float
    links: Floats
    """Not zero for those that it enters."""
    certain: bool
    fault: Fault | None = None
    calibrator: str = ""
    """Without a fault, the one that has departed."""
    size: float = 0.0
    """How far it has, as the rms of its newest residuals in units of `tolerances`."""


def search(fit: Fit) -> Finding | None:
    """The likeliest thing that the fit lacks, if it matters.

    The errors are not inflated here, as they are for a burn. A needless doubt withholds a little calibration, but a
    departure that is missed moves every orbit.
    """
    model, evidence = fit.arc.model, Evidence(fit)
    calibrators = sorted({model.links[k].calibrator for k in np.unique(fit.arc.samples.link)} - {""})
    departures = [_departure(evidence, name) for name in calibrators]
    departure, moved_gain = max(departures, key=lambda pair: pair[1], default=(None, -np.inf))
    step, step_gain = _step(evidence)
    if max(step_gain, moved_gain) < _CLEAR_MARGIN:
        return next((each for name in calibrators if (each := _shut_out(fit, name))), None)
    if step and step_gain > moved_gain - _CLEAR_MARGIN:
        leads = step_gain > moved_gain + _CLEAR_MARGIN
        if leads or not step.certain or fit.arc.end_s - step.start_s < _PATIENCE_S:
            return step._replace(certain=step.certain and leads and step_gain > _needed_gain(fit, step))
    return departure and departure._replace(certain=departure.certain and moved_gain > _needed_gain(fit, departure))


def _needed_gain(fit: Fit, finding: Finding) -> float:
    """What was wrong from the first observation gains no more evidence, and the window would forget the doubt."""
    arc, links = fit.arc, finding.links != 0
    earlier = links[arc.samples.link] & (arc.samples.time_s < finding.start_s)
    from_the_start = arc.unobserved_biases[links].all() and not earlier.any()
    return _CLEAR_MARGIN if from_the_start and arc.end_s - finding.start_s >= _SET_UP_PATIENCE_S else _CERTAIN


def tolerances(model: Model) -> Floats:
    """By link: a change that its white noise and its calibrator's stated error could both make."""
    orbits = ((each.sigma_m * each.signs) ** 2 for each in orbit_errors(model.config, model.links, model.learnt))
    return np.asarray(GATE_SIGMAS * np.sqrt(sum(orbits, model.stated_sigmas**2 + model.errors.added_variance)))


def _step(evidence: Evidence) -> tuple[Finding | None, float]:
    fit, found = evidence.fit, fault_search.best(evidence)
    (fault, gain), model = found[0], fit.arc.model
    signs = fault.signs(model.links)
    size = abs(fault.step) + abs(fault.rate) * (fit.arc.end_s - fault.start_s)
    if gain < _CLEAR_MARGIN or (np.abs(size * signs) <= tolerances(model)).all():
        return None, -np.inf
    if not Hypothesis(fit.events, fault, evidence.used).fitted(fit, None):
        return None, -np.inf
    # On one baseline, either station's clock will do.
    rivals = (other for other, other_gain in found if other_gain > gain - _CLEAR_MARGIN and other.link == fault.link)
    fault = replace(fault, shared=tuple(other.station for other in rivals))
    return Finding(fault.start_s, signs, _has_lasted(fit, signs, fault.start_s), fault), gain


def _departure(evidence: Evidence, calibrator: str) -> tuple[Finding | None, float]:
    """In a straight line from some time on; or from its first observation, as when the file is the wrong one."""
    arc, groups = evidence.fit.arc, evidence.linear.groups
    slopes = by_position(calibrator, arc.model.links, arc.model.learnt)
    own = _links_of(arc.model, calibrator)
    times_s = np.unique(groups.first_time_s[own[groups.link] > 0])
    onsets_s = times_s[-np.unique(np.geomspace(1, len(times_s), _ONSETS).round().astype(int))]
    # It may have begun at any time since the observation before.
    starts_s = np.concatenate(
        [onsets_s, (onsets_s + times_s[np.maximum(np.searchsorted(times_s, onsets_s) - 1, 0)]) / 2]
    )
    shapes = np.maximum(groups.time_s - starts_s[:, None], 0.0) / HOUR_S
    if arc.unobserved_biases[own > 0].all():
        starts_s, shapes = np.append(starts_s, times_s[0]), np.vstack([shapes, np.ones(len(groups.link))])
    columns = shapes[:, None, :] * slopes[:, groups.link]
    weighed = evidence.weigh(columns, _SIZES_M)
    k = int(weighed.gain.argmax())
    sizes = (weighed.estimate[k] @ slopes * shapes[k].max() / tolerances(arc.model))[own > 0]
    if np.abs(sizes).max() <= 1:
        return None, -np.inf
    start_s = float(starts_s[k])
    # A thrust that builds up began before the straight line does.
    earlier_s = max(start_s - min(arc.end_s - start_s, HOUR_S), min(start_s, float(times_s[0])))
    lasted = _has_lasted(evidence.fit, own, start_s)
    return Finding(earlier_s, own, lasted, None, calibrator, _rms(sizes)), float(weighed.gain[k])


def _shut_out(fit: Fit, calibrator: str) -> Finding | None:
    """If its newest observations are far off, in a way that nothing fits."""
    model, samples = fit.arc.model, fit.arc.samples
    own = _links_of(model, calibrator)
    sizes = own[samples.link] * fit.residual / tolerances(model)[samples.link]
    if not (far := unexplained_rejections(fit) & (fit.runs[1] == 0) & (np.abs(sizes) > 1)).any():
        return None
    start_s = float(samples.time_s[far][0])
    return Finding(start_s, own, _has_lasted(fit, own, start_s, 2 * _EPOCHS), None, calibrator, _rms(sizes[far]))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _links_of(model: Model, calibrator: str) -> Floats:
    return np.array([float(link.calibrator == calibrator) for link in model.links])


def _has_lasted(fit: Fit, links: Floats, start_s: float, epochs: int = _EPOCHS) -> bool:
    samples = fit.arc.samples
    return samples[links[samples.link] != 0].epochs_after(start_s - 1e-3) >= epochs
