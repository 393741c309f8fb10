"""One refresh of one satellite's batch: a job that reads a snapshot, so that it can run in another thread."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tracker.astro.timescales import HOUR_S, MINUTE_S
from tracker.detection.diagnosis import Diagnosis, goes_as_foreseen, open_event
from tracker.detection.plan_matching import with_early_burns
from tracker.error_model.learnt import Learnt
from tracker.estimation.batch import Fit
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event, Plan
from tracker.estimation.expected import Expected
from tracker.estimation.model import Model
from tracker.estimation.outlook import Outlook
from tracker.estimation.samples import Samples
from tracker.messages import Maneuver, Observability, Product
from tracker.monitoring import box, calibrators, observability, thrusters
from tracker.monitoring.alarms import Condition, Key
from tracker.monitoring.approach import PredictedOrbit
from tracker.monitoring.event_alarms import check_events, confirmed
from tracker.monitoring.forecast import forecast
from tracker.monitoring.links import LinkRecord, silent_links, updated_records
from tracker.monitoring.quality import check_links, fault_of, is_lost
from tracker.monitoring.sensitivity import detectable_m_s
from tracker.monitoring.sigmas import Notice, check_sigmas
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.batch.solving import solve
from tracker.tracking.batch.window import Window
from tracker.tracking.network.vetted import Vetted
from tracker.tracking.network.witnesses import Sighting, sightings
from tracker.tracking.products.building import Products
from tracker.tracking.products.look_ahead import look_ahead
from tracker.tracking.products.maneuvers import announcements
from tracker.tracking.products.network_errors import network_errors
from tracker.tracking.products.residuals import PackedResiduals, packed
from tracker.tracking.products.thrusters import calibration
from tracker.tracking.start import mirror
from tracker.tracking.transitions import BatchReport

ALARMS = (
    "observability",
    "observability_forecast",
    "silent_link",
    "rejection_rate",
    "frozen_values",
    "wrong_sign",
    "foreign_data",
    "wrong_sigmas",
    "station_fault",
    "burn_missed",
    "ambiguous_event",
    "model_misfit",
    *calibrators.ALARMS,
    *box.ALARMS,
    *thrusters.ALARMS,
)
"""The alarms that a converged refresh decides."""
_LONGEST_THRUST_S = 4 * HOUR_S


@dataclass(frozen=True, slots=True)
class BatchState:
    """What one refresh leaves for the next."""

    window: Window
    learnt: Learnt = field(default_factory=Learnt)
    links: Mapping[str, LinkRecord] = field(default_factory=dict)
    maneuvers: Mapping[int, Maneuver] = field(default_factory=dict)
    last_event_id: int = 0
    notice: Notice = field(default_factory=Notice)
    undecided_from_s: float = math.inf
    """Since when the newest event has had alternative explanations."""
    behaviour: Behaviour = field(default_factory=Behaviour)


@dataclass(frozen=True, slots=True)
class Solved:
    """The results of a refresh whose batch converged."""

    outlook: Outlook
    orbit: PredictedOrbit
    conditions: list[Condition]
    report: BatchReport
    refuted_guess: bool
    sightings: list[Sighting]
    diagnosis: Diagnosis
    events: tuple[Event, ...]
    """The fit's, with their ids."""


@dataclass(frozen=True, slots=True)
class Outcome:
    batch: BatchState
    messages: list[Product]
    solved: Solved | None
    fault: str = ""
    """Why it is not `solved`."""


