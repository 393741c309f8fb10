"""The track in its box: seen from the ground, and against time."""

import math
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S
from tracker.views import wording
from tracker.views.report.drawing import (
    CRITICAL,
    PALETTE,
    Backdrop,
    Chart,
    draw_series,
    drawing,
    gap_starts,
    time_axis,
)
from tracker.views.report.history import Histories, History

_OLD, _NEW, _PREDICTED = "#a9c9e4", PALETTE[0], PALETTE[1]
_SETTLED_M = 1000.0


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
    legend = [("earlier", _OLD), ("last day", _NEW), *[("predicted", _PREDICTED)] * bool(track.predicted.size)]
    chart = Chart("The track in its box" if track.box.size else "The track", legend=legend)
    times_s, east_deg, north_deg = np.insert(track.past, np.add(gap_starts(track.past[0]), 1).astype(int), np.nan, 1)
    last_day = ~(times_s < times_s[-1] - DAY_S)
    with drawing(chart, 4.05) as axes:
        axes.plot(east_deg, north_deg, color=_OLD, linewidth=0.8, rasterized=len(times_s) > 5000)
        axes.plot(*track.predicted[1:], "--", color=_PREDICTED, linewidth=1.0)
        axes.plot(east_deg[last_day], north_deg[last_day], color=_NEW, linewidth=1.6)
        axes.plot(east_deg[-1], north_deg[-1], "o", color=_NEW, markeredgecolor="white", markersize=7)
        if track.box.size:
            centre_deg, half_deg = track.box[1:, -1]
            corner = centre_deg - half_deg, -half_deg
            axes.add_patch(Rectangle(corner, 2 * half_deg, 2 * half_deg, fill=False, edgecolor=CRITICAL))
            chart.legend.append(("box", CRITICAL))
        axes.set_aspect("equal", "datalim")
        _label_angles(axes.xaxis, east=True)
        _label_angles(axes.yaxis, east=False)
    return chart


def _against_time(track: GroundTrack, column: int, backdrop: Backdrop) -> Chart:
    chart = Chart("Longitude" if column == 1 else "Latitude")
    with drawing(chart, 1.85) as axes:
        draw_series(axes, track.past[0], track.past[column], _NEW)
        axes.plot(track.predicted[0] / DAY_S, track.predicted[column], "--", color=_PREDICTED, linewidth=1.0)
        if track.box.size:
            _draw_edges(axes, track.box, column, backdrop.end_s)
        time_axis(axes, backdrop)
        _label_angles(axes.yaxis, east=column == 1)
    return chart


def _draw_edges(axes: Axes, box: Floats, column: int, end_s: float) -> None:
    """The box as it was at each time, since a satellite may be moved."""
    moved = np.append(True, np.diff(box[1:]).any(axis=0))
    times_s, centre_deg, half_deg = np.column_stack([box[:, moved], [end_s, *box[1:, -1]]])
    for side in (-1, 1):
        edge_deg = (centre_deg if column == 1 else 0) + side * half_deg
        axes.step(times_s / DAY_S, edge_deg, where="post", color=CRITICAL, linewidth=1.0)


def _label_angles(axis: Axis, *, east: bool) -> None:
    def label(angle_deg: float, _: int) -> str:
        step_deg = np.diff(axis.get_majorticklocs()[:2])[0]
        digits = min(max(math.ceil(-math.log10(step_deg) - 1e-6), 0), 6)
        return (wording.longitude if east else wording.latitude)(angle_deg, digits)

    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(label))
