"""Simulated observations, with the truth behind them.

The simulator shares its geometry and forces with the tracker, so it tests the estimators and cannot test those.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.frames import to_itrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S, NS, seconds
from tracker.config.root import Config
from tracker.dynamics.propagation import Forces, propagate
from tracker.error_model.shared import clock_signs
from tracker.estimation.events import Plan, planned_thrusts
from tracker.estimation.model import ACCELERATION_NOISE_M2_S3, Model
from tracker.measurements.darkness import light_allows
from tracker.measurements.model import SIN_ELEVATION, VALUE
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import DELAY, RANGE
from tracker.measurements.type_definition import FULL_TURN_DEG
from tracker.messages import Vector
from tracker.studies.stated_model import stated_model
from tracker.studies.true_errors import TrueErrors
from tracker.tracking.start import seeding

_PIECE_NS = 6 * 3600 * NS
_OUTLIER_SIGMAS = 10.0, 200.0

Medium = Callable[[Sequence[Observation], Callable[[float], Vector]], Sequence[float]]
"""What each observation gains on its way, in its unit, given the satellite's Earth-fixed position at any time."""


@dataclass(frozen=True, slots=True)
class ClockStep:
    station: str
    time_s: float
    step_s: float
    drift_s_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Outage:
    links: tuple[Link, ...]
    start_s: float
    end_s: float


@dataclass(frozen=True, slots=True)
class Scenario:
    """What happens to one satellite. Its first guess is its true state, unless `draw_orbit` is set."""

    satellite: str
    start_ns: int
    duration_s: float
    interval_s: float
    links: Sequence[Link]
    seed: int = 0
    burns: Sequence[Plan] = ()
    clock_steps: Sequence[ClockStep] = ()
    outages: Sequence[Outage] = ()
    outlier_share: float = 0.0
    noise_factor: float = 1.0
    """On each link's sigma: both the noise and the stated sigmas."""
    draw_orbit: bool = False
    """Draw the true state from the first guess's covariance."""
    orbit: Callable[[Floats], Floats] | None = None
    """GCRF states at given times, to observe in place of a simulated orbit."""
    network_seed: int = 0
    """Of the errors that the stations have for every satellite."""
    sigmas: Mapping[str, float] = field(default_factory=dict)
    """In place of the usual ones, by the name of a link or a type."""
    moduli: Mapping[str, float] = field(default_factory=dict)
    """Of ambiguous ranges and delays, likewise."""
    ionosphere: Medium | None = None

    def sigma(self, link: Link) -> float:
        return self.noise_factor * (for_link(self.sigmas, link) or link.definition.usual_sigma)


@dataclass(frozen=True, slots=True)
class Piece:
    """Some hours of a simulation. The truth has a row for each epoch."""

    observations: list[Observation]
    times_s: Floats
    states_gcrf: Floats
    biases: Floats
    """By link, in the models' units, with their drifts and clock steps."""


def for_link(values: Mapping[str, float], link: Link) -> float:
    """The link's own value, or else its type's, or else zero."""
    return values.get(link.name) or values.get(link.type, 0.0)


def usual_links(config: Config) -> list[Link]:
    """A delay from the first station to each of the others, and a range from the first."""
    first, *others = config.stations
    return [*(Link(DELAY.name, (first, other)) for other in others), Link(RANGE.name, (first,))]


