"""The index f_i of a fit, and the alarm on it.

f_i comes from the observations alone, since priors would hide a loss. Each network has its own healthy values, so the
alarm compares with what the same span would give if every link delivered as usual.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.frames import to_rtn
from tracker.astro.timescales import HOUR_S
from tracker.dynamics.forces import EMPIRICAL_NAMES
from tracker.dynamics.propagation import Trajectory
from tracker.estimation.batch import Fit
from tracker.estimation.gram_schmidt import log10_f2
from tracker.estimation.model import Model
from tracker.measurements.model import BY_STATE, SIN_ELEVATION
from tracker.monitoring.alarms import Condition
from tracker.monitoring.links import LinkRecord

RTN_NAMES = ("radial", "along_track", "normal", "radial_velocity", "along_track_velocity", "normal_velocity")
UNOBSERVABLE = -12.0
"""The paper's limit is minus the number of digits carried. The partials have six, and f is squared."""
LOSS_LIMIT = 1.5
"""A fall in log10 f^2 by this much is a sixfold rise in a parameter's error."""
_WEAK = -7.0
"""The paper's limit, for a network that never did better."""
_CLEARING_MARGIN = 0.75
_SHORTEST_SPAN_S = 12 * HOUR_S
_USUAL_EPOCHS = 49
_PLAIN_WORDS = (
    "the height of the orbit",
    "the east-west position (longitude)",
    "the north-south position (latitude)",
    "the shape of the orbit (eccentricity)",
    "the east-west drift",
    "the north-south motion (inclination)",
)


@dataclass(frozen=True, slots=True)
class Rows:
    """Weighted partials by a trajectory's first state, with the time and link of each."""

    time_s: Floats
    link: Ints
    partials: Floats

    @classmethod
    def of_fit(cls, fit: Fit) -> "Rows":
        groups = fit.linear.groups
        return cls(groups.time_s, groups.link, fit.linear.design[:, :6] * fit.step.root_weight[:, None])

    @classmethod
    def as_usual(
        cls, model: Model, trajectory: Trajectory, records: Mapping[str, LinkRecord], times_s: Floats
    ) -> "Rows":
        """What the recorded links would give over evenly spaced times."""
        links = np.array([k for k, link in enumerate(model.links) if link.name in records], np.int64)
        weights = np.sqrt([records[model.links[k].name].information_per_s * (times_s[1] - times_s[0]) for k in links])
        time_s, link = np.repeat(times_s, len(links)), np.tile(links, len(times_s))
        modelled = model.network.predict(model.sky, time_s, link, trajectory.states(time_s))
        weights = np.tile(weights, len(times_s)) * (modelled[:, SIN_ELEVATION] >= model.min_sin_elevation)
        return cls(time_s, link, trajectory.project(time_s, modelled[:, BY_STATE:])[:, :6] * weights[:, None])


def rtn_basis(trajectory: Trajectory, time_s: float) -> Floats:
    """The changes of the first state that move the state at a time along its radial, along-track and normal axes.

    On these axes f_i holds still; on inertial ones it swings every day.
    """
    return basis(trajectory, time_s, to_rtn(trajectory.state(time_s)))


def basis(trajectory: Trajectory, time_s: float, from_gcrf: Floats) -> Floats:
    """Likewise for any axes."""
    return np.asarray(np.linalg.inv(from_gcrf @ trajectory.partials(np.array([time_s]))[0, :, :6]), float)


def indices(fit: Fit, orbit_basis: Floats, orbit_names: tuple[str, ...], since_s: float) -> dict[str, float]:
    """log10 f^2 of the orbit, then the empirical accelerations, then the biases, from observations after a time."""
    arc, model = fit.arc, fit.arc.model
    rows = (fit.linear.groups.time_s > since_s) & ~model.given[fit.linear.groups.link]
    estimated = (arc.prior.bias_variances(model) > 0) & ~model.given
    links = sorted(np.flatnonzero(estimated).tolist(), key=model.bias_names.__getitem__)
    design = fit.linear.design_with_biases(links)[rows]
    design[:, :6] = design[:, :6] @ orbit_basis
    names = [
        *orbit_names,
        *(f"{name}_acceleration" for name in EMPIRICAL_NAMES),
        *(model.bias_names[link] for link in links),
    ]
    return dict(zip(names, log10_f2(design * fit.step.root_weight[rows, None]).tolist(), strict=True))


def alarm_levels(usual: Floats) -> Floats:
    """The log10 f^2 below which the alarm rises."""
    return np.maximum(usual - LOSS_LIMIT, _WEAK)


def shortfall(found: Floats, usual: Floats) -> Floats:
    """How far each of the orbit's log10 f^2 is below its limit."""
    return alarm_levels(usual) - found


def check(
    fit: Fit, found: Floats, records: Mapping[str, LinkRecord], window_s: float, active: bool
) -> tuple[list[Condition], list[float]]:
    """The `observability` condition, given the orbit's six log10 f^2 on `rtn_basis`; and the levels that decided it.

    There are no levels while the span is too short to judge.
    """
    arc = fit.arc
    if arc.end_s - arc.start_s < min(_SHORTEST_SPAN_S, window_s / 2):
        return [], []
    usual = found
    if active or found.min() <= _WEAK or not _all_deliver(fit, records, window_s):
        times_s = np.linspace(max(arc.start_s, arc.end_s - window_s), arc.end_s, _USUAL_EPOCHS)
        rows = Rows.as_usual(arc.model, fit.linear.trajectory, records, times_s)
        usual = log10_f2(rows.partials @ rtn_basis(fit.linear.trajectory, arc.end_s))
    levels = alarm_levels(usual) + (_CLEARING_MARGIN if active else 0.0)
    if (below := levels - found).max() <= 0:
        return [], levels.tolist()
    worst = int(below.argmax())
    silent = sorted(name for name, record in records.items() if record.is_silent(arc.end_s))
    advice = f"Restore {', '.join(silent)}." if silent else "Check for gaps and rejections, or add a distant station."
    message = (
        f"The observations no longer fix {describe(below)}: log10 f^2 of {RTN_NAMES[worst]} is {found[worst]:.1f},"
        f" and {usual[worst]:.1f} with every link working. The orbit rests on what was known before. {advice}"
    )
    return [Condition("observability", "critical", message)], levels.tolist()


def _all_deliver(fit: Fit, records: Mapping[str, LinkRecord], window_s: float) -> bool:
    """Whether each link gave nearly its usual information. Then f_i is as usual, and no comparison is needed."""
    arc, groups = fit.arc, fit.linear.groups
    span_s = min(window_s, arc.end_s - arc.start_s)
    given = np.bincount(
        groups.link, fit.step.root_weight**2 * (groups.time_s > arc.end_s - span_s), len(arc.model.links)
    )
    usual = [records[link.name].information_per_s * span_s if link.name in records else 0.0 for link in arc.model.links]
    return bool((given >= 0.9 * np.array(usual)).all())


def describe(below: Floats) -> str:
    """The directions whose shortfall is positive, the worst first."""
    words = [_PLAIN_WORDS[k] for k in np.argsort(-below) if below[k] > 0]
    return " or ".join(words) if len(words) <= 2 else f"{words[0]} or {len(words) - 1} other directions"
