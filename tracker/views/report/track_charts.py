"""The track in its box: seen from the ground, and against time."""

from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.views import wording
from tracker.views.report import axes
from tracker.views.report.drawing import Backdrop, Chart, gap_starts
from tracker.views.report.history import Histories, History

_SETTLED_M = 1000.0
_MOST_POINTS = 4000


@dataclass(frozen=True, slots=True)
class GroundTrack:
    """Columns of time, longitude and latitude. Longitudes run on over the date line, all on one branch."""

    past: Floats
    predicted: Floats
    box: Floats
    """Here the third column is the half-width."""

    @classmethod
    def of(cls, history: History, histories: Histories) -> "GroundTrack | None":
        series = history.series("track")
        if "filter" not in series:
            return None
        sigma_m = series["filter"][3]
        # A cold start may be degrees off, and would shrink the box to a dot.
        past = series["filter"][:3, np.argmax(sigma_m <= max(_SETTLED_M, 2 * np.median(sigma_m))) :]
        predicted, box = np.zeros((3, 0)), series["box"] if history.current.box else np.zeros((3, 0))
        if ephemeris := history.ephemeris:
            x, y, z = np.transpose(ephemeris.positions_itrf_m)
            angles_deg = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
            predicted = np.vstack([list(map(histories.unix_s, ephemeris.times)), angles_deg])
            predicted = predicted[:, predicted[0] >= past[0, -1]]
        for columns in (past, predicted, box):
            columns[1] = np.unwrap(columns[1], period=360)
            if columns.size:
                columns[1] -= 360 * round((columns[1, -1] - past[1, -1]) / 360)
        return cls(past, predicted, box)


def track_charts(track: GroundTrack, backdrop: Backdrop) -> list[Chart]:
    ahead = replace(backdrop, end_s=track.predicted[0].max(initial=backdrop.end_s))
    return [_from_the_ground(track), _against_time(track, 1, ahead), _against_time(track, 2, ahead)]


def _from_the_ground(track: GroundTrack) -> Chart:
    edges = np.zeros((2, 0))
    if track.box.size:
        centre_deg, half_deg = track.box[1:, -1]
        edges = [[centre_deg], [0]] + half_deg * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    east, north = (axes.limits(*each) for each in zip(track.past[1:], track.predicted[1:], edges, strict=True))
    reach = max(east[1] - east[0], north[1] - north[0]) / 2
    x = axes.linear(sum(east) / 2 - reach, sum(east) / 2 + reach, wording.longitude)
    y = axes.linear(sum(north) / 2 - reach, sum(north) / 2 + reach, wording.latitude)
    chart = Chart("The track in its box" if track.box.size else "The track", x, y, shape="square")
    times_s = track.past[0]
    # Longer steps than an hour would cut across the daily loop.
    step_s = np.clip((times_s[-1] - times_s[0]) / _MOST_POINTS, 1.0, HOUR_S)
    for columns, style, name in (
        (track.past[:, np.unique(times_s // step_s, return_index=True)[1]], "faint", "earlier"),
        (track.predicted, "predicted", "predicted"),
        (track.past[:, times_s >= times_s[-1] - DAY_S], "bold", "last day"),
    ):
        broken = np.insert(columns, np.add(gap_starts(columns[0]), 1).astype(int), np.nan, 1)
        chart.line(broken[1], broken[2], style, name)
    chart.line(edges[0], edges[1], "limit", "box")
    chart.mark(track.past[1, -1], track.past[2, -1], "dot", "newest")
    return chart


def _against_time(track: GroundTrack, column: int, backdrop: Backdrop) -> Chart:
    times_s, edges_deg = _edges(track.box, column, backdrop.end_s) if track.box.size else (np.zeros(0), [])
    title, label = ("Longitude", wording.longitude) if column == 1 else ("Latitude", wording.latitude)
    scale = axes.linear(*axes.limits(track.past[column], track.predicted[column], *edges_deg), label)
    chart = Chart.over_time(title, backdrop, scale)
    chart.series(track.past[0], track.past[column], "c0")
    chart.line(track.predicted[0], track.predicted[column], "predicted")
    for edge_deg in edges_deg:
        chart.line(times_s, edge_deg, "limit")
    return chart


def _edges(box: Floats, column: int, end_s: float) -> tuple[Floats, list[Floats]]:
    """The box as it was at each time, since a satellite may be moved."""
    times_s, centre_deg, half_deg = np.repeat(box[:, np.append(True, np.diff(box[1:]).any(axis=0))], 2, axis=1)
    return np.append(times_s[1:], end_s), [(centre_deg if column == 1 else 0) + side * half_deg for side in (-1, 1)]
