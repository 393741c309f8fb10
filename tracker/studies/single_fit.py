"""One batch solution of all of a satellite's observations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, nanoseconds, seconds
from tracker.config.root import Config
from tracker.detection.diagnosis import Diagnosis
from tracker.estimation.events import Plan
from tracker.estimation.model import ORBIT_NAMES
from tracker.measurements.observation import Observation
from tracker.messages import Biases, Maneuver, Solution
from tracker.monitoring import calibrators, observability
from tracker.monitoring.alarms import Condition
from tracker.monitoring.event_alarms import check_events, confirmed
from tracker.monitoring.links import updated_records
from tracker.monitoring.quality import check_links, fault_of
from tracker.monitoring.sensitivity import detectable_m_s
from tracker.monitoring.sigmas import Notice, check_sigmas
from tracker.studies.growing_fit import LONGEST_SPAN_S, GrowingFit
from tracker.studies.survey import Survey, Wanted, survey
from tracker.tracking.batch.window import Window
from tracker.tracking.network.vetted import Source, uncalibrated
from tracker.tracking.products.building import Products
from tracker.tracking.products.maneuvers import announcements
from tracker.tracking.products.network_errors import network_errors
from tracker.tracking.start import mirror, seeding
from tracker.tracking.start.first_guess import first_guess


@dataclass(frozen=True, slots=True)
class Fitted:
    """The biases are those at the last observation."""

    solution: Solution
    biases: Biases
    maneuvers: list[Maneuver]
    cautions: list[str]


def fit_all(
    config: Config,
    sky: Sky,
    observations: Sequence[Observation],
    plans: Sequence[Plan] = (),
    frame: str | None = None,
    progress: Callable[[int], None] = lambda _: None,
    wanted: Wanted | None = None,
    calibration: Source = uncalibrated,
) -> Fitted:
    """For one satellite's observations in order of time: at the first guess's time if one arc can reach it.

    Otherwise it is at the last observation.
    """
    satellite, last_ns = observations[0].satellite, observations[-1].time_ns
    epoch_s, about_epoch = _epoch_s(config, sky, observations)
    products = Products(sky, satellite, sky.leap_seconds.format(last_ns))
    growing, surveyed = GrowingFit(sky, plans, epoch_s, calibration, progress), None
    if wanted is not None and (wanted := wanted.among(observations)).stations:
        surveyed = survey(wanted, config, observations, growing.solve)
    diagnosis = surveyed.diagnosis if surveyed else growing.solve(config, observations)
    lapses = calibration(diagnosis.fit.arc.end_s, diagnosis.fit.arc.end_s).lapses
    fitted = _report(diagnosis, products, epoch_s, frame, surveyed, lapses)
    fitted.cautions.extend([*about_epoch, *growing.about_cycles])
    return fitted


def _epoch_s(config: Config, sky: Sky, observations: Sequence[Observation]) -> tuple[float, list[str]]:
    """With what the user must be told of it."""
    first_s, last_s = seconds(observations[0].time_ns), seconds(observations[-1].time_ns)
    guess_s = first_guess(config.satellites[observations[0].satellite], sky, last_s).time_s
    guess = f"The first guess is for {sky.leap_seconds.format_s(guess_s)}"
    if max(last_s, guess_s) - min(first_s, guess_s) > LONGEST_SPAN_S:
        most = f"one fit spans at most {LONGEST_SPAN_S / DAY_S:.0f} days"
        return last_s, [f"{guess}, and {most}, so the solution is at the last observation."]
    if (apart_s := max(first_s - guess_s, guess_s - last_s)) > seeding.FRESH_S:
        apart = f"{apart_s / DAY_S:.0f} days from the nearest observation"
        return guess_s, [f"{guess}, so the solution is {apart}. It is wrong if an unplanned burn lies between."]
    return guess_s, []


def _report(
    diagnosis: Diagnosis,
    products: Products,
    epoch_s: float,
    frame: str | None,
    surveyed: Survey | None,
    lapses: Sequence[Condition],
) -> Fitted:
    fit, model, sky = diagnosis.fit, diagnosis.fit.arc.model, products.sky
    estimate, end = diagnosis.estimate_at(epoch_s), diagnosis.estimate_at(fit.arc.end_s)
    if surveyed:
        estimate, end = surveyed.freed.included_in(estimate), surveyed.freed.included_in(end)
    if frame:
        basis, names = observability.basis(fit.linear.trajectory, epoch_s, from_gcrf(sky, frame, epoch_s)), ORBIT_NAMES
    else:
        basis, names = observability.rtn_basis(fit.linear.trajectory, epoch_s), observability.RTN_NAMES
    indices = observability.indices(fit, basis, names, -np.inf)
    epoch = sky.leap_seconds.format(nanoseconds(epoch_s))
    solution = products.solution(fit, estimate, epoch, frame or "GCRF", indices)
    events, _ = confirmed(diagnosis, 0)
    solution.errors = network_errors(model, detectable_m_s(model, fit.at_end, updated_records({}, fit)))
    found = [
        *check_links(fit, ()),
        *check_events(diagnosis, events, np.inf, np.inf),
        *calibrators.check(model, lapses, ()),
    ]
    conditions = [*check_sigmas(model, fit.arc.end_s, Notice(), (), found)[0], *found]
    flags = {each.name for each in conditions if each.name != "wrong_sigmas" or each.flagged}
    cautions = [condition.message for condition in conditions]
    if fault := fault_of(fit, has_history=False):
        flags.add("batch_failed")
        cautions.append(f"Do not use this orbit. {fault}")
    if surveyed:
        solution.station_corrections = surveyed.corrections
        flags |= set() if surveyed.settled else {"batch_failed"}
        cautions += surveyed.cautions
    solution.converged = not flags & {"batch_failed", "model_misfit"}
    if stale := sky.staleness(fit.arc.end_s):
        flags.add("stale_tables")
        cautions.append(f"Inertial positions may be metres off, since {stale}.")
    if diagnosis.mirrors:
        cautions.append(mirror.caution(diagnosis))
    if diagnosis.alternatives or diagnosis.mirrors:
        flags.add("in_question")
    solution.flags = tuple(sorted(flags))
    if Window.opening(model, seeding.configured(model, fit.arc.start_s)).refuted_by(fit):
        cautions.append(seeding.REFUTED)
    for_burns = diagnosis.for_burns.widened(surveyed.freed.spread) if surveyed else diagnosis.for_burns
    maneuvers, _ = announcements(products, for_burns, events, {})
    return Fitted(solution, products.biases(model, end), maneuvers, cautions)
