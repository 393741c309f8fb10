"""The charts that say whether the orbit can be trusted."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, StrMethodFormatter

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S
from tracker.formats.text import one_line
from tracker.measurements.observation_types import TYPES
from tracker.views.report.drawing import (
    CRITICAL,
    INK,
    PALETTE,
    WARNING,
    WIDTH_IN,
    Backdrop,
    Chart,
    draw_series,
    drawing,
    time_axis,
)
from tracker.views.report.history import Episode, History

_HEIGHT_IN = 2.1
_BAND_POINTS = 400


def trust_charts(history: History, backdrop: Backdrop) -> list[Chart]:
    charts = []
    if series := history.series("sigma"):
        charts.append(chart := Chart("Position sigma (m)", "In three dimensions."))
        with drawing(chart, _HEIGHT_IN) as axes:
            _draw_all(axes, chart, series, dict(zip(series, cycle(PALETTE))), backdrop)
            _logarithmic(axes, series)
    if series := history.series("observability"):
        caption = "0 is perfect; each 2 lower is ten times the error."
        charts.append(chart := Chart("Observability, log10 f²", caption))
        with drawing(chart, _HEIGHT_IN) as axes:
            _draw_all(axes, chart, series, dict(zip(series, cycle(PALETTE))), backdrop)
    return charts


def link_charts(history: History, backdrop: Backdrop) -> list[Chart]:
    """For each type, residuals and then biases. A link has one colour throughout."""
    normalised = history.series("normalised")
    biased = [name for kind in TYPES for name in history.series(f"bias {kind}")]
    colours, charts = dict(zip(sorted({*normalised, *biased}), cycle(PALETTE))), []
    for kind, definition in TYPES.items():
        title, unit = kind.replace("_", " ").capitalize(), definition.unit.shown
        if series := history.series(f"residual {kind}"):
            charts.append(chart := Chart(f"{title} residuals ({unit})", "The rms over each batch's window."))
            with drawing(chart, _HEIGHT_IN) as axes:
                _draw_all(axes, chart, series, colours, backdrop)
                axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
        if series := history.series(f"bias {kind}"):
            charts.append(chart := Chart(f"{title} biases ({unit})", "Shaded to one sigma."))
            with drawing(chart, _HEIGHT_IN) as axes:
                _draw_all(axes, chart, series, colours, backdrop)
                _shade_sigmas(axes, series, colours)
    if normalised:
        charts.append(chart := Chart("Residuals over stated sigmas", "Near 1 when the stated sigmas are right."))
        with drawing(chart, _HEIGHT_IN) as axes:
            axes.axhline(1, color=INK, linewidth=0.8, linestyle=":")
            _draw_all(axes, chart, normalised, colours, backdrop)
            axes.set_ylim(0, max(axes.get_ylim()[1], 1.5))
    return charts


def clock_charts(history: History, backdrop: Backdrop) -> list[Chart]:
    """The network's clocks; and the same less their medians, since the offsets dwarf the wander."""
    if not (series := history.series("clock")):
        return []
    wander = {name: columns - np.array([[0.0], [np.median(columns[1])], [0.0]]) for name, columns in series.items()}
    colours, charts = dict(zip(series, cycle(PALETTE))), []
    for title, drawn in (("Clock offsets (ns)", series), ("Clock offsets, less their medians (ns)", wander)):
        charts.append(chart := Chart(title, "Shaded to one sigma."))
        with drawing(chart, _HEIGHT_IN) as axes:
            _draw_all(axes, chart, drawn, colours, backdrop)
            _shade_sigmas(axes, drawn, colours)
    return charts


def alarm_chart(episodes: Sequence[Episode], backdrop: Backdrop) -> Chart:
    """A row for each name."""
    chart = Chart("When each was active", legend=[("warning", WARNING), ("critical", CRITICAL)])
    names = list(dict.fromkeys(each.alarm.name for each in episodes))
    with drawing(chart, 0.5 + 0.22 * len(names), 2 * WIDTH_IN, left_in=1.7) as axes:
        for severity, colour in chart.legend:
            for row, name in enumerate(names):
                spans = [span_s(e, backdrop) for e in episodes if (e.alarm.name, e.alarm.severity) == (name, severity)]
                bars = [(start_s / DAY_S, (end_s - start_s) / DAY_S) for start_s, end_s in spans]
                axes.broken_barh(bars, (row - 0.28, 0.56), color=colour, linewidth=0.8)
        axes.set_yticks(range(len(names)), [one_line(name, 24) for name in names])
        axes.set_ylim(len(names) - 0.4, -0.6)
        time_axis(axes, backdrop)
    return chart


def span_s(episode: Episode, backdrop: Backdrop) -> tuple[float, float]:
    end_s = episode.end_unix_s or backdrop.end_s
    return episode.start_unix_s or min(backdrop.start_s, end_s), end_s


def _draw_all(
    axes: Axes, chart: Chart, series: Mapping[str, Floats], colours: Mapping[str, str], backdrop: Backdrop
) -> None:
    for name, columns in series.items():
        draw_series(axes, columns[0], columns[1], colours[name], "--" if name == "batch" else "-")
        chart.legend.append((name, colours[name]))
    time_axis(axes, backdrop)


def _shade_sigmas(axes: Axes, series: Mapping[str, Floats], colours: Mapping[str, str]) -> None:
    """The usual sigma sets the scale, since the first ones are the priors and may dwarf all else."""
    low, high = axes.get_ylim()
    for name, columns in series.items():
        times_s, value, sigma = columns[:, :: columns.shape[1] // _BAND_POINTS + 1]
        axes.fill_between(times_s / DAY_S, value - sigma, value + sigma, color=colours[name], alpha=0.13, linewidth=0)
        low, high = min(low, np.median(value - 1.2 * sigma)), max(high, np.median(value + 1.2 * sigma))
    axes.set_ylim(low, high)


def _logarithmic(axes: Axes, series: Mapping[str, Floats]) -> None:
    """Between whole powers of ten. The first epoch, which is little more than the first guess, may run off the top."""
    values = np.concatenate([columns[1, 1:] if columns.shape[1] > 1 else columns[1] for columns in series.values()])
    least, most = np.log10(np.clip([values.min(), values.max()], 1e-3, 1e12))
    axes.set_ylim(10 ** np.floor(least), 10 ** (np.floor(most) + 1))
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.yaxis.set_minor_locator(NullLocator())
