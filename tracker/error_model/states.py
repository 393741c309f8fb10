"""The errors as states of a linear system: the one definition that the batch, the filter and the simulator share."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.timescales import DAY_S
from tracker.compiled import inline_kernel, long_kernel
from tracker.error_model.settings import BiasPrior
from tracker.error_model.shared import CLOCK, ORBIT, Shared
from tracker.error_model.terms import STATION, Term
from tracker.error_model.weather import wet_shares
from tracker.measurements.model import BY_TAG, BY_WET
from tracker.measurements.network import Network

# The weather's share of the wet zenith delay, a first-order Gauss-Markov process.
WET_SIGMA_M = 0.05
WET_MEMORY_S = DAY_S / 2

# A row of `ErrorStates.processes`.
VARIANCE, DECAY_PER_S, FREQUENCY_RAD_S, PHASE_RAD = range(4)
WHITE_DECAY_PER_S = 1e6
"""Only observations of one instant share white noise."""
_UNSCALED = -1


class ErrorStates:
    """The levels and their rates, other shared constants, each station's time-tag error and wet delay, and the terms.

    The levels are each link's bias and then each station's clock, and random walks move them. A bias is the link's
    whole offset, its part of the shared errors included. So those enter no observation: they only keep account of
    what links have in common. Every other term is a first-order Gauss-Markov state; a wave is two, which a cosine and
    a sine carry into the observations. Rates and time-tag errors are zero until a fault sets them.
    """

    def __init__(
        self,
        network: Network,
        priors: Sequence[BiasPrior],
        terms: Sequence[Term],
        shared: Sequence[Shared] = (),
        slopes: Mapping[str, Sequence[float]] | None = None,
    ) -> None:
        links, count = network.links, len(network.links)
        self.names: list[str] = []
        self._rows: list[tuple[tuple[float, ...], Floats, Ints]] = []
        self._calibrates: Flags = np.array([link.calibrates for link in links], np.bool_)
        self._clocks = [each.owner for each in shared if each.kind == CLOCK]
        self._wander_of: dict[str, list[int]] = {}
        self.levels = count + len(self._clocks)
        for link, signs in zip(links, np.eye(count), strict=True):
            self._add(f"bias {link.name}", signs)
        names = [each.name for each in shared]
        rates = [*(f"bias_rate {link.name}" for link in links), *(f"clock_rate {name}" for name in self._clocks)]
        for name in (*names[: len(self._clocks)], *rates, *names[len(self._clocks) :]):
            self._add(name, np.zeros(count))
        self.shared: Ints = np.array([self.names.index(name) for name in names], np.int64)
        self.loadings: Floats = np.array([each.signs for each in shared]).reshape(len(shared), count).T
        """By link: how much of each shared error its bias holds."""
        first_tag, at = len(self.names), [network.roles_of(station) for station in network.stations]
        for station, ends in zip(network.stations, at, strict=True):
            self._add(f"time_tag {station}", ends.any(axis=1) * 1.0 * ~self._calibrates, column=BY_TAG)
        self.tags = slice(first_tag, len(self.names))
        for station, shares, places in wet_shares(network) if network.switches[0] else ():
            self._add_weather(station, shares, places, [(slopes or {}).get(link.name) for link in links])
        self._slow_and_common = list(range(self.tags.stop, len(self.names)))
        self.weather = slice(self.tags.stop, len(self.names))

        self.added_variance: Floats = np.zeros(count)
        """By link: the white noise beyond what its observations state."""
        self.walk_per_s: Floats = np.diag(self.on_levels(np.array([prior.drift**2 / DAY_S for prior in priors])))
        """The covariance that the levels gain."""
        for term in terms:
            self._add_term(term)
        self.biases, self.terms = slice(0, count), slice(self.weather.stop, len(self.names))
        self.markov = slice(self.weather.start, len(self.names))
        """The Gauss-Markov states: the weather and the terms."""

        size = len(self.names)
        self.processes: Floats = np.array([row[0] for row in self._rows]).reshape(size, 4)
        self.signs: Floats = np.array([row[1] for row in self._rows]).reshape(size, count).T.copy()
        self.columns: Ints = np.array([row[2] for row in self._rows], np.int64).reshape(size, count).T.copy()
        """By link and state: the column of the modelled observation that scales the sign, if any."""
        self._set_priors(priors, terms, shared)
        signed = np.array([link.definition.may_be_negated for link in links], np.bool_) & ~self._calibrates
        self.sign_margins: Floats = np.where(signed, self.prior_sigma[:count], np.inf)
        """By link: how far a value may be off before its sign is suspected."""

    def _set_priors(self, priors: Sequence[BiasPrior], terms: Sequence[Term], shared: Sequence[Shared]) -> None:
        self.prior_mean, self.own_sigma = np.zeros(len(self.names)), np.sqrt(self.processes[:, VARIANCE])
        """`own_sigma` is the part of each state's prior that is independent of the others."""
        self.prior_mean[self.biases], self.own_sigma[self.biases] = np.reshape(priors, (len(priors), 3)).T[:2]
        self.own_sigma[self.shared] = [each.sigma_m for each in shared]
        # A bias that is found to drift did not begin to when the track did, whatever its prior says.
        walks = (term for term in terms if term.learn_size and math.isinf(term.memory_s))
        walked = [(term.signs * term.size) ** 2 for term in walks if term.owner not in self._clocks]
        self.own_sigma[self.biases] = np.sqrt(sum(walked, self.own_sigma[self.biases] ** 2))
        self.prior_sigma: Floats = self.own_sigma.copy()
        common = self.loadings**2 @ self.own_sigma[self.shared] ** 2
        self.prior_sigma[self.biases] = np.sqrt(self.own_sigma[self.biases] ** 2 + common)

    @property
    def bias_prior_root(self) -> Floats:
        """By link: what one sigma of each independent error adds to its bias. The links' own come first."""
        return np.hstack([np.diag(self.own_sigma[self.biases]), self.loadings * self.own_sigma[self.shared]])

    def on_levels(self, signs: Floats, clock: str | None = None) -> Floats:
        """How an error enters each level, given how it enters each link, and whose clock it is in."""
        return np.append(signs, [float(station == clock) for station in self._clocks])

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, Ints, Floats, Floats, Floats]:
        """For the filter's kernel."""
        return self.processes, self.signs, self.columns, self.added_variance, self.prior_mean, self.sign_margins

    def partials(self, times_s: Floats, link: Ints, modelled: Floats) -> Floats:
        """Of each observation by the states at its own time."""
        return _partials(self.processes, self.signs, self.columns, times_s, link, modelled)

    def clock_partials(self, time_s: float) -> dict[str, Floats]:
        """For each clock: its partials at a time by the states, as a delay has them but for the white noise."""
        processes, rows = self.processes, {}
        turn = np.cos(processes[:, FREQUENCY_RAD_S] * time_s - processes[:, PHASE_RAD])
        for station in self._clocks:
            rows[station] = np.zeros(len(self.names))
            own = [self.names.index(f"{CLOCK} {station}"), *self._wander_of.get(station, ())]
            rows[station][own] = (turn * (processes[:, DECAY_PER_S] < WHITE_DECAY_PER_S))[own]
        return rows

    def common(self) -> tuple[list[int], Floats]:
        """The errors that a satellite in the same slot has too, even if it was estimated an hour ago.

        They are independent beforehand. Each is named by a state, and is a row of partials by the states.
        """
        given, partials = np.flatnonzero(self._calibrates), np.eye(len(self.names))
        partials[np.ix_(given, self.shared)] = -self.loadings[given]  # the link's own share of its bias
        states = [k for k in (*given.tolist(), *self.shared.tolist(), *self._slow_and_common) if self.own_sigma[k]]
        return states, partials[states]

    def by_tags(self, by_states: Floats) -> Floats:
        """Of `partials`, those by each station's time-tag error."""
        return by_states[:, self.tags]

    @property
    def in_every_link(self) -> Flags:
        """By station: whether its time-tag error enters all links."""
        return np.asarray(self.signs[~self._calibrates, self.tags].all(axis=0))

    def fading(self, elapsed_s: Floats) -> Floats:
        """For each time, the share of each state that is left."""
        return np.exp(-np.multiply.outer(elapsed_s, self.processes[:, DECAY_PER_S]))

    def semivariance(self, lags_s: Floats) -> Floats:
        """For each lag, half the mean squared change of what each state adds. The biases' walk is apart."""
        turn = np.cos(np.multiply.outer(lags_s, self.processes[:, FREQUENCY_RAD_S]))
        return np.asarray(self.processes[:, VARIANCE] * (1 - self.fading(lags_s) * turn))

    def _add_weather(
        self, station: str, shares: Floats, places: Ints, slopes: Sequence[Sequence[float] | None]
    ) -> None:
        """A calibrator's link has no modelled observation to scale the sign, so its partial stands for that."""
        signs = [slope[3 + place] if slope else 0.0 for slope, place in zip(slopes, places, strict=True)]
        self._add(
            f"wet_delay {station}",
            shares * np.where(self._calibrates, signs, 1.0),
            (WET_SIGMA_M**2, 1 / WET_MEMORY_S, 0.0, 0.0),
            np.where(self._calibrates, _UNSCALED, BY_WET + places),
        )

    def _add_term(self, term: Term) -> None:
        if term.is_link_noise:
            self.added_variance += term.signs * max(term.size**2 - term.noise**2, 0.0)
        elif math.isinf(term.memory_s):
            signs = self.on_levels(term.signs, term.owner if term.family == STATION else None)
            self.walk_per_s += np.outer(signs, signs) * term.size**2 / DAY_S
        else:
            decay_per_s, frequency_rad_s = decay_of(term.memory_s), term.kind.frequency_rad_s
            for suffix, phase_rad in ((" cosine", 0.0), (" sine", math.pi / 2)) if frequency_rad_s else (("", 0.0),):
                if term.family in (STATION, ORBIT) and term.memory_s >= WET_MEMORY_S:
                    self._slow_and_common.append(len(self.names))
                self._wander_of.setdefault(term.owner, []).append(len(self.names))
                self._add(term.name + suffix, term.signs, (term.size**2, decay_per_s, frequency_rad_s, phase_rad))

    def _add(
        self, name: str, signs: Floats, process: tuple[float, ...] = (0.0,) * 4, column: int | Ints = _UNSCALED
    ) -> None:
        self.names.append(name)
        self._rows.append((process, signs, np.full(len(signs), column)))


def decay_of(memory_s: float) -> float:
    return 1 / memory_s if memory_s else WHITE_DECAY_PER_S


@inline_kernel
def partial(
    processes: Floats, signs: Floats, columns: Ints, state: int, link: int, time_s: float, row: Floats
) -> float:
    """Of one observation by one state. `row` is the modelled observation."""
    value = signs[link, state]
    if value and columns[link, state] != _UNSCALED:
        value *= row[columns[link, state]]
    if value and processes[state, FREQUENCY_RAD_S]:
        value *= math.cos(processes[state, FREQUENCY_RAD_S] * time_s - processes[state, PHASE_RAD])
    return float(value)


@long_kernel
def _partials(processes: Floats, signs: Floats, columns: Ints, times_s: Floats, link: Ints, modelled: Floats) -> Floats:
    result = np.empty((len(link), len(processes)))
    for k in range(len(link)):
        row = modelled[k]
        for state in range(len(processes)):
            result[k, state] = partial(processes, signs, columns, state, link[k], times_s[k], row)
    return result
