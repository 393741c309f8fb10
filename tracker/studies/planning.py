"""What a network and a schedule can tell of an orbit, from the geometry alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from tracker.arrays import Floats
from tracker.astro.frames import from_gcrf, to_rtn
from tracker.astro.sky import Sky
from tracker.astro.timescales import nanoseconds
from tracker.config.network import Station
from tracker.config.root import Config
from tracker.dynamics.propagation import Forces, Trajectory, propagate
from tracker.error_model.terms import Term
from tracker.errors import InputError
from tracker.estimation.gram_schmidt import log10_f2
from tracker.estimation.model import ORBIT_NAMES, Model
from tracker.measurements.darkness import light_allows
from tracker.measurements.model import BY_STATE, SIN_ELEVATION
from tracker.measurements.observation import Link
from tracker.messages import Observability
from tracker.monitoring import observability
from tracker.studies import binned_design, error_budget
from tracker.studies.plan_results import AllowedError, Candidate, LinkPlan, NetworkPlan
from tracker.studies.simulation import for_link
from tracker.studies.stated_model import stated_model
from tracker.tracking.start import seeding

MOST_OBSERVATIONS = 1_000_000
_LINEAR_LIMIT_M = 100_000.0
"""Over this distance the orbit curves by 100 m, and a linear analysis gives only the order of the error."""
_SPAN_SAMPLES = 193


@dataclass(frozen=True, slots=True)
class Schedule:
    """Every link observes at each interval, at both ends of the span too."""

    start_s: float
    span_s: float
    interval_s: float
    links: Sequence[Link]
    sigmas: Mapping[str, float] = field(default_factory=dict)
    """By link name or type, in the type's unit. The rest have their type's usual sigma."""
    estimate_biases: bool = True

    @property
    def epochs(self) -> int:
        return int(self.span_s / self.interval_s + 1e-9) + 1

    def sigma(self, link: Link) -> float:
        return for_link(self.sigmas, link) or link.definition.usual_sigma


def plan_network(
    config: Config,
    sky: Sky,
    satellite: str,
    schedule: Schedule,
    *,
    epoch_s: float | None = None,
    frame: str = "RTN",
    candidates: Mapping[str, Station] | None = None,
) -> NetworkPlan:
    """Errors and f_i at an epoch, by default the span's end. The first guess is taken for the true orbit."""
    if schedule.epochs * len(schedule.links) > MOST_OBSERVATIONS:
        raise InputError(f"the schedule has over {MOST_OBSERVATIONS:,} observations; shorten it or thin it out")
    start_s, end_s = schedule.start_s, schedule.start_s + schedule.span_s
    epoch_s = end_s if epoch_s is None else epoch_s
    model = _model(config, satellite, sky, schedule)
    state_gcrf, forces = seeding.configured(model, start_s).state_gcrf, Forces(model.cr_area_to_mass_m2_kg)
    span_s = min(start_s, epoch_s), max(end_s, epoch_s)
    trajectory = propagate(sky, forces, start_s, state_gcrf, span_s, partials=True)
    study = _Study(model, trajectory, schedule)

    axes = to_rtn(trajectory.state(epoch_s)) if frame == "RTN" else from_gcrf(sky, frame, epoch_s)
    to_position = (axes @ trajectory.partials(np.array([epoch_s]))[0, :, :6])[:3]
    names = observability.RTN_NAMES if frame == "RTN" else ORBIT_NAMES
    indices = study.indices(observability.basis(trajectory, epoch_s, axes), names)
    noise_m = total_m = None
    if study.budget is not None:
        noise_m = np.linalg.norm(to_position @ study.budget.noise, axis=1).tolist()
        total_m = np.linalg.norm(to_position @ np.hstack(study.budget[:2]), axis=1).tolist()
    links = [study.link_plan(k, to_position) for k in range(len(model.links))]
    start, end, epoch = (sky.leap_seconds.format(nanoseconds(time_s)) for time_s in (start_s, end_s, epoch_s))
    return NetworkPlan(
        satellite=satellite,
        start=start,
        end=end,
        epoch=epoch,
        frame=frame,
        biases="estimated" if schedule.estimate_biases else "considered",
        observability=indices,
        unobservable=[
            *(name for name, below in zip(observability.RTN_NAMES, study.shortfall, strict=True) if below > 0),
            *(each.parameter for each in indices[6:] if each.log10_f2 < observability.UNOBSERVABLE),
        ],
        noise_error_m=noise_m,
        total_error_m=total_m,
        span_rms_m=study.span_rms_m,
        links=links,
        candidates=_ranked(study, candidates or {}),
        warnings=study.warnings(),
        errors=[_allowed(term) for term in model.terms if term.size > term.noise * term.is_link_noise],
    )


