"""What both estimators solve for, and how far each quantity may wander."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.constants import SOLAR_PRESSURE_N_M2
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S
from tracker.config.network import Initial, Satellite
from tracker.config.root import Config
from tracker.dynamics.forces import EMPIRICAL_NAMES, EMPIRICALS
from tracker.error_model.learnt import Learnt
from tracker.error_model.settings import bias_prior
from tracker.error_model.shared import ORBIT, RANGING, shared_errors
from tracker.error_model.states import DECAY_PER_S, WHITE_DECAY_PER_S, ErrorStates
from tracker.error_model.terms import all_terms, in_use
from tracker.estimation.samples import Samples
from tracker.measurements.model import BY_STATE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link
from tracker.messages import NETWORK

ORBIT_NAMES = ("x", "y", "z", "vx", "vy", "vz")
EMPIRICAL = slice(6, 6 + EMPIRICALS)
DYNAMIC = EMPIRICAL.stop
"""How many quantities move the satellite. The rest, the offsets, only shift observations."""

# What real satellites do beyond the force model. docs/validation.md has the evidence.
EMPIRICAL_SIGMA_M_S2 = (5e-9, 5e-9, 5e-9, 3e-9, 1e-9)
EMPIRICAL_DRIFT_M_S2_PER_SQRT_DAY = (7e-10, 5e-10, 3e-10, 2e-10, 5e-11)
SHARE_OF_RADIATION_PRESSURE = (0.3, 0.05, 0.05, 0.0, 0.0)
"""Adds to each sigma: the area-to-mass ratio is a guess, and panels reflect sideways."""
ACCELERATION_NOISE_M2_S3 = 5e-15

GATE_SIGMAS = 4.5
"""A residual beyond this is an outlier. One good observation in 150,000 is lost to it."""
TAILS = 2.5
"""Thermal noise is Gaussian, but clocks, multipath and the ionosphere jump and have bad hours. So the errors that have
a memory are taken to be this many times larger wherever an outlier or an event is in question."""
_STRAYED_M = 100.0
"""There, too, a calibrator may be this far from its file: a burn of its own, as yet unseen, must not pass for ours."""
UNSEEN = Satellite(Initial(longitude_deg=0.0))
"""The network's own links see no orbit. This one fills the place in its model, so that the same batch can solve it."""


