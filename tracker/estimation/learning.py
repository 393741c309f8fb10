"""Learning the errors from what a fit leaves."""

import math
from collections.abc import Iterator
from dataclasses import replace as with_values

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.config.error_kinds import CORRELATED, DRIFT, WHITE
from tracker.error_model.learnt import Learnt
from tracker.error_model.likelihood import Likelihood, Orbit
from tracker.error_model.posterior import absent_groups, most_probable
from tracker.error_model.scales import Residuals
from tracker.error_model.settings import bias_prior
from tracker.error_model.states import WET_MEMORY_S, WET_SIGMA_M
from tracker.error_model.terms import Term
from tracker.estimation.batch import Fit
from tracker.estimation.editing import spikes
from tracker.estimation.events import Burn
from tracker.estimation.model import ACCELERATION_NOISE_M2_S3, GATE_SIGMAS, Model
from tracker.estimation.samples import Samples

FEWEST_EPOCHS = 8
"""With fewer observations than this on a link, its errors are unknown."""
_MEDIAN_DIFFERENCE = 0.6745 * math.sqrt(2)
"""Of two independent unit variables, in size."""
_GROWTH, _LONGEST_WAIT_S, _HASTE = 0.5, DAY_S / 2, 0.25
_TAIL_SIGMAS = 3 * GATE_SIGMAS
"""Rejected observations up to this far off are the errors' own tail, if they come in runs that end."""
_TAG_SIGMA_S = 100.0
"""Loose enough to leave the time tags free. They are so only at first, since that hides half of a daily wave."""
_KICKS = 48
"""The random accelerations are this many impulses over the window."""
_FIRMEST = 25.0
"""Errors change, so earlier windows hold none to better than 20%."""
_SEEN_S = 23 * HOUR_S
"""Errors follow the Sun, so none can be ruled out until about a day has been seen."""


def is_due(fit: Fit) -> bool:
    """For each new link, whenever the time watched has grown by half, and twice a day; sooner if the errors misfit."""
    learnt = fit.arc.model.learnt
    if (unknown := _unknown_links(fit).any()) or learnt.last_s is None:
        return bool(unknown)
    wait_s, waited_s = min(_GROWTH * learnt.span_s, _LONGEST_WAIT_S), fit.arc.end_s - learnt.last_s
    if learnt.span_s < _SEEN_S:
        wait_s = min(wait_s, _SEEN_S - learnt.span_s)
    return waited_s >= max(wait_s, 1.0) or (waited_s > _HASTE * wait_s and _misfits_since(fit, learnt.last_s))


def has_outgrown_errors(fit: Fit) -> bool:
    """Whether errors that were learnt over a whole day no longer describe the observations since."""
    learnt = fit.arc.model.learnt
    if learnt.last_s is None or learnt.span_s < _SEEN_S or _unknown_links(fit).any():
        return False
    return _misfits_since(fit, learnt.last_s)


def _misfits_since(fit: Fit, time_s: float) -> bool:
    """Whether the normalised squared residuals are three sigma too large. A run of rejections counts in full."""
    groups = fit.linear.groups
    recent = (groups.time_s > time_s) & (fit.step.root_weight > 0)
    squares, count = np.sum(fit.step.least_squares.remainder[: len(recent)][recent] ** 2), np.count_nonzero(recent)
    squares += GATE_SIGMAS**2 * np.count_nonzero((fit.runs[0] > 1) & (fit.arc.samples.time_s > time_s))
    return bool(squares > count + 3 * math.sqrt(2 * count))


