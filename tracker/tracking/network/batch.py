"""The network's own batch: the stations' errors from calibrators and direct measurements, over a sliding window."""

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Flags
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.detection import shared_steps
from tracker.detection.calibrator_search import Finding, search, tolerances
from tracker.detection.fault_search import is_from_the_start
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit, fit_arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.learning import is_due, relearnt
from tracker.estimation.model import GATE_SIGMAS, Model
from tracker.estimation.samples import Samples
from tracker.monitoring.quality import locked_out
from tracker.tracking.network.errors_alone import errors_at, unseen_orbit
from tracker.tracking.network.findings import Departure, Findings

_MOST_FINDINGS = 4
_YOUNG_S = 3 * HOUR_S
"""Until the errors have been watched for so long they are learnt first, or they would pass for events."""
_LEARNING_EPOCHS = 30
"""Fewer may happen to be calm, and would then shut out the next. The usual wander is allowed for meanwhile."""
_RETURN_S, _RETURN_EPOCHS, _RETURN_SHARE = 3 * HOUR_S, 3, 0.9
"""A calibrator that has departed must fit for this long. One that swings about its file passes through it sooner."""


class NetworkBatch:
    """`samples` are all in the window, with `kept` for those that the last fit used."""

    def __init__(self, model: Model, findings: Findings, prior: Estimate | None = None) -> None:
        self.model, self.findings, self.prior = model, findings, prior
        """The prior sums up what has left the window. It is None until something has."""
        self.samples = Samples.none()
        self.fit: Fit | None = None
        self.in_question: Finding | None = None

    @property
    def start_s(self) -> float:
        return self.prior.time_s if self.prior else -np.inf

    def vetted(self) -> Samples:
        """Those that the tracks may use."""
        used, doubt = self.samples.kept, self.in_question
        if doubt:
            used = used & ~((doubt.links[self.samples.link] != 0) & (self.samples.time_s >= doubt.start_s))
        return self.samples[used]

    def use(self, model: Model) -> None:
        """One that has the same links first."""
        if self.in_question:
            more = len(model.links) - len(self.in_question.links)
            self.in_question = self.in_question._replace(links=np.pad(self.in_question.links, (0, more)))
        self.model = model

    def refresh(self, fresh: Samples) -> Samples:
        """Take more, and slide. Returns the vetted ones that have left the window."""
        # They are let in as they prove to fit. The first have only each other to go by.
        fresh = fresh.judged(np.full(len(fresh), not (self.prior or len(self.samples))))
        self.samples = Samples.merged([self.samples, fresh.split(self.start_s)[1]])
        if not len(self.samples):
            return self.samples
        self._take_back_returned()
        fit, self.in_question = self._fitted(), None
        if is_young := fit is not None and self.model.learnt.span_s < _YOUNG_S and _can_learn(fit):
            fit = self._learnt(fit)
        for _ in range(_MOST_FINDINGS):
            if not (fit and (finding := search(fit))):
                break
            if not finding.certain:
                self.in_question = finding
                break
            self._settle(fit, finding)
            fit = self._fitted()
        # What is in question must not be learnt as an error, unless it has stayed in question for long.
        if fit and not is_young and not (self.in_question and self.in_question.start_s > fit.arc.end_s - DAY_S):
            if (stuck := locked_out(fit)).any():
                fit = self._learnt(fit, stuck)
            elif _can_learn(fit):
                fit = self._learnt(fit)
        self.fit = fit
        return self._slide(fit)

    def _fitted(self) -> Fit | None:
        """Of all but those of calibrators that have departed."""
        model, within = self.model, ~self.findings.departed(self.samples, self.model.links)
        self.samples = self.samples.judged(self.samples.kept & within)
        if not len(samples := self.samples[within]):
            return None
        prior = self.prior or unseen_orbit(model, float(samples.time_s[0]) - 1.0).conformed(model)
        faults = [step.fault for step in shared_steps.missing(model, (), self.findings.steps, prior.time_s)]
        return self._note(fit_arc(Arc(model, prior, samples, faults, float(samples.time_s[-1])), prior.dynamic))

    def _learnt(self, fit: Fit, afresh: Flags | None = None) -> Fit:
        fit = relearnt(fit, afresh)
        self.model, self.prior = fit.arc.model, self.prior and fit.arc.prior
        return self._note(fit)

    def _note(self, fit: Fit) -> Fit:
        self.samples.kept[~self.findings.departed(self.samples, self.model.links)] = fit.step.used
        return fit

    def _settle(self, fit: Fit, finding: Finding) -> None:
        findings, now_s = self.findings, fit.arc.end_s
        if finding.fault is None:
            departure = Departure(finding.calibrator, finding.start_s, now_s, finding.size)
            self.findings = replace(findings, departures=(*findings.departures, departure))
            return
        step = shared_steps.sighted(fit, finding.fault)
        fault = replace(step.fault, from_the_start=is_from_the_start(fit.arc, step.fault))
        self.findings = replace(findings, steps=(*findings.steps, replace(step, fault=fault)))
        self.samples.kept[(finding.links[self.samples.link] != 0) & (self.samples.time_s >= fault.start_s)] = False

    def _take_back_returned(self) -> None:
        self.findings = replace(self.findings, departures=tuple(map(self._ended, self.findings.departures)))

    def _ended(self, departure: Departure) -> Departure:
        model, links = self.model, np.array([link.calibrator == departure.calibrator for link in self.model.links])
        samples = self.samples[links[self.samples.link] & (self.samples.time_s > departure.found_s)]
        epochs_s = np.unique(samples.time_s)
        if departure.stop_s < np.inf or len(epochs_s) < _RETURN_EPOCHS or epochs_s[-1] - epochs_s[0] < _RETURN_S:
            return departure
        from_s = float(min(epochs_s[-1] - _RETURN_S, epochs_s[-_RETURN_EPOCHS]))
        recent, estimate = samples[samples.time_s >= from_s], self.estimate_at(float(epochs_s[-1]))
        limits = np.hypot(
            GATE_SIGMAS * np.sqrt(estimate.bias_variances(model) + model.total_sigmas**2), tolerances(model)
        )
        limits = np.minimum(limits, max(departure.size / 2, 1.0) * tolerances(model))
        fits = np.abs(recent.value - estimate.biases(model)[recent.link]) < limits[recent.link]
        return replace(departure, stop_s=from_s) if fits.mean() >= _RETURN_SHARE else departure

    def estimate_at(self, time_s: float) -> Estimate:
        """Of the errors, at or after the newest observation that was used."""
        known = self.fit.at_end if self.fit else self.prior or unseen_orbit(self.model, time_s)
        return errors_at(self.model, known, max(time_s, known.time_s))

    def _slide(self, fit: Fit | None) -> Samples:
        """By the time of the calibrators' own observations, so that a satellite's wrong time tags cannot move it."""
        model = self.model
        to_s = float(self.samples.time_s[-1]) - model.config.estimation.window_hours * HOUR_S
        if self.samples.time_s[0] > to_s:
            return self.samples[:0]
        known = fit.cut(to_s)[0] if fit else self.prior
        self.prior = errors_at(model, known if known and known.time_s <= to_s else unseen_orbit(model, to_s), to_s)
        gone, (old, self.samples) = self.vetted().split(to_s)[0], self.samples.split(to_s)
        self.findings = self.findings.with_outliers(old[~self.findings.departed(old, model.links)], model.links)
        return gone


def _can_learn(fit: Fit) -> bool:
    return len(np.unique(fit.arc.samples.time_s)) >= _LEARNING_EPOCHS and is_due(fit)
