"""One batch solution of all of a satellite's observations."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from tracker.arrays import Flags
from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S, nanoseconds, seconds
from tracker.config.root import Config
from tracker.detection.diagnosis import Diagnosis
from tracker.error_model.learnt import Learnt
from tracker.errors import InputError
from tracker.estimation.arc import Arc
from tracker.estimation.editing import spikes
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Plan
from tracker.estimation.expected import Expected
from tracker.estimation.kalman import Filter
from tracker.estimation.learning import relearnt
from tracker.estimation.linearisation import Linearisation
from tracker.estimation.model import ORBIT_NAMES, Model
from tracker.estimation.normal_points import Groups
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Observation
from tracker.messages import Biases, Maneuver, Solution
from tracker.monitoring import observability
from tracker.monitoring.event_alarms import check_events, confirmed
from tracker.monitoring.links import updated_records
from tracker.monitoring.quality import check_links, fault_of
from tracker.monitoring.sensitivity import detectable_m_s
from tracker.monitoring.sigmas import Notice, check_sigmas
from tracker.studies.counted_phases import counted_phases
from tracker.studies.survey import Survey, Wanted, survey
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.ambiguity import ranges
from tracker.tracking.ambiguity.phases import Slips
from tracker.tracking.batch.solving import solve
from tracker.tracking.batch.window import Window
from tracker.tracking.products.building import Products
from tracker.tracking.products.maneuvers import announcements
from tracker.tracking.products.network_errors import network_errors
from tracker.tracking.start import mirror, seeding
from tracker.tracking.start.first_guess import first_guess

LONGEST_SPAN_S = 31 * DAY_S
_GROWTH_S, _GROWTH_COUNT = 6 * HOUR_S, 20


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
) -> Fitted:
    """For one satellite's observations in order of time: at the first guess's time if it has one, else at the last."""
    satellite, last_ns = observations[0].satellite, observations[-1].time_ns
    epoch_s = first_guess(config.satellites[satellite], sky, seconds(last_ns)).time_s
    products = Products(sky, satellite, sky.leap_seconds.format(last_ns))

    def solved(config: Config, observations: Sequence[Observation]) -> Diagnosis:
        return _solved(config, sky, observations, plans, epoch_s, progress)

    if wanted is None or not (wanted := wanted.among(observations)).stations:
        return _report(solved(config, observations), products, epoch_s, frame)
    surveyed = survey(wanted, config, observations, solved)
    return _report(surveyed.diagnosis, products, epoch_s, frame, surveyed)


def _solved(
    config: Config,
    sky: Sky,
    observations: Sequence[Observation],
    plans: Sequence[Plan],
    epoch_s: float,
    progress: Callable[[int], None],
) -> Diagnosis:
    satellite, links = observations[0].satellite, sorted({observation.link for observation in observations})
    model = Model(config, satellite, sky, links, Learnt().hearing(observations))
    start_s, end_s = min(seconds(observations[0].time_ns), epoch_s), max(seconds(observations[-1].time_ns), epoch_s)
    if end_s - start_s > LONGEST_SPAN_S:
        raise InputError(
            f"{satellite}: the observations and the first guess span {(end_s - start_s) / DAY_S:.0f} days, and one fit"
            f" takes up to {LONGEST_SPAN_S / DAY_S:.0f}; use `kods replay`, or less data"
        )
    observations, slips, about_cycles = counted_phases(config, sky, observations, plans)
    try:
        return _grown(model, seeding.configured(model, start_s), observations, slips, plans, end_s, progress)
    except (ArithmeticError, np.linalg.LinAlgError) as error:
        raise InputError(f"{satellite}: no orbit fits the observations ({error}); check the first guess") from None


def _grown(
    model: Model,
    prior: Estimate,
    observations: Sequence[Observation],
    slips: Slips,
    plans: Sequence[Plan],
    end_s: float,
    progress: Callable[[int], None],
) -> Diagnosis:
    """The arc grows piece by piece, so that each burn is found while the orbit before it is still right."""
    window, latest = Window.opening(model, prior), prior
    for piece in _pieces(observations, slips):
        samples = Samples.of(_whole(model, latest, piece), model.network, slips)
        # Later observations are let in as they prove to fit. The first have only each other to go by.
        kept = np.zeros(len(samples), np.bool_) if len(window.samples) else ~_wild(model, prior, samples)
        until_s = end_s if piece[-1] is observations[-1] else float(samples.time_s[-1])
        diagnosis = solve(
            window.extended(model, [samples.judged(kept)]).planned(plans, Behaviour(), until_s), model, until_s
        )
        fit = diagnosis.fit
        window = window.after(fit, fit.events)
        model, latest = fit.arc.model, fit.at_end
        progress(len(piece))
    if fit.converged and model.learnt.last_s not in (None, end_s):
        return mirror.with_mirrors(Diagnosis(relearnt(fit), diagnosis.alternatives))
    return diagnosis


def _pieces(observations: Sequence[Observation], slips: Slips) -> Iterator[list[Observation]]:
    """They are shorter after a slip, where a burn shows only by degrees and could be learnt as an error."""
    piece: list[Observation] = []
    slips_ns = {time_ns for _, time_ns in slips} - {observations[0].time_ns}
    slipped_s = -np.inf
    for time_ns, epoch in groupby(observations, lambda observation: observation.time_ns):
        slipped_s = seconds(time_ns) if time_ns in slips_ns else slipped_s
        growth_s = HOUR_S if seconds(time_ns) - slipped_s < _GROWTH_S else _GROWTH_S
        if len(piece) >= _GROWTH_COUNT and seconds(time_ns - piece[0].time_ns) >= growth_s:
            yield piece
            piece = []
        piece += epoch
    yield piece


def _whole(model: Model, estimate: Estimate, observations: list[Observation]) -> list[Observation]:
    """With ambiguous ranges resolved."""
    kalman, expected, result = Filter(model), Expected(), []
    for observation in observations:
        if observation.modulus:
            estimate = kalman.predicted(estimate, expected, seconds(observation.time_ns))
        if (whole := ranges.resolved(model, estimate, observation)) is None:
            raise InputError(ranges.doubt(observation))
        result.append(whole)
    return result


def _wild(model: Model, prior: Estimate, samples: Samples) -> Flags:
    """Observations that stand out even against the first guess, and could throw the first iteration far off."""
    arc = Arc(model, prior, samples, (), float(samples.time_s[-1]))
    linear = Linearisation(arc, Groups.for_arc(arc), arc.guess(prior.mean))
    return spikes(samples.link, linear.residual / linear.sigma, len(model.links))


def _report(
    diagnosis: Diagnosis, products: Products, epoch_s: float, frame: str | None, surveyed: Survey | None = None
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
    found = [*check_links(fit, ()), *check_events(diagnosis, events, np.inf, np.inf)]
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
