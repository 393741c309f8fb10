"""What is known of one satellite at one time."""

from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.dynamics.propagation import Forces
from tracker.estimation import curvilinear
from tracker.estimation.model import DYNAMIC, EMPIRICAL, ORBIT_NAMES, Model


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean and covariance, with a name for each row. The first six are the GCRF state."""

    time_s: float
    names: tuple[str, ...]
    mean: Floats
    covariance: Floats

    @classmethod
    def of_orbit(cls, time_s: float, state_gcrf: Floats, covariance: Floats) -> "Estimate":
        return cls(time_s, ORBIT_NAMES, state_gcrf, covariance)

    @property
    def state_gcrf(self) -> Floats:
        return self.mean[:6]

    @property
    def accelerations_m_s2(self) -> Floats:
        """The empirical ones."""
        return self.mean[EMPIRICAL]

    @property
    def dynamic(self) -> Floats:
        """All that moves the satellite: the state and the empirical accelerations."""
        return self.mean[:DYNAMIC]

    @property
    def position_sigma_m(self) -> float:
        """The root of the summed variances."""
        return float(np.sqrt(np.trace(self.covariance[:3, :3])))

    @property
    def errors(self) -> "Estimate":
        """Of the stations and links alone. `conformed` gives it an orbit's rows again."""
        return Estimate(self.time_s, self.names[DYNAMIC:], self.mean[DYNAMIC:], self.covariance[DYNAMIC:, DYNAMIC:])

    def along(self, partials: Floats) -> tuple[float, float]:
        """The value and sigma of a quantity that is linear in it."""
        return float(partials @ self.mean), float(np.sqrt(abs(partials @ self.covariance @ partials)))

    def biases(self, model: Model) -> Floats:
        """By link, in the models' units. Here and below, the estimate is in the model's layout."""
        return self.mean[model.bias]

    def bias_variances(self, model: Model) -> Floats:
        return np.diag(self.covariance)[model.bias]

    def tag_lateness_s(self, model: Model, station: str) -> tuple[float, float]:
        """How late the time tags of a station's links are, and the sigma of that."""
        row = model.time_tag_row(station)
        return float(self.mean[row]), float(np.sqrt(abs(self.covariance[row, row])))

    def forces(self, model: Model, thrusts: Floats) -> Forces:
        return Forces(model.cr_area_to_mass_m2_kg, self.accelerations_m_s2, thrusts)

    def conformed(self, model: Model) -> "Estimate":
        """In the model's layout. What is new starts from its prior, and what the model lacks is dropped."""
        if self.names == model.names:
            return self
        old = {name: row for row, name in enumerate(self.names)}
        to_rows = [row for row, name in enumerate(model.names) if name in old]
        from_rows = [old[model.names[row]] for row in to_rows]
        mean, covariance = model.prior_mean.copy(), np.diag(model.prior_sigma**2)
        covariance[DYNAMIC:, DYNAMIC:] = np.diag(model.errors.own_sigma**2)
        mean[to_rows] = self.mean[from_rows]
        covariance[np.ix_(to_rows, to_rows)] = self.covariance[np.ix_(from_rows, from_rows)]
        if len(model.shared_rows):  # a new bias is its own share, plus the shared errors as they are known by now
            is_new, adding = np.array([name not in old for name in model.bias_names]), np.eye(len(mean))
            adding[model.bias, model.shared_rows] = model.errors.loadings * is_new[:, None]
            mean, covariance = adding @ mean, adding @ covariance @ adding.T
        return Estimate(self.time_s, model.names, mean, covariance)

    def carried(self, old: Model, new: Model) -> "Estimate":
        """From one model of the errors to another. An error that has grown is that much less well known."""
        own = self.conformed(old).conformed(new)
        was = dict(zip(old.names, old.prior_sigma**2, strict=True))
        now = new.prior_sigma**2
        before = np.array([was.get(name, variance) for name, variance in zip(new.names, now, strict=True)])
        unobserved = np.isclose(np.diag(own.covariance), before, rtol=1e-6, atol=0.0)
        gained = np.where(unobserved, now - before, np.maximum(now - before, 0.0))
        return Estimate(own.time_s, own.names, own.mean, own.covariance + np.diag(gained))

    def corrected(self, correction: Floats) -> "Estimate":
        """With a correction added along the curve of the orbit."""
        mean, covariance = self.mean + correction, self.covariance.copy()
        mean[:6], rotation = curvilinear.displace(self.mean, correction)
        covariance[:6] = rotation @ covariance[:6]
        covariance[:, :6] = covariance[:, :6] @ rotation.T
        return Estimate(self.time_s, self.names, mean, covariance)

    def slipped(self, model: Model, link: Ints, sigmas: Floats) -> "Estimate":
        """After a step of unknown size in each of these links' biases."""
        own, variances = self.conformed(model), np.zeros(len(model.names))
        variances[model.bias] = np.bincount(link, sigmas**2, len(model.links))
        return Estimate(own.time_s, own.names, own.mean, own.covariance + np.diag(variances))

    def with_orbit(self, orbit: "Estimate") -> "Estimate":
        """Another orbit, taken as independent of the biases and forces that are known."""
        mean, covariance = self.mean.copy(), self.covariance.copy()
        covariance[:6], covariance[:, :6] = 0.0, 0.0
        mean[:6], covariance[:6, :6] = orbit.mean[:6], orbit.covariance[:6, :6]
        return Estimate(orbit.time_s, self.names, mean, covariance)

    def sigmas_from(self, other: "Estimate") -> float:
        """The Mahalanobis distance between the two orbits, under their summed covariances."""
        apart, rotation = curvilinear.difference(other.mean, self.mean)
        covariance = self.covariance[:6, :6] + rotation.T @ other.covariance[:6, :6] @ rotation
        return float(np.sqrt(abs(apart @ np.linalg.solve(covariance, apart))))
