"""Finding the station fault that best explains what a fit leaves."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.detection.evidence import Evidence
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit
from tracker.estimation.events import Fault
from tracker.estimation.model import GATE_SIGMAS
from tracker.measurements.model import BY_TAG
from tracker.measurements.observation import Link

_SIZES = np.array([3.0, 30.0, 1e3, 1e5, 1e7])
"""Each is tried as the step's prior sigma, in sigmas of an observation. A drift's is that much in an hour."""
_RARE_PENALTY = 10.0
"""Clocks jump more often than they start to drift, or than a link that seldom steps does."""
_SHARED_CREDIT = 30.0
"""The odds against an event do not hold for one that the network has seen."""
_COARSE_STRIDE, _REFINED = 12, 3
_LOCKED_OUT = 3

Suspect = tuple[str, str | None, Floats]
"""A station, perhaps one of its links, and the effect on each link in the observations' sigmas."""


def hints(evidence: Evidence) -> Iterator[tuple[float, bool]]:
    """For a few steps, the gain and whether it is slight: a cheap sign that a search is worthwhile."""
    onsets_s = evidence.onsets_s
    times_s = onsets_s[-np.unique(np.geomspace(1, len(onsets_s), 8).astype(int))]
    groups = evidence.linear.groups
    after = groups.time_s >= times_s[:, None]
    columns = np.vstack([after * shape[groups.link] for _, _, shape in _suspects(evidence)])
    weighed = evidence.weigh(columns[:, None], _SIZES)
    return zip(weighed.gain.tolist(), (np.abs(weighed.estimate[:, 0]) < GATE_SIGMAS).tolist(), strict=True)


def best(evidence: Evidence) -> list[tuple[Fault, float]]:
    """The likeliest faults with their gains, each of another clock or link; the best first."""
    onsets_s = evidence.onsets_s
    spaced = len(onsets_s) - np.geomspace(1, len(onsets_s), 16).astype(int)
    own = np.searchsorted(onsets_s[:-1], [evidence.undone.start_s] if evidence.undone else [])
    coarse = np.unique(np.concatenate([spaced, own, np.arange(0, len(onsets_s), _COARSE_STRIDE)]))
    found = sorted(
        ((*_likeliest(evidence, suspect, onsets_s[coarse]), suspect) for suspect in _suspects(evidence)),
        key=lambda row: -row[1],
    )
    refined = []
    for fault, _, suspect in found[:_REFINED]:
        k = int(np.searchsorted(onsets_s, fault.start_s))
        refined.append(_likeliest(evidence, suspect, onsets_s[max(k - _COARSE_STRIDE, 0) : k + _COARSE_STRIDE + 1]))
    # Another account of a step that the network has seen is still an account of that step.
    shared = evidence.undone.shared if isinstance(evidence.undone, Fault) else ()
    marked = ((fault if fault.link else replace(fault, shared=shared), gain) for fault, gain in refined)
    return sorted(marked, key=lambda pair: -pair[1])


def onset_s(evidence: Evidence, fault: Fault, after_s: float) -> float:
    """The likeliest time for a step that came after one time, and by its own start."""
    onsets_s, groups = evidence.onsets_s, evidence.linear.groups
    onsets_s = np.append(onsets_s[(onsets_s > after_s) & (onsets_s < fault.start_s)], fault.start_s)
    columns = (groups.time_s >= onsets_s[:, None]) * fault.signs(evidence.fit.arc.model.links)[groups.link]
    return float(onsets_s[evidence.weigh(columns[:, None], np.array([fault.step_sigma])).gain.argmax()])


def together(evidence: Evidence) -> list[list[Fault]]:
    """Accounts of several links that are shut out: a step in each, as after a power cut; or in a clock they share."""
    fit, links = evidence.fit, evidence.fit.arc.model.links
    apart: list[Fault] = []
    shared: list[list[Fault]] = []
    for station, link, shape in _suspects(evidence):
        signs = Fault(0.0, station, link, 0.0, 0.0).signs(links)[fit.arc.samples.link]
        rows = np.flatnonzero(signs)
        run = rows[np.flatnonzero(~fit.rejected[rows]).max(initial=-1) + 1 :]
        if len(run) >= _LOCKED_OUT:
            step = float(np.median(fit.residual[run] / signs[run]))
            fault = Fault(float(fit.arc.samples.time_s[run[0]]), station, link, 2 * abs(step), 0.0, step)
            if np.count_nonzero(shape) > 1:
                shared.append([fault])
            elif not any(each.signs(links) @ shape for each in apart):
                apart.append(fault)
    return [apart, *shared] if 1 < len(apart) < len(fit.arc.model.own_links) else []