def simulate(config: Config, sky: Sky, scenario: Scenario) -> Iterator[Piece]:
    """Biases, weather, small forces and the configuration's stated errors are drawn as the tracker models them."""
    sigmas = [scenario.sigma(link) for link in scenario.links]
    world = _TrueValues(
        stated_model(config, scenario.satellite, sky, scenario.links, sigmas), scenario, np.array(sigmas)
    )
    interval_ns = round(scenario.interval_s * NS)
    count, per_piece = math.ceil(scenario.duration_s / scenario.interval_s), max(_PIECE_NS // interval_ns, 1)
    for first in range(0, count, per_piece):
        yield world.advance(scenario.start_ns + interval_ns * np.arange(first, min(first + per_piece, count)))


class _TrueValues:
    """The true values of all that the tracker estimates."""

    def __init__(self, model: Model, scenario: Scenario, sigmas: Floats) -> None:
        self._model, self._scenario, self._sigmas = model, scenario, sigmas
        self._random = np.random.default_rng(scenario.seed)
        self._time_s = seconds(scenario.start_ns)
        guess = seeding.configured(model, self._time_s)
        self._random.standard_normal(6)  # unused, but they have their place in a seed's stream
        self._accelerations_m_s2 = self._random.normal(0, model.prior_acceleration_sigmas_m_s2)
        self._errors = TrueErrors(model.errors, len(model.network.stations), self._random, scenario.network_seed)
        error = np.linalg.cholesky(guess.covariance[:6, :6]) @ self._random.standard_normal(6)
        self._state_gcrf = guess.corrected(np.append(error * scenario.draw_orbit, 0 * guess.mean[6:])).state_gcrf

    def advance(self, times_ns: Ints) -> Piece:
        times_s = np.array([seconds(time_ns) for time_ns in times_ns.tolist()])
        steps_s = np.diff(times_s, prepend=self._time_s)
        states = (self._scenario.orbit or self._fly)(times_s)
        biases = self._biases(times_s, steps_s)
        self._time_s = float(times_s[-1])
        observations = self._observe(times_ns, times_s, steps_s, states, biases)
        return Piece(self._as_received(observations, times_s, states), times_s, states, biases)

    def _fly(self, times_s: Floats) -> Floats:
        model, elapsed_s = self._model, times_s[-1] - self._time_s
        edges_s = np.linspace(self._time_s, times_s[-1] + 1, math.ceil(elapsed_s / HOUR_S) + 2)
        pushes = self._random.normal(
            0, math.sqrt(ACCELERATION_NOISE_M2_S3 / (edges_s[1] - edges_s[0])), (len(edges_s) - 1, 3)
        )
        thrusts = np.vstack(
            [np.column_stack([edges_s[:-1], edges_s[1:], pushes]), planned_thrusts(self._scenario.burns)]
        )
        forces = Forces(model.cr_area_to_mass_m2_kg, self._accelerations_m_s2, thrusts)
        states = propagate(model.sky, forces, self._time_s, self._state_gcrf, (self._time_s, times_s[-1])).states(
            times_s
        )
        self._state_gcrf = states[-1].copy()
        self._accelerations_m_s2 += self._random.normal(0, np.sqrt(model.acceleration_variance_per_s * elapsed_s))
        return states

    def _biases(self, times_s: Floats, steps_s: Floats) -> Floats:
        biases = self._errors.walk(steps_s)
        for step in self._scenario.clock_steps:
            clock_s = (times_s >= step.time_s) * (step.step_s + step.drift_s_s * (times_s - step.time_s))
            biases += SPEED_OF_LIGHT_M_S * np.outer(clock_s, clock_signs(step.station, self._model.links))
        return biases

    def _observe(
        self, times_ns: Ints, times_s: Floats, steps_s: Floats, states: Floats, biases: Floats
    ) -> list[Observation]:
        model, scenario, random = self._model, self._scenario, self._random
        epoch, link = np.divmod(np.arange(biases.size), len(model.links))
        modelled = model.network.predict(model.sky, times_s[epoch], link, states[epoch])
        wander = self._errors.wander(steps_s, times_s, modelled.reshape(*biases.shape, -1))
        units = model.network.to_model_unit
        scatter = np.hypot(self._sigmas, np.sqrt(model.errors.added_variance) / units)
        wild = random.choice([-1, 1], len(link)) * random.uniform(*_OUTLIER_SIGMAS, len(link))
        noise = np.where(random.random(len(link)) < scenario.outlier_share, wild, random.standard_normal(len(link)))
        value = (modelled[:, VALUE] + biases.ravel() + wander.ravel()) / units[link] + scatter[link] * noise
        value = np.where(model.network.wraps[link], value % FULL_TURN_DEG, value)
        seen = modelled[:, SIN_ELEVATION] >= model.min_sin_elevation
        seen &= light_allows(model.network, model.sky, times_s[epoch], link, states[epoch])
        for outage in scenario.outages:
            down = np.array([each in outage.links for each in model.links])[link]
            seen &= ~(down & (times_s[epoch] >= outage.start_s) & (times_s[epoch] < outage.end_s))
        moduli = np.array([for_link(scenario.moduli, each) for each in model.links])
        columns = (column[seen].tolist() for column in (link, times_ns[epoch], value, self._sigmas[link], moduli[link]))
        return [Observation(scenario.satellite, model.links[k], *rest) for k, *rest in zip(*columns, strict=True)]

    def _as_received(self, observations: list[Observation], times_s: Floats, states: Floats) -> list[Observation]:
        """Through the ionosphere, and then without their whole cycles."""
        if self._scenario.ionosphere:
            positions_itrf_m = to_itrf(self._model.sky, times_s, states)[:, :3]

            def position_itrf_m(time_s: float) -> Vector:
                x, y, z = (float(np.interp(time_s, times_s, axis)) for axis in positions_itrf_m.T)
                return x, y, z

            pairs = zip(observations, self._scenario.ionosphere(observations, position_itrf_m), strict=True)
            observations = [each._replace(value=each.value + excess) for each, excess in pairs]
        return [each._replace(value=each.value % each.modulus) if each.modulus else each for each in observations]
