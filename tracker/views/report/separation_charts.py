"""A collocated pair's predicted separation."""

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S
from tracker.messages import Approach
from tracker.views.report import axes
from tracker.views.report.drawing import Backdrop, Chart
from tracker.views.report.history import Histories

_KM = 1000.0
_SIGMAS = 3.0


def separation_charts(approach: Approach, limit_m: float | None, histories: Histories) -> list[Chart]:
    """End on, and against time. A neighbour that only passes by has none."""
    if not (table := approach.separation):
        return []
    radial_km, along_km, normal_km = np.transpose(table.separations_rtn_m) / _KM
    times_s = histories.unix_s(table.start) + table.step_s * np.arange(len(radial_km))
    across_km, limit_km = np.hypot(radial_km, normal_km), (limit_m or 0.0) / _KM

    distances_km = np.hypot(across_km, along_km)
    across_band_km = _band_km(across_km, table.radial_normal_sigmas_m)
    # However large the along-track error, the distance is no less than its radial and normal part.
    band_km = np.maximum(_band_km(distances_km, table.distance_sigmas_m), across_band_km[0])

    whole = _against_time(f"Distance to {approach.neighbour} (km)", times_s, distances_km, band_km, limit_km)
    whole.mark(histories.unix_s(approach.time), approach.distance_m / _KM, "dot", "closest")
    part = _against_time("Its radial and normal part (km)", times_s, across_km, across_band_km, limit_km)
    part.mark(histories.unix_s(table.least_radial_normal_time), table.least_radial_normal_m / _KM, "dot", "least")
    return [_end_on(approach.neighbour, times_s, radial_km, normal_km, limit_km), whole, part]


def _end_on(neighbour: str, times_s: Floats, radial_km: Floats, normal_km: Floats, limit_km: float) -> Chart:
    reach_km = max(np.abs([radial_km, normal_km]).max(), limit_km)
    scale, first_day = axes.linear(*axes.limits(-reach_km, reach_km)), times_s <= times_s[0] + DAY_S
    caption = "Radial is up, and normal to the right. Clear of the circle, no along-track error can bring it too close."
    chart = Chart(f"{neighbour}, seen along the track (km)", scale, scale, caption, "square")
    chart.line(normal_km, radial_km, "faint", "later")
    chart.line(normal_km[first_day], radial_km[first_day], "bold", "first day")
    if limit_km:
        turn = np.linspace(0, 2 * np.pi, 49)
        chart.line(limit_km * np.cos(turn), limit_km * np.sin(turn), "limit", "limit")
    chart.mark(0, 0, "dot", "this satellite")
    return chart


def _band_km(values_km: Floats, sigmas_m: list[float]) -> Floats:
    """The lower edge, and the upper."""
    return np.asarray(values_km + np.outer([-_SIGMAS, _SIGMAS], sigmas_m) / _KM)


def _against_time(title: str, times_s: Floats, values_km: Floats, band_km: Floats, limit_km: float) -> Chart:
    scale = axes.linear(0, 1.1 * axes.limits(0, values_km, limit_km)[1])
    chart = Chart.over_time(title, Backdrop(times_s[0], times_s[-1]), scale, "Shaded to three sigma.")
    chart.band(times_s, band_km[0], band_km[1], "c0")
    chart.line(times_s, values_km, "c0")
    if limit_km:
        chart.level(limit_km, "limit", "limit")
    return chart
