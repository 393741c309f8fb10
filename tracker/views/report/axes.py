"""A chart's scales and their ticks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracker.arrays import Floats
from tracker.astro.timescales import DAY_S, HOUR_S

_MOST_TIME_TICKS = 8
_TIME_STEPS_S = (
    *(hours * HOUR_S for hours in (0.25, 0.5, 1, 2, 3, 6, 12)),
    *(2**doublings * DAY_S for doublings in range(13)),
)
_PADDING = 0.06

Label = Callable[[float, int], str]
"""Writes a value with so many decimals."""


class Tick(NamedTuple):
    percent: float
    label: str
    spare: bool = False
    """Its label is left out where the chart is narrow."""


@dataclass(frozen=True, slots=True)
class Axis:
    low: float
    high: float
    ticks: tuple[Tick, ...] = ()
    logarithmic: bool = False
    """Then `low` and `high` are powers of ten."""

    def shares(self, values: ArrayLike) -> Floats:
        """0 at the low end, and 1 at the high end."""
        placed = np.log10(np.maximum(values, 1e-300)) if self.logarithmic else np.asarray(values, float)
        return np.asarray((placed - self.low) / (self.high - self.low))


def limits(*parts: ArrayLike) -> tuple[float, float]:
    """A little beyond the least and the greatest number."""
    values = np.concatenate([np.ravel(part) for part in parts])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    room = max(_PADDING * (high - low), 1e-9 * abs(high)) if high > low else max(1e-6 * abs(high), 1e-3)
    return low - room, high + room


def number(value: float, digits: int) -> str:
    return f"{value:z,.{digits}f}"


def linear(low: float, high: float, label: Label = number, most_ticks: int = 6) -> Axis:
    """Ticks are 1, 2 or 5 times a power of ten apart."""
    least = (high - low) / most_ticks
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)
    digits = max(math.ceil(-math.log10(step) - 1e-6), 0)
    return _stepped(low, high, step, lambda value: label(value, digits))


def logarithmic(least: float, most: float) -> Axis:
    """Between whole powers of ten."""
    low, high = np.floor(np.log10(np.clip([least, most], 1e-3, 1e12))).tolist()
    axis = _stepped(low, high + 1, 1 + (high - low) // 6, lambda power: f"{10**power:,.10g}")
    return Axis(axis.low, axis.high, axis.ticks, logarithmic=True)


def of_time(start_unix_s: float, end_unix_s: float) -> Axis:
    """A midnight is labelled with its date."""
    end_unix_s = max(end_unix_s, start_unix_s + HOUR_S)
    step_s = next(step_s for step_s in _TIME_STEPS_S if step_s * _MOST_TIME_TICKS > end_unix_s - start_unix_s)

    def label(unix_s: float) -> str:
        form = "%H:%M" if unix_s % DAY_S else "%d %b" if step_s < 64 * DAY_S else "%b %Y"
        return datetime.fromtimestamp(unix_s, UTC).strftime(form)

    return _stepped(start_unix_s, end_unix_s, step_s, label)


def _stepped(low: float, high: float, step: float, label: Callable[[float], str]) -> Axis:
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    ticks = (
        Tick(round(100 * (k * step - low) / (high - low), 2), label(k * step), len(counts) > 4 and k % 2 == 1)
        for k in counts
    )
    return Axis(low, high, tuple(ticks))
