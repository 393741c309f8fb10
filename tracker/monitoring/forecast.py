"""When the links that remain will no longer be enough."""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.dynamics.propagation import propagate
from tracker.estimation.batch import Fit
from tracker.estimation.gram_schmidt import log10_f2
from tracker.monitoring.alarms import Condition
from tracker.monitoring.links import LinkRecord
from tracker.monitoring.observability import Rows, describe, rtn_basis, shortfall
from tracker.monitoring.sensitivity import run_ahead

_STEPS_PER_WINDOW = 48
_UNCERTAINTY_HORIZON_S, _UNCERTAINTY_STEP_S = 7 * DAY_S, 3 * HOUR_S


def forecast(
    fit: Fit, records: Mapping[str, LinkRecord], window_s: float, sigma_limit_m: float, standing: Condition | None
) -> list[Condition]:
    """The `observability_forecast` condition, if the silent links stay so and the others go on as usual."""
    now_s, leap_seconds = fit.arc.end_s, fit.arc.model.sky.leap_seconds
    live = {name: record for name, record in records.items() if not record.is_silent(now_s)}
    if len(live) == len(records):
        return []
    outlook = _IndexForecast(fit, records, window_s)
    index_s, weak = outlook.crossing(live)
    sigma_s, _ = _uncertainty(fit, live, sigma_limit_m)
    if index_s is None and sigma_s is None:
        return []

    def outcome_with(name: str) -> tuple[bool, float]:
        links = {**live, name: records[name]}
        return outlook.crossing(links)[0] is not None, _uncertainty(fit, links, np.inf)[1]

    silent = sorted(records.keys() - live.keys())
    losses = [f"{weak} will be poorly observed from {leap_seconds.format_s(index_s)}"] if index_s else []
    losses += (
        [f"the position's sigma will pass {sigma_limit_m:g} m at {leap_seconds.format_s(sigma_s)}"] if sigma_s else []
    )
    # Links that would help about equally must not take turns.
    advised = standing.helpful_link if standing else None
    best = advised if advised in silent else min(silent, key=outcome_with)
    message = f"Without {', '.join(silent)}, {', and '.join(losses)}. Restoring {best} would help most."
    expected_s = min(filter(None, (index_s, sigma_s)))
    return [Condition("observability_forecast", "warning", message, helpful_link=best, expected_s=expected_s)]


class _IndexForecast:
    """f_i as the window slides over one more of its lengths, after which only the live links are in it."""

    def __init__(self, fit: Fit, records: Mapping[str, LinkRecord], window_s: float) -> None:
        arc, now_s = fit.arc, fit.arc.end_s
        self._model, self._window_s, self._now_s = arc.model, window_s, now_s
        times_s = now_s + np.linspace(-window_s, window_s, 2 * _STEPS_PER_WINDOW + 1)
        forces = fit.at_end.forces(arc.model, np.zeros((0, 5)))
        span_s = times_s[0], times_s[-1]
        trajectory = propagate(arc.model.sky, forces, now_s, fit.at_end.state_gcrf, span_s, partials=True)
        past = Rows.of_fit(fit)
        to_start = np.linalg.inv(fit.linear.trajectory.partials(np.array([now_s]))[0, :, :6])
        self._past = Rows(past.time_s, past.link, past.partials @ to_start)
        self._usual = Rows.as_usual(arc.model, trajectory, records, times_s)
        self._bases = {time_s: rtn_basis(trajectory, time_s) for time_s in times_s[_STEPS_PER_WINDOW + 1 :].tolist()}
        self._healthy = {
            time_s: log10_f2(self._within(self._usual, time_s) @ basis) for time_s, basis in self._bases.items()
        }

    def crossing(self, live: Mapping[str, LinkRecord]) -> tuple[float | None, str]:
        """When the alarm would rise, and on what."""
        usual = self._usual
        coming = np.array([link.name in live for link in self._model.links])[usual.link] & (usual.time_s > self._now_s)
        future = Rows(usual.time_s[coming], usual.link[coming], usual.partials[coming])
        for time_s, basis in self._bases.items():
            rows = np.vstack([self._within(self._past, time_s), self._within(future, time_s)])
            below = shortfall(log10_f2(rows @ basis), self._healthy[time_s])
            if below.max() > 0:
                return time_s, describe(below)
        return None, ""

    def _within(self, rows: Rows, end_s: float) -> Floats:
        return rows.partials[(rows.time_s > end_s - self._window_s) & (rows.time_s <= end_s)]


def _uncertainty(fit: Fit, live: Mapping[str, LinkRecord], limit_m: float) -> tuple[float | None, float]:
    """When the filter's position sigma would rise past the limit, and what it is then or at the horizon."""
    estimate = fit.at_end
    if estimate.position_sigma_m > limit_m:
        return None, estimate.position_sigma_m
    steps = run_ahead(fit.arc.model, estimate, live, _UNCERTAINTY_STEP_S, _UNCERTAINTY_STEP_S)
    for estimate, _, _ in islice(steps, round(_UNCERTAINTY_HORIZON_S / _UNCERTAINTY_STEP_S)):
        if estimate.position_sigma_m > limit_m:
            return estimate.time_s, estimate.position_sigma_m
    return None, estimate.position_sigma_m
