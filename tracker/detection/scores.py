"""How probable a fit is, with its events. A score is minus twice a log probability, so lower is better."""

import numpy as np

from tracker.detection import fault_search, set_up_search
from tracker.estimation.batch import Fit
from tracker.estimation.events import Burn, Event, Fault

EVENT_PENALTY = 30.0
"""The prior odds against an event at any one of the times tried."""
SLIGHT_PENALTY = 70.0
"""Weather and small force errors have long tails, and can pass for a slight event. A real one soon outgrows this."""
_MISS_PENALTY = 10.0
_MIMIC_PENALTY = 14.0
"""A burn pays about this much for its other parameters. A step must not lead by that alone, since burns are usual."""


def score(fit: Fit) -> float:
    return plain_score(fit) + SLIGHT_PENALTY * sum(is_slight(fit, event) for event in fit.events)


def plain_score(fit: Fit) -> float:
    """Without the odds against slight events. They guard against seeing an event in noise, and favour no cause."""
    return fit.deviance + sum(_penalty(fit, event) for event in fit.events) if fit.converged else np.inf


def kicks(fit: Fit) -> bool:
    """Whether the satellite is known to give itself slight kicks. Another is then no stranger than any burn."""
    burns = (event for event in fit.events if isinstance(event, Burn) and not event.is_notable)
    return any(burn.confirmed or burn.foreseen for burn in burns)


def _penalty(fit: Fit, event: Event) -> float:
    if isinstance(event, Burn) and event.as_planned:
        return _MISS_PENALTY * event.missed
    rarity = fault_search.penalty(event) + set_up_search.penalty(fit, event) if isinstance(event, Fault) else 0.0
    return EVENT_PENALTY + rarity + _MIMIC_PENALTY * mimics_a_burn(fit, event)


def mimics_a_burn(fit: Fit, event: Event) -> bool:
    """A burn steps every rate at once. Only its curve over the next hours tells it from a fault that does the same."""
    links = fit.arc.model.links
    if not (isinstance(event, Fault) and event.cause == "step" and event.signs(links).all()):
        return False
    return all(link.unit.symbol.endswith("/s") for link in links)


def is_slight(fit: Fit, event: Event) -> bool:
    if isinstance(event, Fault):
        return fault_search.is_slight(fit, event)
    return not (event.is_notable or event.as_planned or kicks(fit))
