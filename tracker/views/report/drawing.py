"""A chart as shapes, which `templates/chart.html` writes as SVG.

The curves stretch to the page's width, while the text and the strokes keep their size. A plotting library's picture
shrinks as a whole, and cannot be read on a phone. Each `style` names classes of `templates/charts.css`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.tracking.products.residuals import extremes
from tracker.views.report import axes
from tracker.views.report.axes import Axis

UNITS = 2000
"""The curves' coordinates run from 0 to this."""
_COLOURS, _DASHES = 8, 5
_MOST_POINTS = 1000
_BAND_POINTS = 400


class Path(NamedTuple):
    style: str
    steps: str


class Marker(NamedTuple):
    """A symbol that does not stretch."""

    symbol: str
    x_percent: float
    y_percent: float


class Key(NamedTuple):
    """An entry of the legend, with a path's style or a marker's symbol."""

    name: str
    style: str = ""
    symbol: str = ""


@dataclass(frozen=True, slots=True)
class Backdrop:
    """What all of one satellite's time charts share, in POSIX seconds."""

    start_s: float
    end_s: float
    burns_s: Sequence[float] = ()
    pending_burns_s: Sequence[float] = ()
    blind_spans_s: Sequence[tuple[float, float]] = ()


@dataclass(slots=True)
class Chart:
    """Whatever is drawn with a name gets an entry in the legend."""

    title: str
    x: Axis
    y: Axis
    caption: str = ""
    shape: Literal["strip", "square", "rows"] = "strip"
    """The ticks of `rows` are names, written above their bars."""
    height_px: int = 140
    paths: list[Path] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    legend: list[Key] = field(default_factory=list)

    @classmethod
    def over_time(cls, title: str, backdrop: Backdrop, y: Axis, caption: str = "") -> "Chart":
        chart = cls(title, axes.of_time(backdrop.start_s, backdrop.end_s), y, caption)
        for start, end in _coordinates(chart.x.shares(np.reshape(backdrop.blind_spans_s, (-1, 2)))):
            chart.paths.append(Path("blind", f"M{start} 0H{end}V{UNITS}H{start}Z"))
        for style, times_s in (("burn", backdrop.burns_s), ("burn ahead", backdrop.pending_burns_s)):
            burns = [x for x in _coordinates(chart.x.shares(times_s)) if 0 <= x <= UNITS]
            top = 0 if len(burns) <= 12 else UNITS * 19 // 20  # a satellite that burns daily would be ruled all over
            chart._add(style, "".join(f"M{x} {UNITS}V{top}" for x in burns))
        return chart

    def line(self, xs: ArrayLike, ys: ArrayLike, style: str, name: str = "") -> None:
        """It breaks at each NaN. A point alone becomes a dot."""
        runs = self._runs(xs, ys)
        self._add(style, "".join(f"M{' '.join(run)}" for run in runs if len(run) > 1))
        self._add(f"{style} dots", "".join(f"M{run[0]}h1" for run in runs if len(run) == 1))
        self.legend += [Key(name, style)] * bool(name and runs)

    def series(self, times_s: Floats, values: Floats, style: str, name: str = "") -> None:
        self.line(*thinned(times_s, values), style, name)

    def level(self, value: float, style: str, name: str = "") -> None:
        self.line([self.x.low, self.x.high], [value, value], style, name)

    def band(self, xs: Floats, lows: Floats, highs: Floats, style: str) -> None:
        rows = np.unique(np.linspace(0, len(xs) - 1, _BAND_POINTS).astype(int))
        runs = self._runs(np.append(xs[rows], xs[rows[::-1]]), np.append(lows[rows], highs[rows[::-1]]))
        self._add(f"{style} band", "".join(f"M{' '.join(run)}Z" for run in runs))

    def dots(self, xs: Floats, ys: Floats, style: str) -> None:
        self._add(f"{style} dots", "".join(f"M{point}h1" for run in self._runs(xs, ys) for point in run))

    def mark(self, xs: ArrayLike, ys: ArrayLike, symbol: str, name: str = "") -> None:
        """One that lies beyond the chart is put on its edge."""
        percents = np.round(100 * np.clip([self.x.shares(xs), 1 - self.y.shares(ys)], 0, 1), 1).reshape(2, -1)
        self.markers += [Marker(symbol, x, y) for x, y in percents.T.tolist()]
        self.legend += [Key(name, symbol=symbol)] * bool(name and percents.size)

    def _add(self, style: str, steps: str) -> None:
        self.paths += [Path(style, steps)] * bool(steps)

    def _runs(self, xs: ArrayLike, ys: ArrayLike) -> list[list[str]]:
        shares = np.column_stack([self.x.shares(xs), 1 - self.y.shares(ys)])
        known = np.flatnonzero(np.isfinite(shares).all(axis=1))
        runs = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else []
        return [[f"{x},{y}" for x, y in _coordinates(shares[run])] for run in runs]


def styles_of(names: Iterable[str]) -> dict[str, str]:
    """Neighbours in the list differ both in colour and in dashes."""
    return {name: f"c{k % _COLOURS} d{k % _DASHES}" for k, name in enumerate(names)}


def thinned(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every peak kept, and with a break at each gap in the data."""
    gaps_s = times_s[gap_starts(times_s)]
    kept = np.union1d(extremes(values, _MOST_POINTS), [0, len(times_s) - 1])
    times_s, values = times_s[kept], values[kept]
    breaks = np.unique(np.searchsorted(times_s, gaps_s, "right"))
    return np.insert(times_s, breaks, times_s[breaks - 1]), np.insert(values, breaks, np.nan)


def gap_starts(times_s: Floats) -> list[int]:
    """The rows after which the data pause for unusually long."""
    steps_s = np.diff(times_s)
    return np.flatnonzero(steps_s > max(5 * np.median(steps_s), 3 * HOUR_S)).tolist() if len(steps_s) else []


def _coordinates(shares: Floats) -> list[Any]:
    """Browsers are slow to dash a line that runs far out of sight."""
    return list(np.rint(UNITS * np.clip(shares, -10, 10)).astype(int).tolist())