def _likeliest(evidence: Evidence, suspect: Suspect, onsets_s: Floats) -> tuple[Fault, float]:
    (station, link, shape), groups = suspect, evidence.linear.groups
    links, since_s = evidence.fit.arc.model.links, groups.time_s - onsets_s[:, None]
    after = (since_s >= 0) * shape[groups.link]
    options = [(evidence.weigh(after[:, None], _SIZES), 0.0)]
    if link is None:
        options.append((evidence.weigh(np.stack([after, after * since_s / HOUR_S], axis=1), _SIZES), _RARE_PENALTY))
    weighed, against = max(options, key=lambda option: option[0].gain.max() - option[1])
    k = weighed.gain.argmax()
    unit = float(np.abs(shape).max() / np.abs(Fault(0.0, station, link, 0.0, 0.0).signs(links)).max())
    sigma, step = unit * float(weighed.sigma[k]), unit * float(weighed.estimate[k, 0])
    rate_sigma, rate = (sigma / HOUR_S, unit * float(weighed.estimate[k, 1]) / HOUR_S) if against else (0.0, 0.0)
    # It dates from the first observation that shows it.
    start_s = groups.first_time_s[after[k] != 0].min(initial=evidence.fit.arc.end_s)
    fault = Fault(float(max(start_s, onsets_s[k])), station, link, sigma, rate_sigma, step, rate)
    return fault, float(weighed.gain[k]) - against


def penalty(fault: Fault) -> float:
    is_rare = fault.rate_sigma or (fault.link and Link.parse(fault.link).definition.seldom_steps)
    return _RARE_PENALTY * bool(is_rare) - _SHARED_CREDIT * is_shared(fault)


def is_shared(fault: Fault) -> bool:
    """Whether it is one that the network has seen: of that clock, or of a calibrator's own link."""
    return fault.station in fault.shared


def is_slight(fit: Fit, fault: Fault) -> bool:
    """Whether what the fault has done so far is within a few sigmas of one observation."""
    arc = fit.arc
    touched = (fault.signs(arc.model.links) != 0)[arc.samples.link]
    size = abs(fault.step) + abs(fault.rate) * (arc.end_s - fault.start_s)
    if fault.widens_priors:
        return bool((fault.step_sigma * arc.model.per_metre < GATE_SIGMAS * arc.model.total_sigmas).all())
    if fault.cause == "time_tags":
        touched &= arc.samples.time_s >= fault.start_s
        return bool(
            size * np.abs(fit.linear.modelled[:, BY_TAG] / fit.linear.sigma).max(where=touched, initial=0.0)
            < GATE_SIGMAS
        )
    return bool(touched.any() and size < GATE_SIGMAS * fit.linear.sigma[touched].min())


def is_from_the_start(arc: Arc, fault: Fault) -> bool:
    """Whether nothing was ever observed without the fault, so that it is no step at all."""
    touched = fault.signs(arc.model.links) != 0
    earlier = arc.samples.link[arc.samples.time_s < fault.start_s]
    return fault.widens_priors or bool(arc.unobserved_biases[touched].all() and not touched[earlier].any())


def _suspects(evidence: Evidence) -> Iterator[Suspect]:
    """Each station's clock, then each link that no clock stands for."""
    arc = evidence.fit.arc
    links, groups = arc.model.links, evidence.linear.groups
    noise = np.zeros(len(links))
    noise[arc.samples.link] = evidence.linear.sigma
    seen = np.bincount(groups.link, minlength=len(links)) > 0
    clocks = [(station, None) for station in sorted(arc.model.network.stations)]
    shapes: list[Floats] = []
    for station, link in [*clocks, *((link.stations[-1], link.name) for link in sorted(arc.model.own_links))]:
        signs = Fault(0.0, station, link, 0.0, 0.0).signs(links) * seen
        own = (signs != 0) & ~arc.model.given
        if own.any() and not (link and any(np.array_equal(signs, np.abs(other)) for other in shapes)):
            shapes.append(signs)
            yield station, link, signs * noise[own].mean()