class Model:
    """One satellite's forces, links, errors and priors.

    The estimated vector is the GCRF state, the empirical accelerations, and the states of `errors`. `names` labels it.
    A quantity with no variance is not estimated. Only this package knows the places; others use the named parts.
    """

    def __init__(
        self,
        config: Config,
        satellite: str,
        sky: Sky,
        links: Sequence[Link],
        learnt: Learnt | None = None,
        tails: float = 1.0,
        calibration: Samples | None = None,
    ) -> None:
        self.config, self.satellite, self.sky, self.learnt = config, satellite, sky, learnt or Learnt()
        own = UNSEEN if satellite == NETWORK else config.satellites[satellite]
        self.cr_area_to_mass_m2_kg = float(own.cr_area_to_mass_m2_kg)
        self.network = Network(config.stations, links, config.corrections, own.transponder_delay_s)
        self.links = self.network.links
        self.given: Flags = np.array([link.calibrates and satellite != NETWORK for link in links], np.bool_)
        """By link: whether it is one of the network's, whose observations are in `calibration`."""
        self.calibration = Samples.none() if calibration is None else calibration
        """What the network has measured of the stations' errors. It has vetted these, so none is edited here."""
        self.min_sin_elevation = float(np.sin(np.radians(config.estimation.min_elevation_deg)))
        self.all_terms = all_terms(config, satellite, links, self.learnt)
        strayed_m = _STRAYED_M * (tails > 1 and satellite != NETWORK)
        self.terms = [
            replace(term, size=max(tails * term.size, strayed_m * (term.family == ORBIT))) if term.memory_s else term
            for term in in_use(self.all_terms, self.learnt)
        ]
        self.errors = ErrorStates(
            self.network,
            [bias_prior(config, satellite, link) for link in links],
            self.terms,
            shared_errors(config, links, self.learnt),
            self.learnt.slopes,
        )
        self.stated_sigmas: Floats = np.array([self.learnt.sigmas.get(link.name, 0.0) for link in links])
        """The sigma that each link usually states; 0 if it has not been heard."""
        self.bias = slice(DYNAMIC, DYNAMIC + len(links))
        self.names = (*ORBIT_NAMES, *EMPIRICAL_NAMES, *self.errors.names)

        pressure_m_s2 = SOLAR_PRESSURE_N_M2 * own.cr_area_to_mass_m2_kg
        empirical_m_s2 = EMPIRICAL_SIGMA_M_S2 + pressure_m_s2 * np.array(SHARE_OF_RADIATION_PRESSURE)
        self.prior_mean = np.concatenate([np.zeros(DYNAMIC), self.errors.prior_mean])
        self.prior_sigma = np.concatenate([np.zeros(6), empirical_m_s2, self.errors.prior_sigma])
        self.variance_per_s: Floats = np.append(np.zeros(6), EMPIRICAL_DRIFT_M_S2_PER_SQRT_DAY) ** 2 / DAY_S
        """Of the empirical accelerations, which walk at random."""

    def with_links(self, links: Sequence[Link], learnt: Learnt | None = None) -> "Model":
        return Model(self.config, self.satellite, self.sky, links, learnt or self.learnt)

    def with_learnt(self, learnt: Learnt) -> "Model":
        return Model(self.config, self.satellite, self.sky, self.links, learnt, calibration=self.calibration)

    def with_calibration(self, calibration: Samples) -> "Model":
        return Model(self.config, self.satellite, self.sky, self.links, self.learnt, calibration=calibration)

    @cached_property
    def own_links(self) -> tuple[Link, ...]:
        """Those that are not `given`."""
        return tuple(link for link, given in zip(self.links, self.given, strict=True) if not given)

    @property
    def shared_rows(self) -> Ints:
        """Those of the constant errors that other satellites have too."""
        return DYNAMIC + self.errors.shared

    @property
    def bias_names(self) -> tuple[str, ...]:
        return self.names[self.bias]

    @property
    def prior_biases(self) -> Floats:
        """By link, in the models' units."""
        return self.prior_mean[self.bias]

    @property
    def prior_bias_sigmas(self) -> Floats:
        return self.prior_sigma[self.bias]

    @property
    def prior_acceleration_sigmas_m_s2(self) -> Floats:
        return self.prior_sigma[EMPIRICAL]

    @property
    def acceleration_variance_per_s(self) -> Floats:
        return self.variance_per_s[EMPIRICAL]

    def time_tag_row(self, station: str) -> int:
        return DYNAMIC + int(self.errors.tags.start) + self.network.stations.index(station)

    def clock_partials(self, time_s: float) -> dict[str, Floats]:
        """For each station whose clock has a prior: of that clock at a time, with its wander, by the vector."""
        rows = self.errors.clock_partials(time_s)
        return {station: np.append(np.zeros(DYNAMIC), row) for station, row in rows.items()}

    def ranging_partials(self) -> dict[str, Floats]:
        """Likewise of the error of its ranging equipment."""
        names = np.array(self.names)
        return {
            name: row for name in sorted(self.network.stations) if (row := 1.0 * (names == f"{RANGING} {name}")).any()
        }

    def partials(self, times_s: Floats, link: Ints, modelled: Floats) -> Floats:
        """Of each modelled observation by the estimated vector at its own time."""
        rows = np.zeros((len(link), len(self.names)))
        rows[:, :6], rows[:, DYNAMIC:] = modelled[:, BY_STATE:], self.errors.partials(times_s, link, modelled)
        return rows

    def lasting_partials(self, link: Ints, projected: Floats) -> Floats:
        """Of each observation by the vector at another time, through the orbit and the bias alone.

        `projected` is from `Trajectory.project`, for a trajectory that starts at that time.
        """
        rows = np.zeros((len(link), len(self.names)))
        rows[:, :DYNAMIC] = projected[:, :DYNAMIC]
        rows[np.arange(len(link)), self.bias.start + link] = 1.0
        return rows

    @cached_property
    def inflated(self) -> "Model":
        """The model under which anything unexpected is judged. It is this one if all errors are white."""
        if not any(term.memory_s for term in self.terms):
            return self
        return Model(self.config, self.satellite, self.sky, self.links, self.learnt, TAILS, self.calibration)

    @cached_property
    def total_sigmas(self) -> Floats:
        """By link: the rms of all its errors but the bias, the drifts and the weather."""
        others = (
            term.signs**2 * term.size**2 for term in self.terms if term.memory_s < np.inf and not term.is_link_noise
        )
        return np.asarray(np.sqrt(sum(others, self.stated_sigmas**2 + self.errors.added_variance)))

    @cached_property
    def per_metre(self) -> Floats:
        """By link: the most that it changes when a station is moved by a metre."""
        return np.array([link.definition.per_metre for link in self.links])

    @cached_property
    def tail_variance(self) -> Floats:
        """For each quantity, how much more process noise `inflated` has, as a share of this model's."""
        shares = np.zeros(len(self.names))
        shares[DYNAMIC + self.errors.terms.start :] = (TAILS**2 - 1) * (
            self.errors.processes[self.errors.terms, DECAY_PER_S] < WHITE_DECAY_PER_S
        )
        return shares

    def has_seen(self, link: Link) -> bool:
        """Whether the link's errors have been learnt, if they are to be."""
        return link.name in self.learnt.known or not self.config.estimation.learn_errors

    @property
    def has_seen_errors(self) -> bool:
        return any(map(self.has_seen, self.own_links))

    def growth(self, other: "Model") -> float:
        """The most by which any link's errors exceed those in another model of the same links; at least 1."""
        return float(np.max(self.total_sigmas / np.maximum(other.total_sigmas, 1e-30), initial=1.0))
