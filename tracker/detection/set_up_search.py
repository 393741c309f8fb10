"""Finding the mistake in the set-up that best explains what a fit leaves: late time tags, or wrong bias priors.

A station in the wrong place shows as the second. Either would otherwise be taken for a string of burns.
"""

import numpy as np

from tracker.arrays import Floats
from tracker.detection.evidence import Evidence
from tracker.estimation.batch import Fit
from tracker.estimation.events import Event, Fault

_LATENESS_S = np.array([0.03, 1.0, 30.0, 1000.0])
"""Each is tried as the prior sigma of a station's time-tag error."""
_LOOSENINGS_M = np.geomspace(1.0, 1e6, 11).astype(float)
_COARSE_ONSETS = 6
_CHANGED_TAGS_PENALTY = 20.0
"""For some minutes, tags that turn late look just like a step of the clock, which is far more common."""


def best(evidence: Evidence) -> list[tuple[Fault, float]]:
    """The likeliest of each sort, with their gains."""
    arc = evidence.fit.arc
    at_the_start = len(arc.model.links) > 1 and arc.unobserved_biases.all()
    return [time_tags(evidence), *([loose_biases(evidence)] if at_the_start else [])]


def penalty(fit: Fit, fault: Fault) -> float:
    changed = fault.cause == "time_tags" and fault.start_s > fit.arc.samples.time_s[0]
    return _CHANGED_TAGS_PENALTY * changed


def replaces(new: Event, old: Event) -> bool:
    """Biases that are all loose leave nothing for a fault from the start to explain."""
    return (
        isinstance(new, Fault)
        and isinstance(old, Fault)
        and new.widens_priors
        and old.cause in ("step", "biases")
        and old.start_s <= new.start_s
    )


def time_tags(evidence: Evidence) -> tuple[Fault, float]:
    """A late tag puts each value off by its own rate times the lateness."""
    linear, stations, onsets_s = evidence.linear, evidence.fit.arc.model.network.stations, evidence.onsets_s
    errors, times_s = evidence.fit.arc.model.errors, linear.groups.time_s
    # Tags that are all late alike fit an orbit that is late, and nothing in the observations can show that.
    by_tags = (errors.by_tags(linear.by_errors) * ~errors.in_every_link).T

    def likeliest(sites: range, starts_s: Floats) -> tuple[int, Fault, float]:
        columns = by_tags[sites, None] * (times_s >= starts_s[:, None])
        weighed = evidence.weigh(columns.reshape(-1, 1, len(times_s)), _LATENESS_S)
        gains = weighed.gain - np.tile(_CHANGED_TAGS_PENALTY * (starts_s > onsets_s[0]), len(sites))
        k = int(gains.argmax())
        site, start_s = sites[k // len(starts_s)], float(starts_s[k % len(starts_s)])
        sizes = float(weighed.sigma[k]), 0.0, float(weighed.estimate[k, 0])
        return site, Fault(start_s, stations[site], None, *sizes, cause="time_tags"), float(gains[k])

    coarse = -np.unique(np.geomspace(2, len(onsets_s) + 1, _COARSE_ONSETS).round().astype(int)).clip(1, len(onsets_s))
    site, fault, gain = likeliest(range(len(stations)), onsets_s[coarse])
    return likeliest(range(site, site + 1), onsets_s)[1:] if gain > 0 else (fault, gain)


def loose_biases(evidence: Evidence) -> tuple[Fault, float]:
    """For a window that holds the track's first observations."""
    arc, groups = evidence.fit.arc, evidence.linear.groups
    model = arc.model
    columns = model.per_metre[:, None] * (groups.link == np.arange(len(model.links))[:, None])
    weighed = evidence.weigh(np.asarray(columns[None], float), _LOOSENINGS_M)
    earlier_m = [event.step_sigma for event in arc.events if isinstance(event, Fault) and event.widens_priors]
    fault = Fault(
        float(evidence.onsets_s[0]), "", None, max([float(weighed.sigma[0]), *earlier_m]), 0.0, cause="biases"
    )
    return fault, float(weighed.gain[0])
