"""Estimates as the messages that are published."""

import math
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import EARTH_RATE_RAD_S
from tracker.astro.elements import eccentricity_vector
from tracker.astro.frames import from_gcrf, longitude_latitude_rad, rtn_axes, to_itrf, wrap_to_pi
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, nanoseconds
from tracker.dynamics.forces import EMPIRICAL_NAMES
from tracker.dynamics.propagation import Trajectory
from tracker.estimation.batch import Fit
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import Burn, as_vector
from tracker.estimation.model import Model
from tracker.measurements.observation import Link
from tracker.messages import (
    Alarm,
    Bias,
    Biases,
    LinkResiduals,
    Maneuver,
    Observability,
    PendingBurn,
    Solution,
    State,
    StationKeeping,
)
from tracker.monitoring.alarms import Condition
from tracker.monitoring.box import Box, Exit, Exits, Margin
from tracker.monitoring.observability import UNOBSERVABLE


@dataclass(frozen=True, slots=True)
class Products:
    """Makes one satellite's messages as of one time."""

    sky: Sky
    satellite: str
    time: str

    def state(self, time_s: float, state_gcrf: Floats, covariance: Floats) -> State:
        x, y, z = to_itrf(self.sky, np.array([time_s]), state_gcrf[None])[0, :3].tolist()
        return State(
            satellite=self.satellite,
            time=self.time,
            position_m=as_vector(state_gcrf[:3]),
            velocity_m_s=as_vector(state_gcrf[3:]),
            covariance=covariance.tolist(),
            position_itrf_m=(x, y, z),
            longitude_deg=math.degrees(math.atan2(y, x)),
            latitude_deg=math.degrees(math.atan2(z, math.hypot(x, y))),
        )

    def solution(self, fit: Fit, estimate: Estimate, epoch: str, frame: str, indices: dict[str, float]) -> Solution:
        matrix = np.eye(6) if frame == "GCRF" else from_gcrf(self.sky, frame, estimate.time_s)
        state, covariance = matrix @ estimate.state_gcrf, matrix @ estimate.covariance[:6, :6] @ matrix.T
        return Solution(
            satellite=self.satellite,
            time=self.time,
            epoch=epoch,
            frame=frame,
            position_m=as_vector(state[:3]),
            velocity_m_s=as_vector(state[3:]),
            covariance=((covariance + covariance.T) / 2).tolist(),
            observability=[Observability(name, value) for name, value in indices.items()],
            unobservable=[name for name, value in indices.items() if value < UNOBSERVABLE],
            residuals=[each for _, each in link_residuals(fit)],
            accelerations_m_s2=dict(zip(EMPIRICAL_NAMES, estimate.accelerations_m_s2.tolist(), strict=True)),
            window_start=self._format(fit.arc.start_s),
            iterations=fit.iterations,
            converged=fit.converged,
        )

    def biases(self, model: Model, estimate: Estimate) -> Biases:
        values, variances = estimate.biases(model), estimate.bias_variances(model)
        rows = zip(model.links, values.tolist(), variances.tolist(), model.network.to_model_unit.tolist(), strict=True)
        biases = [
            Bias(link.type, link.stations, value / unit, math.sqrt(variance) / unit)
            for link, value, variance, unit in sorted(rows)
            if variance and not link.calibrates
        ]
        return Biases(satellite=self.satellite, time=self.time, biases=biases)

    def stationkeeping(
        self, box: Box, estimate: Estimate, coast: Trajectory, exits: Exits, burns: list[PendingBurn]
    ) -> StationKeeping:
        # After one turn of the Earth the daily swing has come round, and only the drift is left.
        times_s = estimate.time_s + np.array([0, math.tau / EARTH_RATE_RAD_S])
        positions_itrf_m = to_itrf(self.sky, times_s, coast.states(times_s))[:, :3]
        longitudes_rad, latitudes_rad = longitude_latitude_rad(positions_itrf_m)
        east, west, north, south = np.degrees(box.margins_rad(positions_itrf_m[0])).tolist()
        state_tod = from_gcrf(self.sky, "TOD", estimate.time_s) @ estimate.state_gcrf
        normal, along = rtn_axes(state_tod)[2], rtn_axes(estimate.state_gcrf)[1]
        inclination_deg, node_rad = (
            math.degrees(math.atan2(math.hypot(*normal[:2]), normal[2])),
            math.atan2(normal[0], -normal[1]),
        )
        along_sigma_m = math.sqrt(along @ estimate.covariance[:3, :3] @ along)
        return StationKeeping(
            satellite=self.satellite,
            time=self.time,
            box_longitude_deg=round(math.degrees(box.longitude_rad), 10),
            box_half_width_deg=round(math.degrees(box.half_width_rad), 10),
            longitude_deg=math.degrees(longitudes_rad[0]),
            latitude_deg=math.degrees(latitudes_rad[0]),
            longitude_margin_deg=min(east, west),
            latitude_margin_deg=min(north, south),
            longitude_sigma_deg=math.degrees(along_sigma_m / np.linalg.norm(positions_itrf_m[0])),
            drift_deg_day=math.degrees(wrap_to_pi(np.diff(longitudes_rad))[0] * DAY_S / np.diff(times_s)[0]),
            eccentricity_vector=as_vector(eccentricity_vector(state_tod))[:2],
            inclination_vector_deg=(inclination_deg * math.cos(node_rad), inclination_deg * math.sin(node_rad)),
            exit_time=self._time_of(exits.predicted),
            exit_side=exits.predicted.side if exits.predicted else None,
            exit_probability=None if exits.probability is None else round(exits.probability, 4),
            earliest_exit_time=self._time_of(exits.earliest),
            latest_exit_time=self._time_of(exits.latest),
            burns=burns,
            least_margin_deg=math.degrees(exits.least.angle_rad) if exits.least else None,
            least_margin_time=self._time_of(exits.least),
            least_margin_side=exits.least.side if exits.least else None,
        )

    def maneuver(self, burn: Burn, sigma_m_s: Floats, now_s: float) -> Maneuver:
        return Maneuver(
            satellite=self.satellite,
            time=self.time,
            id=f"{self.satellite}-{burn.id}",
            status="missed" if burn.missed else "in_progress" if burn.latest_s >= now_s else "ended",
            start=self.sky.leap_seconds.format_s(burn.start_s),
            start_sigma_s=burn.start_sigma_s,
            duration_s=burn.end_s - burn.start_s,
            longest_duration_s=burn.latest_s - burn.earliest_s,
            delta_v_rtn_m_s=(0.0, 0.0, 0.0) if burn.missed else as_vector(burn.delta_v_rtn_m_s),
            delta_v_sigma_rtn_m_s=as_vector(sigma_m_s),
            plan_id=burn.plan.id if burn.plan else None,
            planned_delta_v_rtn_m_s=burn.plan.delta_v_rtn_m_s if burn.plan else None,
            thruster=burn.plan.thruster if burn.plan else None,
        )

    def alarm(self, condition: Condition, active: bool) -> Alarm:
        return Alarm(
            satellite=self.satellite,
            time=self.time,
            name=condition.name,
            active=active,
            severity=condition.severity,
            message=condition.message if active else f"Cleared: {condition.message}",
            station=condition.station,
            link=condition.link,
            subject=condition.subject,
            helpful_link=condition.helpful_link,
            part_of=condition.part_of,
            expected_time=self.sky.leap_seconds.format_s(condition.expected_s) if condition.expected_s else None,
        )

    def _time_of(self, moment: Exit | Margin | None) -> str | None:
        return self.sky.leap_seconds.format_s(moment.time_s) if moment else None

    def _format(self, time_s: float) -> str:
        return self.sky.leap_seconds.format(nanoseconds(time_s))


def link_residuals(fit: Fit) -> list[tuple[Link, LinkResiduals]]:
    model, samples, used = fit.arc.model, fit.arc.samples, fit.step.used
    residual = fit.residual * used
    terms = used, ~used & ~fit.linear.masked, fit.linear.masked, residual, residual**2, (residual / samples.sigma) ** 2
    sums = np.array([np.bincount(samples.link, term, len(model.links)) for term in terms]).T.tolist()
    rows = []
    for link, unit, (count, rejected, masked, total, squares, normalised) in sorted(
        zip(model.links, model.network.to_model_unit.tolist(), sums, strict=True)
    ):
        share = 1 / max(count, 1)
        statistics = total * share / unit, math.sqrt(squares * share) / unit, math.sqrt(normalised * share)
        rows.append((link, LinkResiduals(*link[:2], int(count), int(rejected), int(masked), *statistics)))
    return [(link, residuals) for link, residuals in rows if link in model.own_links]
