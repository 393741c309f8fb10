"""Fitting all of a satellite's observations, on an arc that grows piece by piece."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from tracker.arrays import Flags
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, HOUR_S, seconds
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
from tracker.estimation.model import Model
from tracker.estimation.normal_points import Groups
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Observation
from tracker.studies.counted_phases import counted_phases
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.ambiguity import ranges
from tracker.tracking.ambiguity.phases import Slips
from tracker.tracking.batch.solving import solve
from tracker.tracking.batch.window import Window
from tracker.tracking.network.vetted import Source, primed
from tracker.tracking.start import mirror, seeding

LONGEST_SPAN_S = 31 * DAY_S
_GROWTH_S, _GROWTH_COUNT = 6 * HOUR_S, 20


@dataclass(slots=True)
class GrowingFit:
    """Each burn is found while the orbit before it is still right. The arc reaches to `epoch_s` as well."""

    sky: Sky
    plans: Sequence[Plan]
    epoch_s: float
    calibration: Source
    progress: Callable[[int], None]
    about_cycles: list[str] = field(default_factory=list)
    """What the last fit has to tell the user of its phase delays."""

    def solve(self, config: Config, observations: Sequence[Observation]) -> Diagnosis:
        """For one satellite's observations in order of time."""
        satellite, links = observations[0].satellite, sorted({observation.link for observation in observations})
        model = Model(config, satellite, self.sky, links, Learnt().hearing(observations))
        start_s = min(seconds(observations[0].time_ns), self.epoch_s)
        end_s = max(seconds(observations[-1].time_ns), self.epoch_s)
        if end_s - start_s > LONGEST_SPAN_S:
            raise InputError(
                f"{satellite}: the observations span {(end_s - start_s) / DAY_S:.0f} days, and one"
                f" fit takes up to {LONGEST_SPAN_S / DAY_S:.0f}; use `kods replay`, or less data"
            )
        observations, slips, self.about_cycles = counted_phases(config, self.sky, observations, self.plans)
        try:
            model, prior = primed(self.calibration, model, links, seeding.configured(model, start_s))
            return self._grown(model, prior, observations, slips, end_s)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise InputError(f"{satellite}: no orbit fits the observations ({error}); check the first guess") from None

    def _grown(
        self, model: Model, prior: Estimate, observations: Sequence[Observation], slips: Slips, end_s: float
    ) -> Diagnosis:
        window, latest = Window.opening(model, prior), prior
        for piece in _pieces(observations, slips):
            until_s = end_s if piece[-1] is observations[-1] else seconds(piece[-1].time_ns)
            vetted = self.calibration(window.prior.time_s, until_s)
            model = vetted.admitted(model)
            samples = Samples.of(_whole(model, latest.conformed(model), piece), model.network, slips)
            # Later observations are let in as they prove to fit. The first have only each other to go by.
            kept = np.zeros(len(samples), np.bool_) if len(window.samples) else ~_wild(model, prior, samples)
            window = window.extended(model, [samples.judged(kept)]).planned(self.plans, Behaviour(), until_s)
            fed = vetted.within(model)
            window, _ = window.sharing(fed, vetted.steps, until_s)
            diagnosis = solve(window, fed, until_s)
            fit = diagnosis.fit
            window = window.after(fit, fit.events)
            model, latest = model.with_learnt(fit.arc.model.learnt), fit.at_end
            self.progress(len(piece))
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
