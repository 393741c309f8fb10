"""One batch problem: its parameters, their priors, and the estimate that they stand for at any time."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy.linalg import lapack

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.timescales import HOUR_S
from tracker.dynamics.propagation import Forces, Trajectory, propagate
from tracker.estimation import curvilinear
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, Event, Fault, Foreseen
from tracker.estimation.model import ACCELERATION_NOISE_M2_S3, DYNAMIC, EMPIRICAL, Model
from tracker.estimation.offsets import Offsets
from tracker.estimation.samples import Samples

_INTERVAL_S = 4 * HOUR_S
"""Random accelerations are constant for this long."""
_MOST_INTERVALS = 32


class Arc:
    """Observations from the prior's time on, and everything that is estimated from them.

    The parameters are, in order: the state at the start, the empirical accelerations, the accelerations of three
    thrusts for each burn and of one for each interval, and the parameters of `Offsets`.
    """

    def __init__(self, model: Model, prior: Estimate, samples: Samples, events: Sequence[Event], end_s: float) -> None:
        self.model, self.prior, self.samples = model, prior.conformed(model), samples
        self.start_s, self.end_s = prior.time_s, end_s
        self.calibration = model.calibration.split(end_s)[0].split(self.start_s)[1]
        self.events = tuple(events)
        grid_s = _grid_s(self.start_s, max(end_s, self.start_s + 1.0))
        burns = [event for event in events if isinstance(event, Burn) and not event.missed]
        faults = [event for event in events if isinstance(event, Fault) and self.start_s <= event.start_s <= end_s]
        self.spans_s = np.vstack([*(burn.spans_s for burn in burns), np.column_stack([grid_s[:-1], grid_s[1:]])])
        loosening_m = max((fault.step_sigma for fault in faults if fault.widens_priors), default=0.0)
        faults = [fault for fault in faults if not fault.widens_priors] + _slips(model, samples)
        self.offsets = Offsets(model, self.start_s, faults)
        self.first_offset = DYNAMIC + 3 * len(self.spans_s)
        self.size = self.first_offset + self.offsets.size
        self.pushes = slice(DYNAMIC + 9 * len(burns), self.first_offset)
        """The random accelerations."""
        first_fault = self.first_offset + len(model.names) - DYNAMIC
        self.columns: dict[Event, slice] = {
            **{burn: slice(DYNAMIC + 9 * k, DYNAMIC + 9 * k + 9) for k, burn in enumerate(burns)},
            **{fault: slice(first_fault + 2 * k, first_fault + 2 * k + 2) for k, fault in enumerate(faults)},
        }
        self._set_priors(burns, faults, np.diff(grid_s), loosening_m)

    def _set_priors(
        self, burns: Sequence[Burn], faults: Sequence[Fault], intervals_s: Floats, loosening_m: float
    ) -> None:
        count, covariance = len(self.model.names), self.prior.covariance.copy()
        covariance[self.model.bias, self.model.bias] += np.diag((loosening_m * self.model.per_metre) ** 2)
        initial = np.concatenate([np.arange(DYNAMIC), self.first_offset + np.arange(count - DYNAMIC)])
        self.prior_mean, sigma = np.zeros((2, self.size))
        self.prior_mean[initial], sigma[initial] = self.prior.mean, np.sqrt(np.diag(covariance))
        for burn in burns:
            columns, durations_s = self.columns[burn], _durations_s(burn)
            sigma[columns] = np.repeat([burn.sigma_m_s, burn.slack_sigma_m_s, burn.slack_sigma_m_s], 3) / durations_s
        sigma[self.pushes] = np.repeat(np.sqrt(ACCELERATION_NOISE_M2_S3 / intervals_s), 3)
        for fault in faults:
            sigma[self.columns[fault]] = fault.step_sigma, fault.rate_sigma

        self.free: Ints = np.flatnonzero(sigma)
        """The parameters that are estimated. The others keep their prior means."""
        known = np.flatnonzero(sigma[initial])
        scales = sigma[initial][known]
        correlation = covariance[np.ix_(known, known)] / np.outer(scales, scales)
        places = np.searchsorted(self.free, initial[known])
        self.whitening = np.diag(1 / sigma[self.free])
        """Takes the free parameters' departures from their priors to independent unit variables."""
        self.whitening[np.ix_(places, places)] = _inverse_root(correlation) / scales
        for burn in burns:
            if burn.as_planned and (foreseen := burn.foreseen):
                columns, durations_s = self.columns[burn], _durations_s(burn)
                first = int(np.searchsorted(self.free, columns.start))
                self.whitening[first : first + 9, first : first + 9] = _whitening(foreseen) * durations_s
                self.prior_mean[columns] = np.ravel(foreseen.parts_m_s) / durations_s

    @property
    def unobserved_biases(self) -> Flags:
        """By link: whether no observation before the arc has narrowed its bias."""
        bias, sigma = self.model.bias, self.model.prior_sigma[self.model.bias]
        # A bias that is not estimated, or is calibrated, cannot show it, but the accelerations can.
        untouched = not self.prior.mean[EMPIRICAL].any()
        as_wide = np.diag(self.prior.covariance)[bias] >= 0.999 * sigma**2
        return np.asarray(np.where((sigma > 0) & ~self.model.given.any(), as_wide, untouched))

    def guess(self, dynamic: Floats) -> Floats:
        """Parameters to start from, given a state with its empirical accelerations. Burns start as last estimated."""
        parameters = self.prior_mean.copy()
        parameters[:DYNAMIC] = dynamic[:DYNAMIC]
        for event, columns in self.columns.items():
            if isinstance(event, Burn):
                parameters[columns] = np.ravel(event.parts_m_s) / _durations_s(event)
        return np.asarray(parameters)

    def corrected(self, parameters: Floats, correction: Floats) -> Floats:
        result = parameters + correction
        result[:6], _ = curvilinear.displace(parameters, correction)
        return result

    def prior_rows(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The priors as weighted observations: their partials by the free parameters, and their residuals."""
        departure = parameters - self.prior_mean
        departure[:6], rotation = curvilinear.difference(parameters, self.prior_mean)
        partials = self.whitening.copy()
        partials[:, :6] = partials[:, :6] @ rotation.T
        return partials, -self.whitening @ departure[self.free]

    def thrusts(self, parameters: Floats) -> Floats:
        return np.hstack([self.spans_s, parameters[DYNAMIC : self.first_offset].reshape(-1, 3)])

    def trajectory(self, parameters: Floats, until_s: float, *, partials: bool) -> Trajectory:
        forces = Forces(self.model.cr_area_to_mass_m2_kg, parameters[EMPIRICAL], self.thrusts(parameters))
        return propagate(
            self.model.sky, forces, self.start_s, parameters[:6], (self.start_s, until_s), partials=partials
        )

    def mapping(self, trajectory: Trajectory, time_s: float) -> Floats:
        """The partials of the estimated vector at a time by the parameters."""
        matrix = np.zeros((len(self.model.names), self.size))
        matrix[:6, : self.first_offset] = trajectory.partials(np.array([time_s]))[0]
        matrix[EMPIRICAL, EMPIRICAL] = np.eye(DYNAMIC - 6)
        matrix[DYNAMIC:, self.first_offset :] = self.offsets.at(time_s)
        return matrix

    def estimated_events(self, parameters: Floats) -> tuple[Event, ...]:
        """The events, with the sizes that the parameters give them."""
        return tuple(
            _sized(event, parameters[self.columns[event]]) if event in self.columns else event for event in self.events
        )


def _slips(model: Model, samples: Samples) -> list[Fault]:
    """They are solved for like faults, but are no events: nothing searches for them or announces them."""
    return [
        Fault(float(samples.time_s[k]), "", model.links[samples.link[k]].name, float(samples.slip_sigma[k]), 0.0)
        for k in np.flatnonzero(samples.slip_sigma)
    ]


def _sized(event: Event, values: Floats) -> Event:
    if isinstance(event, Fault):
        return replace(event, step=float(values[0]), rate=float(values[1]))
    return replace(event, parts_m_s=tuple(map(tuple, (values * _durations_s(event)).reshape(3, 3).tolist())))


def _whitening(burn: Foreseen) -> Floats:
    """Of its three thrusts' delta-v. What is foreseen is their sum, so the slack moves delta-v and adds none."""
    whole, slack = (
        np.linalg.inv(np.linalg.cholesky(each)) for each in (np.array(burn.covariance), burn.slack_covariance)
    )
    matrix = np.zeros((9, 9))
    matrix[:3], matrix[3:6, 3:6], matrix[6:, 6:] = np.tile(whole, 3), slack, slack
    return matrix


def _durations_s(burn: Burn) -> Floats:
    """For each of a burn's nine parameters."""
    return np.repeat(np.diff(burn.spans_s)[:, 0], 3)


def _grid_s(start_s: float, end_s: float) -> Floats:
    """Fixed in time, so that successive windows pose the same problem where they overlap."""
    interval_s = _INTERVAL_S * math.ceil((end_s - start_s) / (_MOST_INTERVALS * _INTERVAL_S))
    inner = np.arange(math.ceil(start_s / interval_s + 0.2), math.floor(end_s / interval_s - 0.2) + 1)
    return np.concatenate([[start_s], inner * interval_s, [end_s]])


def _inverse_root(correlation: Floats) -> Floats:
    # One clock's fault moves several biases as one, so the matrix can be singular.
    for slack in (1e-14, 1e-12, 1e-10):
        root, failed = lapack.dpotrf(correlation + slack * np.eye(len(correlation)), lower=True)
        if not failed:
            return np.asarray(lapack.dtrtri(root, lower=True)[0])
    raise ArithmeticError("the prior covariance is not positive definite")
