"""What the network hands to a track, and how a track's model takes it up."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from tracker.astro.timescales import DAY_S
from tracker.detection import shared_steps
from tracker.detection.shared_steps import Step
from tracker.error_model.learnt import Learnt
from tracker.error_model.settings import shares_a_constant
from tracker.estimation.arc import Arc
from tracker.estimation.estimate import Estimate
from tracker.estimation.linearisation import Linearisation
from tracker.estimation.model import Model
from tracker.estimation.normal_points import Groups
from tracker.estimation.samples import Samples
from tracker.measurements.observation import Link
from tracker.monitoring.alarms import Condition
from tracker.tracking.network.errors_alone import unseen_orbit

_REACH_S = 14 * DAY_S
"""A new track starts from the calibration of this long before it."""


@dataclass(frozen=True, slots=True)
class Vetted:
    """The calibration of some span of time. `samples` count their links within `links`."""

    links: Sequence[Link] = ()
    samples: Samples = field(default_factory=Samples.none)
    learnt: Learnt = field(default_factory=Learnt)
    sizes: Mapping[str, float] = field(default_factory=dict)
    """Of the errors, as the network allows for them."""
    steps: Sequence[Step] = ()
    lapses: Sequence[Condition] = ()
    """The network's alarms about calibrators that are not calibrating."""

    def admitted(self, model: Model, own: Sequence[Link] = ()) -> Model:
        """The model with any more links that can calibrate its own, or those. Each can help through the others."""
        heard = [self.links[k] for k in np.unique(self.samples.link)]
        useful = [link for link in heard if link.clock_signs or shares_a_constant(model.config, link)]
        if not (new := [link for link in useful if link not in model.network.index]):
            return model
        clocks = {station for link in useful for station in link.clock_signs}
        rangers = {station for link in useful for station in link.ranging_shares}
        if not any(
            clocks & {*link.clock_signs} or rangers & {*link.ranging_shares} for link in (*model.own_links, *own)
        ):
            return model
        return model.with_links([*model.links, *new], model.learnt.beside(self.learnt))

    def within(self, model: Model) -> Model:
        """The model, with the samples of its links."""
        if not model.given.any():
            return model
        link = np.array([model.network.index.get(each, -1) for each in self.links], np.int64)[self.samples.link]
        return model.with_calibration(replace(self.samples, link=link)[link >= 0])


Source = Callable[[float, float], Vetted]
"""Gives the calibration after one time and up to another."""


def uncalibrated(_start_s: float, _stop_s: float) -> Vetted:
    return Vetted()


def primed(source: Source, model: Model, own: Sequence[Link], prior: Estimate) -> tuple[Model, Estimate]:
    """A new track's model and prior, with what the calibration before its first observation has shown."""
    vetted = source(prior.time_s - _REACH_S, prior.time_s)
    model = vetted.admitted(model, own)
    if not len((fed := vetted.within(model)).calibration):
        return model, prior
    fed = fed.with_learnt(msgspec.structs.replace(fed.learnt, values=dict(vetted.sizes)))
    first = unseen_orbit(fed, float(fed.calibration.time_s[0]) - 1.0).conformed(fed)
    faults = [step.fault for step in shared_steps.missing(fed, (), vetted.steps, first.time_s)]
    arc = Arc(fed, first, Samples.none(), faults, prior.time_s)
    linear = Linearisation(arc, Groups.for_arc(arc), arc.guess(first.dynamic))
    known = linear.estimate_at(linear.solve(arc.samples.kept), prior.time_s)
    return model, known.errors.conformed(model).with_orbit(prior)