def relearnt(fit: Fit, afresh: Flags | None = None) -> Fit:
    """The fit under the errors that it shows, on top of what was learnt before.

    Rejected observations count only as far as an event could not be their cause. On a new link, and on those marked
    `afresh`, they all do, because those rejections rest on sigmas that nothing has borne out.
    """
    arc, linear = fit.arc, fit.linear
    unknown = _unknown_links(fit) if afresh is None else _unknown_links(fit) | (afresh & _observed_links(fit))
    own = with_values(arc.samples, value=linear.residual_after(fit.step) + linear.fading_errors(fit.parameters))
    given = with_values(arc.calibration, value=linear.calibration.errors(fit.parameters[arc.first_offset :]))
    model = arc.model.with_learnt(_restated(fit, Samples.merged([own[linear.usable], given]), unknown))
    noise = _noise(model)
    chosen, vetted = _chosen(fit, own.value / noise[own.link], unknown), _observed_links(fit)[given.link]
    if not (chosen.any() or vetted.any()):
        return fit
    samples = Samples.merged([own[chosen], given[vetted]])
    group_of, is_given = np.empty(len(samples), np.int64), model.given[samples.link]
    group_of[~is_given], group_of[is_given] = linear.groups.of[chosen], linear.groups.of_calibration[vetted]
    excess = np.maximum(samples.sigma**2 - model.stated_sigmas[samples.link] ** 2, 0.0)
    residuals = Residuals(samples.time_s, samples.link, samples.value, excess, len(noise))
    learnt = _learnt(fit, model, Likelihood(residuals, noise, _orbit(fit, group_of)))
    return fit.under(model.with_learnt(learnt), fit.step.used | chosen)


def _learnt(fit: Fit, model: Model, likelihood: Likelihood) -> Learnt:
    arc, terms, last_s = fit.arc, [*model.all_terms, *_given_terms(fit)], model.learnt.last_s
    first_s = float(arc.samples.time_s[0]) if model.learnt.first_s is None else model.learnt.first_s
    old = replace(model.learnt, first_s=first_s, last_s=arc.end_s)
    # Until the window slides it holds all that was seen, and what was learnt before adds nothing.
    mode = most_probable(likelihood, terms, old if first_s < arc.start_s else replace(old, weights={}))
    new_share = min((arc.end_s - (last_s or arc.start_s)) / max(arc.end_s - arc.start_s, 1.0), 1.0)
    weights = {
        name: min(old.weights.get(name, 0.0) + new_share * each, _FIRMEST) for name, each in mode.information.items()
    }
    absent: tuple[str, ...] = ()
    if old.span_s >= _SEEN_S and old.known == arc.model.learnt.known:
        absent = absent_groups(likelihood, terms, mode)
        # A window that a gap has emptied cannot show that an error has gone.
        if np.ptp(arc.samples.time_s) < min(_SEEN_S, model.config.estimation.window_hours * HOUR_S) / 2:
            absent = tuple(group for group in absent if group in old.absent)
    values, margins = old.values | mode.values, old.margins | mode.margins
    return replace(old, values=values, weights=old.weights | weights, margins=margins, absent=absent)


