"""Charts as inline SVG. Legends are left to the page, where they wrap and stay text."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S

PALETTE = ("#1f6fb2", "#e08a00", "#14946b", "#b5529b", "#54a9dc", "#c2491d", "#6b6f2a", "#5b4fc4", "#8a6a55", "#333c47")
INK, CRITICAL, WARNING, BURN = "#57626f", "#c62f35", "#d99400", "#7d3fb0"
WIDTH_IN = 5.8
_BUCKETS = 500
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "kods",
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.edgecolor": "#c9d0d8",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#edf0f3",
    "xtick.color": "#c9d0d8",
    "ytick.color": "#c9d0d8",
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.2,
}


@dataclass(slots=True)
class Chart:
    title: str
    caption: str = ""
    legend: list[tuple[str, str]] = field(default_factory=list)
    """Names and colours."""
    svg: str = ""


@dataclass(frozen=True, slots=True)
class Backdrop:
    """What all of one satellite's time charts share, in POSIX seconds."""

    start_s: float
    end_s: float
    burns_s: Sequence[float] = ()
    blind_spans_s: Sequence[tuple[float, float]] = ()


@contextmanager
def drawing(chart: Chart, height_in: float, width_in: float = WIDTH_IN, left_in: float = 0.8) -> Iterator[Axes]:
    """Axes to draw on, which end up in the chart. Fixed margins line the time axes up."""
    with mpl.rc_context():
        mpl.rcdefaults()  # the user's own style is not the page's
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        figure = Figure((width_in, height_in))
        box = left_in / width_in, 0.36 / height_in, 1 - (left_in + 0.25) / width_in, 1 - 0.44 / height_in
        yield figure.add_axes(box)
        text = io.StringIO()
        figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    chart.svg = "<svg" + text.getvalue().partition("<svg")[2]


def time_axis(axes: Axes, backdrop: Backdrop) -> None:
    """The axis counts days from 1970, as matplotlib's dates do."""
    locator = AutoDateLocator(UTC, minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    zero_formats = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        ConciseDateFormatter(locator, UTC, formats, zero_formats=zero_formats, show_offset=False)  # type: ignore[no-untyped-call]
    )
    axes.set_xlim(backdrop.start_s / DAY_S, max(backdrop.end_s, backdrop.start_s + HOUR_S) / DAY_S)
    full_height = axes.get_xaxis_transform()
    spans = [(start_s / DAY_S, (end_s - start_s) / DAY_S) for start_s, end_s in backdrop.blind_spans_s]
    axes.broken_barh(spans, (0, 1), transform=full_height, color=CRITICAL, alpha=0.09, linewidth=0)
    # A satellite that burns daily would be ruled all over.
    top = 1.0 if len(backdrop.burns_s) <= 12 else 0.05
    axes.vlines(np.divide(backdrop.burns_s, DAY_S), 0, top, BURN, transform=full_height, linewidth=0.8, alpha=0.7)


def draw_series(axes: Axes, times_s: Floats, values: Floats, colour: str, style: str = "-") -> None:
    shown_s, shown = thinned(times_s, values)
    known = np.pad(np.isfinite(shown), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    axes.plot(shown_s / DAY_S, shown, style, color=colour, marker=".", markersize=3, markevery=alone.tolist())


def thinned(times_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Few enough points to draw, with every peak kept, and with a break at each gap in the data."""
    gaps_s = times_s[gap_starts(times_s)]
    if len(times_s) > 2 * _BUCKETS:
        buckets = np.array_split(np.arange(len(times_s)), _BUCKETS)
        low, high = np.nan_to_num(values, nan=np.inf), np.nan_to_num(values, nan=-np.inf)
        extremes = [k for rows in buckets for k in (rows[low[rows].argmin()], rows[high[rows].argmax()])]
        kept = np.unique([0, *extremes, len(times_s) - 1])
        times_s, values = times_s[kept], values[kept]
    breaks = np.unique(np.searchsorted(times_s, gaps_s, "right"))
    return np.insert(times_s, breaks, times_s[breaks - 1]), np.insert(values, breaks, np.nan)


def gap_starts(times_s: Floats) -> list[int]:
    """The rows after which the data pause for unusually long."""
    steps_s = np.diff(times_s)
    return np.flatnonzero(steps_s > max(5 * np.median(steps_s), 3 * HOUR_S)).tolist() if len(steps_s) else []