@dataclass(slots=True)
class Refresh:
    """Call `run`, then hand it back to the fleet."""

    model: Model
    batch: BatchState
    fresh: Sequence[Samples]
    plans: Sequence[Plan]
    products: Products
    filtered: Estimate
    """The filter at the newest observation, which is where the window ends."""
    active: Mapping[Key, Condition]
    search: bool
    """Whether to look for a new event."""
    may_learn: bool
    vetted: Vetted
    heard_s: Mapping[str, float] = field(default_factory=dict)
    """By link: its newest ambiguous observation, which the batch lacks if its whole cycles are in doubt."""
    residuals: PackedResiduals | None = None
    """Once it has run, unless it failed."""
    _outcome: Outcome | Exception | None = None

    @property
    def satellite(self) -> str:
        return self.model.satellite

    def run(self) -> None:
        try:
            self._outcome = self._solve()
        except Exception as error:  # it belongs to the track's thread
            self._outcome = error

    def result(self) -> Outcome:
        """Raises whatever `run` met."""
        assert self._outcome
        if isinstance(self._outcome, Exception):
            raise self._outcome
        return self._outcome

    def _solve(self) -> Outcome:
        batch, settings, now_s = self.batch, self.model.config.estimation, self.filtered.time_s
        window_s = settings.window_hours * HOUR_S
        window = batch.window.extended(self.model, self.fresh).planned(self.plans, batch.behaviour, now_s)
        fed = self.vetted.within(self.model)
        window, has_new_step = window.sharing(fed, self.vetted.steps, now_s)
        search = self.search or has_new_step
        diagnosis = solve(window, fed, now_s, search=search, may_cut=True, may_learn=self.may_learn)
        fit, estimate = diagnosis.fit, diagnosis.estimate_at(now_s)
        basis = observability.rtn_basis(fit.linear.trajectory, now_s)
        indices = observability.indices(fit, basis, observability.RTN_NAMES, now_s - window_s)
        solution = self.products.solution(fit, estimate, self.products.time, "GCRF", indices)
        self.residuals = packed(fit, self.products.time, now_s)
        if fault := fault_of(fit, has_history=window.has_slid):
            solution.converged, solution.errors = False, network_errors(fit.arc.model, {})
            return Outcome(replace(batch, window=window), [solution], None, fault)

        events, last_id = confirmed(diagnosis, batch.last_event_id)
        events = with_early_burns(events, self.plans)
        maneuvers, standing = announcements(self.products, diagnosis.for_burns, events, batch.maneuvers)
        links, thrust_noise_m2_s3 = updated_records(batch.links, fit), _thrust_noise_m2_s3(diagnosis)
        behaviour = replace(batch.behaviour, log=batch.behaviour.log.after(fit, events))
        expected = expectation(behaviour, self.plans, events, now_s, thrust_noise_m2_s3)
        outlook = Outlook(fit.arc.model, estimate, expected)
        ahead = look_ahead(self.products, outlook, fit.arc.thrusts(fit.parameters), self.active)
        model, newest = fit.arc.model, open_event(fit)
        live = {name: record for name, record in links.items() if not record.is_silent(now_s)}
        solution.errors = network_errors(model, detectable_m_s(model, fit.at_end, live))
        undecided_from_s = min(batch.undecided_from_s, now_s) if diagnosis.alternatives else math.inf
        about_events = check_events(diagnosis, [*window.set_up_faults, *events], now_s - undecided_from_s)
        about_sigmas, notice = check_sigmas(model, now_s, batch.notice, self.active, about_events)
        # Just after a burn, predictions days ahead swing too much to raise or clear anything.
        unsettled = isinstance(newest, Burn) and not newest.as_planned and now_s - newest.latest_s < HOUR_S
        about_calibrators = calibrators.check(model, self.vetted.lapses, self.active)
        conditions = [
            *self._observability(fit, solution.observability[:6], links, window_s),
            *silent_links(links, now_s, self.model.sky.leap_seconds, self.heard_s),
            *check_links(fit, self.active),
            *about_sigmas,
            *about_events,
            *about_calibrators,
            *self._about_burns(behaviour, standing),
            *(self._held(box.ALARMS) if unsettled else ahead.conditions),
        ]
        refuted_guess = window.refuted_by(fit)
        revised = (
            newest is not None
            or has_new_step
            or len(events) != len(window.events)
            or fit.arc.start_s > window.prior.time_s
        )
        # Slide now as far as the next refresh will need.
        to_s = now_s - max(window_s - settings.refresh_minutes * MINUTE_S, window_s / 2)
        window = mirror.slid(window, diagnosis, events, to_s)
        report = BatchReport(
            event_s=newest.start_s if newest and not (goes_as_foreseen(newest) and newest.latest_s < now_s) else None,
            ambiguous=bool(diagnosis.alternatives),
            knows_more=revised or refuted_guess or any(each.key not in self.active for each in about_calibrators),
            errors_changed=model.learnt is not self.model.learnt or len(fit.arc.calibration) > 0,
            rejects_newest=bool(fit.rejected[fit.arc.samples.time_s == now_s].any()),
            thrust_noise_m2_s3=thrust_noise_m2_s3,
            settling=window.is_settling(model),
            lost=is_lost(fit),
            mirror_m=diagnosis.mirror_m,
            curved=diagnosis.is_curved,
        )
        solved = Solved(
            outlook, ahead.orbit, conditions, report, refuted_guess, _sightings(diagnosis), diagnosis, events
        )
        messages = [solution, self.products.biases(fit.arc.model, estimate), *ahead.messages, *maneuvers]
        if behaviour.thrusters or batch.behaviour.thrusters:  # one empty list says that the last has gone
            messages.append(calibration(self.products, behaviour))
        return Outcome(
            BatchState(window, model.learnt, links, standing, last_id, notice, undecided_from_s, behaviour),
            messages,
            solved,
        )

    def _about_burns(self, behaviour: Behaviour, maneuvers: Mapping[int, Maneuver]) -> list[Condition]:
        leap_seconds, degraded = self.model.sky.leap_seconds, self._held(["thruster_degraded"])
        return [
            *thrusters.check_burns(list(maneuvers.values()), self.filtered.time_s, leap_seconds),
            *thrusters.check_thrusters(behaviour, [each.subject for each in degraded]),
            *thrusters.check_habits(behaviour, leap_seconds),
        ]

    def _held(self, names: Collection[str]) -> list[Condition]:
        return [condition for condition in self.active.values() if condition.name in names]

    def _observability(
        self, fit: Fit, indices: Sequence[Observability], links: Mapping[str, LinkRecord], window_s: float
    ) -> list[Condition]:
        """The alarm, or else the forecast of it. Each of the orbit's indices is given its alarm level."""
        found, limit_m = np.array([each.log10_f2 for each in indices]), self.model.config.alarms.position_sigma_m
        now, levels = observability.check(fit, found, links, window_s, ("observability", None) in self.active)
        for each, level in zip(indices, levels, strict=False):
            each.alarm_log10_f2 = level
        return now or forecast(fit, links, window_s, limit_m, self.active.get(("observability_forecast", None)))


def expectation(
    behaviour: Behaviour, plans: Sequence[Plan], events: Sequence[Event], now_s: float, thrust_noise_m2_s3: float
) -> Expected:
    """The burns still to be flown, and the noise of one that may be going on."""
    thrust_noise = now_s, now_s + _LONGEST_THRUST_S, thrust_noise_m2_s3
    return replace(behaviour.expected(plans, events, now_s), thrust_noise=thrust_noise)


def _sightings(diagnosis: Diagnosis) -> list[Sighting]:
    fits = diagnosis.fit, *diagnosis.alternatives
    found = (each for fit in reversed(fits) for each in sightings(fit, fit.events))
    return list({(each.step.fault.station, each.step.fault.start_s): each for each in found}.values())[::-1]


def _thrust_noise_m2_s3(diagnosis: Diagnosis) -> float:
    """Enough for a burn of unknown length to do as much again."""
    burn = open_event(diagnosis.fit)
    if not isinstance(burn, Burn) or burn.as_planned or burn.latest_s < diagnosis.fit.arc.end_s:
        return 0.0
    return float(np.sum(burn.delta_v_rtn_m_s**2) / (burn.latest_s - burn.earliest_s))
