"""The errors of one satellite's network: whose each is, which links it enters, and how large it is taken to be."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S
from tracker.config.error_kinds import CORRELATED, DAILY, DRIFT, KINDS, MEMORY_KEY, USUAL_MEMORY_S, WHITE, Kind
from tracker.config.errors import StatedErrors
from tracker.config.root import Config
from tracker.error_model import settings
from tracker.error_model.learnt import Learnt
from tracker.error_model.shared import ALONG_TRACK, ORBIT, clock_signs, orbit_errors
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import ALL_TYPES, STATION_ERRORS
from tracker.measurements.type_definition import Unit
from tracker.messages import NETWORK

STATION = "station"
_USUAL_WANDER_M = 1.0
"""That of a clock which GNSS steers. The network may be measured too seldom ever to learn its own."""
_ORBIT_SHARE, _LEAST_ORBIT_M, _ORBIT_MEMORY_S = 0.5, 0.01, 2 * DAY_S
"""Beside its constant error, a calibrator's orbit has some that change, as each new orbit determination does."""


@dataclass(frozen=True, slots=True)
class Term:
    """One kind of error of one station or link."""

    kind: Kind
    owner: str
    family: str
    """`STATION`, `ORBIT`, or the link's type. Owners of one family are expected to be alike."""
    signs: Floats
    """How it enters each link."""
    noise: float
    """The white noise of the owner's observations, to measure it by. 0 if none has been heard."""
    size: float
    memory_s: float
    learn_size: bool
    learn_memory: bool
    allowance: float = 0.0
    """The centre of the prior on its size."""

    @property
    def name(self) -> str:
        return f"{self.kind.name} {self.owner}"

    @property
    def memory_name(self) -> str:
        return f"{self.name} memory"

    @property
    def group(self) -> str:
        return f"{self.kind.name} {self.family}"

    @property
    def unit(self) -> Unit:
        """That in which it is stated and published."""
        return (STATION_ERRORS if self.family == STATION else ALL_TYPES[self.family]).unit

    @property
    def shares_path_errors(self) -> bool:
        return self.family in ALL_TYPES and ALL_TYPES[self.family].shares_path_errors

    @property
    def is_link_noise(self) -> bool:
        """A link's own white noise, which stands in for the sigmas that its observations state."""
        return self.kind is WHITE and self.family != STATION


def all_terms(config: Config, satellite: str, links: Sequence[Link], learnt: Learnt) -> list[Term]:
    """Every error that is stated or can be learnt, whether or not the network has shown it."""
    sigmas = np.array([learnt.sigmas.get(link.name, 0.0) for link in links])
    noise = np.maximum(sigmas, [learnt.values.get(f"{WHITE.name} {link.name}", 0.0) for link in links])
    own_sigmas = np.array([settings.bias_prior(config, satellite, link).sigma for link in links])
    can_drift = (own_sigmas > 0) | np.array([settings.shares_a_constant(config, link) for link in links], np.bool_)
    terms = []
    for owner, family, signs, stated, learnable in _owners(config, satellite, links):
        own = signs != 0
        learning, drifts = config.estimation.learn_errors and bool(sigmas[own].all()), bool(can_drift[own].all())
        usual_sigma, usual_noise = (statistics.median(each[own].tolist()) for each in (sigmas, noise))
        for kind in KINDS.values():
            learn = learning and kind in learnable and (drifts or kind is not DRIFT)
            if not (learn or kind.name in stated):
                continue
            level, allowance = usual_noise, usual_noise * kind.allowance
            if kind is WHITE and family != STATION:
                level, allowance = usual_sigma, max(usual_sigma, learnt.scatters.get(owner, 0.0))
            if satellite == NETWORK and family == STATION and kind in (CORRELATED, DAILY):
                allowance = max(allowance, _USUAL_WANDER_M)
            memory_s = stated.get(MEMORY_KEY, USUAL_MEMORY_S) if kind.memory_s is None else kind.memory_s
            free = learn and kind.name not in stated, learn and kind.memory_s is None and MEMORY_KEY not in stated
            terms.append(
                Term(kind, owner, family, signs, level, stated.get(kind.name, 0.0), memory_s, *free, allowance)
            )
    terms += _orbit_terms(config, satellite, links, learnt)
    kin: defaultdict[str, list[float]] = defaultdict(list)
    for term in terms:
        kin[term.group] += [learnt.values[term.name]] if term.name in learnt.values and not term.is_link_noise else []
    return [_with_learnt(term, kin[term.group], learnt) for term in terms if term.learn_size or term.size]


def in_use(terms: Sequence[Term], learnt: Learnt) -> list[Term]:
    """Those that the estimators carry, as large as they are allowed for."""
    shown = [term for term in terms if not (term.learn_size and term.group in learnt.absent)]
    margins = [learnt.margins.get(term.name, 1.0) if term.learn_size else 1.0 for term in shown]
    floors = [term.allowance * (term.family == ORBIT) for term in shown]
    return [
        replace(t, size=max(t.size * margin, floor)) for t, margin, floor in zip(shown, margins, floors, strict=True)
    ]


def _orbit_terms(config: Config, satellite: str, links: Sequence[Link], learnt: Learnt) -> Iterator[Term]:
    """A daily wave on each axis, and a creep along the track.

    A tracked satellite shares the clocks with the calibrator, so it can learn that these are larger than was stated.
    The network's own batch could not tell them from the clocks, and holds them as stated.
    """
    learn = config.estimation.learn_errors and satellite != NETWORK
    for each in orbit_errors(config, links, learnt):
        size_m = max(_ORBIT_SHARE * each.sigma_m, _LEAST_ORBIT_M)
        for kind in (DAILY, CORRELATED) if each.owner.endswith(ALONG_TRACK) else (DAILY,):
            yield Term(kind, each.name, ORBIT, each.signs, size_m, size_m, _ORBIT_MEMORY_S, learn, False, size_m)


def _owners(
    config: Config, satellite: str, links: Sequence[Link]
) -> Iterator[tuple[str, str, Floats, StatedErrors, list[Kind]]]:
    """Each link and station, with its stated errors and the kinds that the observations can put down to it.

    A station on one baseline cannot be told from that baseline. The white noise is then called the link's, and the
    rest the station's.
    """
    baselines = Counter(station for link in links for station in link.clock_signs)
    for link, signs in zip(links, np.eye(len(links)), strict=True):
        kinds = list(KINDS.values())
        if clocks := link.clock_signs:
            kinds = [WHITE, CORRELATED] if min(baselines[station] for station in clocks) > 1 else [WHITE]
        yield link.name, link.type, signs, settings.link_errors(config, satellite, link), kinds
    for station, count in sorted(baselines.items()):
        kinds = [kind for kind in KINDS.values() if kind is not WHITE or count > 1]
        yield station, STATION, clock_signs(station, links), settings.station_errors(config, station), kinds


def _with_learnt(term: Term, kin: Sequence[float], learnt: Learnt) -> Term:
    """A newcomer starts from its allowance, or from the usual size in its group if that is larger."""
    size, values = term.size, learnt.values
    if term.learn_size and not (size := values.get(term.name, 0.0)):
        size = max(term.allowance, statistics.median(kin) if kin else 0.0)
    memory_s = values.get(term.memory_name, term.memory_s) if term.learn_memory else term.memory_s
    return replace(term, size=size, memory_s=memory_s)