def _model(config: Config, satellite: str, sky: Sky, schedule: Schedule) -> Model:
    return stated_model(config, satellite, sky, schedule.links, [schedule.sigma(link) for link in schedule.links])


def _allowed(term: Term) -> AllowedError:
    memory_s = term.memory_s if term.kind.memory_s is None else None
    return AllowedError(term.owner, term.kind.name, term.size / term.unit.to_model, term.unit.symbol, memory_s)


class _Study:
    """One network's weighted partials, by the first state and the biases, and the errors that follow from them."""

    def __init__(self, model: Model, trajectory: Trajectory, schedule: Schedule) -> None:
        self.model, self.trajectory, self.schedule = model, trajectory, schedule
        end_s = schedule.start_s + schedule.span_s
        times_s = np.minimum(schedule.start_s + schedule.interval_s * np.arange(schedule.epochs), end_s)
        states, count = trajectory.states(times_s), len(model.links)
        self.design = np.zeros((7 * count, 6 + count))
        self.elevations_deg, self.used = np.empty((count, 2)), np.empty(count, np.int64)
        self.above_mask = np.empty(count, np.int64)
        white = np.hypot(model.stated_sigmas, np.sqrt(model.errors.added_variance))
        by_orbit, weight = np.empty((len(times_s), count, 6)), np.empty((len(times_s), count))
        for k in range(count):
            link_of = np.full(len(times_s), k)
            modelled = model.network.predict(model.sky, times_s, link_of, states)
            sines = np.clip(modelled[:, SIN_ELEVATION], -1, 1)
            by_orbit[:, k] = trajectory.project(times_s, modelled[:, BY_STATE:])[:, :6]
            seen = sines >= model.min_sin_elevation
            self.above_mask[k] = seen.sum()
            seen &= light_allows(model.network, model.sky, times_s, link_of, states)
            weight[:, k] = seen / white[k] ** 2
            rows = np.column_stack([by_orbit[:, k], np.ones(len(times_s))])[seen] / white[k]
            self.design[7 * k : 7 * k + 7, [*range(6), 6 + k]] = error_budget.compressed(rows)
            self.elevations_deg[k], self.used[k] = np.degrees(np.arcsin([sines.min(), sines.max()])), seen.sum()
        # f_i is a matter of geometry and white noise, as in a solution. Only the errors rest on the whitened partials.
        self.whitened = self.design
        if not all(term.is_link_noise for term in model.terms):
            self.whitened = binned_design.whitened(model, times_s, schedule.interval_s, by_orbit, weight)

        # Judged on one set of axes, so that the verdict does not depend on the frame or epoch asked for.
        found = log10_f2(self.design[:, :6] @ observability.rtn_basis(trajectory, end_s))
        self.shortfall = observability.UNOBSERVABLE - found
        self.budget: error_budget.Budget | None = None
        self.span_rms_m: float | None = None
        if self.shortfall.max() <= 0:
            priors = model.errors.bias_prior_root
            self.budget = error_budget.budget(self.whitened, priors, estimated=schedule.estimate_biases)
            to_positions = trajectory.partials(np.linspace(schedule.start_s, end_s, _SPAN_SAMPLES))[:, :3, :6]
            self.span_rms_m = float(np.linalg.norm(to_positions @ np.hstack(self.budget[:2])) / np.sqrt(_SPAN_SAMPLES))

    def indices(self, orbit_basis: Floats, orbit_names: Sequence[str]) -> list[Observability]:
        """The orbit first, then the biases by name, as a solution has them."""
        names = self.model.bias_names
        order = sorted(range(len(names)), key=names.__getitem__)
        found = log10_f2(np.hstack([self.design[:, :6] @ orbit_basis, self.design[:, 6:][:, order]]))
        return [Observability(*pair) for pair in zip([*orbit_names, *sorted(names)], found.tolist(), strict=True)]

    def link_plan(self, k: int, to_position: Floats) -> LinkPlan:
        model, budget = self.model, self.budget
        link, unit = model.links[k], float(model.network.to_model_unit[k])
        alone = error_budget.sigma_without_priors(self.whitened, 6 + k)
        return LinkPlan(
            type=link.type,
            stations=link.stations,
            sigma=self.schedule.sigma(link),
            used=int(self.used[k]),
            masked=self.schedule.epochs - int(self.used[k]),
            lowest_elevation_deg=float(self.elevations_deg[k, 0]),
            highest_elevation_deg=float(self.elevations_deg[k, 1]),
            bias_prior_sigma=float(model.prior_bias_sigmas[k]) / unit,
            bias_sigma=None if budget is None else float(budget.bias_sigmas[k]) / unit,
            bias_sigma_without_priors=None if alone is None else alone / unit,
            bias_error_m=None if budget is None else (to_position @ budget.by_link[:, k]).tolist(),
        )

    def warnings(self) -> list[str]:
        mask_deg, epochs, found = self.model.config.estimation.min_elevation_deg, self.schedule.epochs, []
        for link, above, used, (low_deg, high_deg) in zip(
            self.model.links, self.above_mask, self.used, self.elevations_deg, strict=True
        ):
            seen = f"the satellite is at {low_deg:.1f} to {high_deg:.1f} deg"
            if above < epochs:
                lost = f"{epochs - above:,} of {epochs:,}"
                found.append(f"The {mask_deg:g} deg elevation mask removes {lost} observations of {link.name}: {seen}.")
            if used < above:
                found.append(
                    f"Daylight and eclipses remove {above - used:,} of {epochs:,} observations of {link.name}."
                )
            if used and max(low_deg, mask_deg) < 0:
                found.append(f"{link.name} counts observations from below the horizon: {seen}.")
        if not self.used.any():
            found.append("No observation is left, so nothing is observable.")
        elif self.span_rms_m is None:
            found.append(
                f"The observations do not fix {observability.describe(self.shortfall)}, so the position error has no"
                " bound. Add a link of another type or direction, or observe for longer."
            )
        elif self.span_rms_m > _LINEAR_LIMIT_M:
            found.append(
                f"The error is over {_LINEAR_LIMIT_M / 1000:.0f} km, where a linear analysis gives only its order."
                " In practice this network does not fix the orbit."
            )
        return found


def _ranked(study: _Study, candidates: Mapping[str, Station]) -> list[Candidate]:
    """Each candidate is added alone. The best comes first."""
    model, schedule, ranking = study.model, study.schedule, []
    for name, station in candidates.items():
        config = msgspec.structs.replace(model.config, stations={**model.config.stations, name: station})
        added = joining_links(name, schedule.links)
        wider = replace(schedule, links=[*schedule.links, *added])
        trial = _Study(_model(config, model.satellite, model.sky, wider), study.trajectory, wider)
        used = int(trial.used[len(schedule.links) :].sum())
        masked = len(added) * schedule.epochs - used
        ranking.append(Candidate(name, [link.name for link in added], used, masked, trial.span_rms_m))
    return sorted(ranking, key=lambda each: (each.span_rms_m or np.inf, each.station))


def joining_links(station: str, links: Sequence[Link]) -> list[Link]:
    """The first baseline, with the station for its last one. In a network without baselines, likewise each type."""
    first_of_type: dict[str, Link] = {}
    for link in [link for link in links if link.clock_signs][:1] or links:
        first_of_type.setdefault(link.type, link)
    return [Link(link.type, (*link.stations[:-1], station)) for link in first_of_type.values()]