def _observed_links(fit: Fit) -> Flags:
    """Those whose errors the window can show."""
    model = fit.arc.model
    fewest = [FEWEST_EPOCHS // 2 if link.name in model.learnt.known else FEWEST_EPOCHS for link in model.links]
    counts = np.bincount(fit.arc.samples.link, fit.linear.usable, len(model.links))
    counts = counts + np.bincount(fit.arc.calibration.link, minlength=len(model.links))
    return np.asarray((counts >= np.array(fewest)) & model.config.estimation.learn_errors)


def _unknown_links(fit: Fit) -> Flags:
    model = fit.arc.model
    return _observed_links(fit) & np.array([link.name not in model.learnt.known for link in model.links], np.bool_)


def _restated(fit: Fit, residuals: Samples, unknown: Flags) -> Learnt:
    """With the sigmas that the links state now, and their scatter. An unknown link's noise starts from that."""
    model, old = fit.arc.model, fit.arc.model.learnt
    sigmas, scatters = {}, {}
    for k in np.flatnonzero(_observed_links(fit)).tolist():
        name, rows = model.links[k].name, residuals.link == k
        # Successive differences are blind to outliers, steps and slow errors of the fit.
        changes = np.diff(residuals.value[rows])
        sigmas[name] = float(np.quantile(residuals.sigma[rows], 0.25))
        scatters[name] = float(np.median(np.abs(changes - np.median(changes)))) / _MEDIAN_DIFFERENCE
    new = [link.name for link, is_new in zip(model.links, unknown, strict=True) if is_new]
    starts = {f"{WHITE.name} {name}": max(scatters[name], sigmas[name]) for name in new}
    return replace(
        old,
        sigmas=old.sigmas | sigmas,
        scatters=old.scatters | scatters,
        known=tuple(sorted({*old.known, *new})),
        values=old.values | starts,
        weights=old.weights | dict.fromkeys(starts, 0.0),
    )


def _noise(model: Model) -> Floats:
    """Each link's usual white noise; 1 for one that has not been heard."""
    return np.where(model.stated_sigmas > 0, np.sqrt(model.stated_sigmas**2 + model.errors.added_variance), 1.0)


def _chosen(fit: Fit, normalised: Floats, unknown: Flags) -> Flags:
    """Leaving out all that the fit rejects would hide the errors' tails, and so reject ever more."""
    link, linear = fit.arc.samples.link, fit.linear
    length, used_after = fit.runs
    tail = (length > 1) & (used_after > 0) & (np.abs(fit.residual) < _TAIL_SIGMAS * linear.scatter)
    chosen = fit.step.used | tail
    rows = np.flatnonzero(linear.usable & unknown[link])
    chosen[rows] = ~spikes(link[rows], normalised[rows], len(unknown))
    # A link's first and last have no neighbours on both sides to show them up.
    for ordered in (rows, rows[::-1]):
        chosen[ordered[np.unique(link[ordered], return_index=True)[1]]] = False
    return np.asarray(chosen & _observed_links(fit)[link])


def _orbit(fit: Fit, group_of: Ints) -> Orbit:
    """Under the fit's priors, but with the biases, time tags and foreseen burns free: a mistake is not noise."""
    arc, linear = fit.arc, fit.linear
    steady = np.ones(arc.size, np.bool_)
    steady[arc.first_offset :][: len(arc.model.links)] = steady[arc.first_offset :][arc.offsets.random] = False
    steady[arc.pushes] = False
    partials, residual = arc.prior_rows(fit.parameters)
    by_units = (linear.design * steady)[:, arc.free] @ np.linalg.inv(partials)
    edges_s = np.linspace(arc.start_s, arc.end_s, _KICKS + 1)
    times_s = (edges_s[1:] + edges_s[:-1]) / 2
    by_kicks = (linear.design[:, :6] @ linear.trajectory.kicks(times_s)) * (linear.groups.time_s > times_s[:, None])[
        :, :, None
    ]
    by_pushes = np.hstack(list(by_kicks)) * math.sqrt(ACCELERATION_NOISE_M2_S3 * (edges_s[1] - edges_s[0]))
    by_tags = linear.by_errors[:, arc.model.errors.tags] * _TAG_SIGMA_S * (arc.model.learnt.span_s < _SEEN_S / 2)
    by_mistakes = np.hstack([by_tags, *_by_wrong_burns(fit)])
    by_units, fitted = np.hstack([by_units, by_mistakes]), np.append(-residual, np.zeros(by_mistakes.shape[1]))
    return Orbit(group_of, by_units, fitted, by_pushes, linear.design[:, arc.pushes] @ fit.parameters[arc.pushes])


def _by_wrong_burns(fit: Fit) -> Iterator[Floats]:
    """The partials by a unit departure from what was foreseen, for the burns since the errors were last learnt."""
    since_s = fit.arc.model.learnt.last_s or -math.inf
    for burn, columns in fit.arc.columns.items():
        if isinstance(burn, Burn) and burn.as_planned and burn.latest_s > since_s and (foreseen := burn.foreseen):
            yield fit.linear.design[:, columns][:, :3] * foreseen.off_nominal_sigma_m_s / (burn.end_s - burn.start_s)


def _given_terms(fit: Fit) -> list[Term]:
    """The weather, at each link's mean elevation, and the biases' configured walk."""
    model, groups = fit.arc.model, fit.linear.groups
    counts = np.maximum(np.bincount(groups.link, minlength=len(model.links)), 1)
    weather = [
        np.bincount(groups.link, column, len(counts)) / counts
        for column in fit.linear.by_errors[:, model.errors.weather].T
    ]
    drifts = np.diag([bias_prior(model.config, model.satellite, link).drift for link in model.links])
    return [
        *(Term(CORRELATED, "", "", signs, 0.0, WET_SIGMA_M, WET_MEMORY_S, False, False) for signs in weather),
        *(Term(DRIFT, "", "", signs, 0.0, 1.0, math.inf, False, False) for signs in drifts),
    ]
