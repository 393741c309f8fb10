"""The charts that say whether the orbit can be trusted."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracker.arrays import Floats
from tracker.formats.text import one_line
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import TYPES
from tracker.tracking.products.residuals import LinkPoints, Residuals
from tracker.views.report import axes
from tracker.views.report.axes import Axis, Tick
from tracker.views.report.drawing import Backdrop, Chart, styles_of
from tracker.views.report.history import Episode, History

_ROW_PX = 30
_REJECTED_REACH = 4.0
"""A residual chart grows by up to this factor to take in rejected residuals."""


def trust_charts(history: History, backdrop: Backdrop) -> list[Chart]:
    charts = []
    if series := history.series("sigma"):
        # The first epoch, which is little more than the first guess, may run off the top.
        values = np.concatenate([each[1, 1:] if each.shape[1] > 1 else each[1] for each in series.values()])
        scale = axes.logarithmic(values.min(), values.max())
        charts.append(_lines("Position sigma (m)", "In three dimensions.", series, backdrop, scale))
    if series := history.series("observability"):
        caption = "0 is perfect; each 2 lower is ten times the error."
        charts.append(_lines("Observability, log10 f²", caption, series, backdrop))
    if series := history.series("above alarm"):
        title, scale = "log10 f² above its alarm level", axes.linear(*axes.limits(0, *_values(series)))
        charts.append(chart := _lines(title, "Below 0, the alarm is active.", series, backdrop, scale))
        chart.level(0, "limit", "alarm level")
    return charts


def link_charts(history: History, backdrop: Backdrop) -> list[Chart]:
    """For each type, residuals and then biases. A link has one style throughout."""
    normalised = history.series("normalised")
    biased = [name for kind in TYPES for name in history.series(f"bias {kind}")]
    styles, charts = styles_of(sorted({*normalised, *biased})), []
    for kind, definition in TYPES.items():
        title, unit = kind.replace("_", " ").capitalize(), definition.unit.shown
        if series := history.series(f"residual {kind}"):
            scale, caption = _from_zero(series, 0), "The rms over each batch's window."
            charts.append(_lines(f"{title} residuals ({unit})", caption, series, backdrop, scale, styles))
        if series := history.series(f"bias {kind}"):
            charts.append(_shaded(f"{title} biases ({unit})", series, backdrop, styles))
    if normalised:
        title, caption = "Residuals over stated sigmas", "Near 1 when the stated sigmas are right."
        charts.append(chart := _lines(title, caption, normalised, backdrop, _from_zero(normalised, 1.5), styles))
        chart.level(1, "guide")
    return charts


def residual_charts(residuals: Residuals, time_s: float, burns_s: Sequence[float]) -> list[Chart]:
    """One for each link, over the window of the batch at that POSIX time."""
    links = [link for link in residuals.links if link.used.count or link.rejected.count]
    ages_s = [points.columns[0].max(initial=0) for link in links for points in (link.used, link.rejected)]
    backdrop = Backdrop(time_s - max(ages_s, default=0), time_s, burns_s)
    return [_residual_chart(link, backdrop) for link in links]


def clock_charts(history: History) -> list[Chart]:
    """The network's clocks; and the same less their medians, since the offsets dwarf the wander."""
    if not (series := history.series("clock")):
        return []
    wander = {name: columns - np.array([[0.0], [np.median(columns[1])], [0.0]]) for name, columns in series.items()}
    backdrop, styles = Backdrop(min(each[0, 0] for each in series.values()), history.last_unix_s), styles_of(series)
    return [
        _shaded("Clock offsets (ns)", series, backdrop, styles),
        _shaded("Clock offsets, less their medians (ns)", wander, backdrop, styles),
    ]


def alarm_chart(episodes: Sequence[Episode], backdrop: Backdrop) -> Chart:
    """A row for each name."""
    names = list(dict.fromkeys(each.alarm.name for each in episodes))
    heights = {name: len(names) - row - 0.75 for row, name in enumerate(names)}
    ticks = tuple(Tick(round(100 * y / len(names), 2), one_line(name, 32)) for name, y in heights.items())
    chart = Chart.over_time("When each was active", backdrop, Axis(0, len(names), ticks))
    chart.shape, chart.height_px = "rows", _ROW_PX * len(names)
    for severity in ("warning", "critical"):
        own = [each for each in episodes if each.alarm.severity == severity]
        times_s = [time_s for each in own for time_s in (*span_s(each, backdrop), np.nan)]
        chart.line(times_s, np.repeat([heights[each.alarm.name] for each in own], 3), f"bar {severity}", severity)
    return chart


def span_s(episode: Episode, backdrop: Backdrop) -> tuple[float, float]:
    end_s = episode.end_unix_s or backdrop.end_s
    return episode.start_unix_s or min(backdrop.start_s, end_s), end_s


def _residual_chart(link: LinkPoints, backdrop: Backdrop) -> Chart:
    unit = TYPES[link.type].unit
    used, rejected = (
        each.columns * [[-1], [unit.to_shown]] + [[backdrop.end_s], [0]] for each in (link.used, link.rejected)
    )
    reach = np.abs(used[1] if used.size else rejected[1]).max()
    sizes = np.abs(rejected[1])
    low, high = axes.limits(-reach, reach, rejected[1][sizes <= _REJECTED_REACH * reach] * [[-1], [1]])
    remarks = [f"{link.used.count:,} used, {link.rejected.count:,} rejected."]
    if beyond := int(np.sum(sizes > high)):
        remarks.append(f"{beyond:,} drawn on the edge, up to {sizes.max():,.1f} {unit.shown} off.")
    if used.shape[1] + rejected.shape[1] < link.used.count + link.rejected.count:
        remarks.append("Thinned to the highest and lowest.")
    title = f"{Link(link.type, link.stations).name} ({unit.shown})"
    chart = Chart.over_time(title, backdrop, axes.linear(low, high, most_ticks=5), " ".join(remarks))
    chart.height_px = 110
    chart.level(0, "guide")
    chart.dots(used[0], used[1], "c0")
    chart.mark(rejected[0], rejected[1], "cross", "rejected")
    return chart


def _lines(
    title: str,
    caption: str,
    series: Mapping[str, Floats],
    backdrop: Backdrop,
    scale: Axis | None = None,
    styles: Mapping[str, str] | None = None,
) -> Chart:
    chart = Chart.over_time(title, backdrop, scale or axes.linear(*axes.limits(*_values(series))), caption)
    styles = styles or styles_of(series)
    for name, columns in series.items():
        chart.series(columns[0], columns[1], styles[name], name)
    return chart


def _shaded(title: str, series: Mapping[str, Floats], backdrop: Backdrop, styles: Mapping[str, str]) -> Chart:
    """The usual sigma sets the scale, since the first ones are the priors and may dwarf all else."""
    usual = (np.median(value + side * sigma) for _, value, sigma in series.values() for side in (-1.2, 1.2))
    scale = axes.linear(*axes.limits(*_values(series), *usual))
    chart = _lines(title, "Shaded to one sigma.", series, backdrop, scale, styles)
    for name, (times_s, value, sigma) in series.items():
        chart.band(times_s, value - sigma, value + sigma, styles[name])
    return chart


def _from_zero(series: Mapping[str, Floats], at_least: float) -> Axis:
    return axes.linear(0, axes.limits(0, at_least, *_values(series))[1])


def _values(series: Mapping[str, Floats]) -> list[Floats]:
    return [columns[1] for columns in series.values()]
