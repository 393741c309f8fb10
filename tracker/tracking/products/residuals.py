"""The individual residuals of a batch. They are too many to publish, so the store keeps the newest set for the views.

The layout is stored by users, so it only ever gains fields that have defaults.
"""

from typing import NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from tracker.arrays import Flags, Floats, Ints
from tracker.errors import InputError
from tracker.estimation.batch import Fit
from tracker.messages import ObservationType

MOST_POINTS = 600
"""Of one link's used residuals, and again of its rejected ones."""
_PACKED = np.dtype("<f4")


class Points(Struct):
    """Some of `count` residuals: all of them, or the highest and lowest of each of many runs."""

    count: int
    packed: bytes

    @classmethod
    def of(cls, before_s: Floats, values: Floats) -> "Points":
        kept = extremes(values, MOST_POINTS)
        return cls(len(values), np.array([before_s[kept], values[kept]], _PACKED).tobytes())

    @property
    def columns(self) -> Floats:
        """The seconds before the batch's time, and measured less modelled in the observation's unit."""
        return np.frombuffer(self.packed, _PACKED).reshape(2, -1).astype(float)


class LinkPoints(Struct):
    type: ObservationType
    stations: tuple[str, ...]
    used: Points
    rejected: Points


class Residuals(Struct):
    time: str
    """That of the `solution` whose residuals these are."""
    links: list[LinkPoints]


class PackedResiduals(NamedTuple):
    """A row of the store's notes."""

    name: str
    body: bytes


def note_name(satellite: str) -> str:
    return f"residuals/{satellite}"


def packed(fit: Fit, time: str, time_s: float) -> PackedResiduals:
    """Those that `link_residuals` counts as used or rejected."""
    model, samples, used = fit.arc.model, fit.arc.samples, fit.step.used
    before_s, values = time_s - samples.time_s, fit.residual / model.network.to_model_unit[samples.link]
    seen, links = ~fit.linear.masked & np.isfinite(values), []

    def points(rows: Flags) -> Points:
        return Points.of(before_s[rows], values[rows])

    for link in sorted(model.own_links):
        own = seen & (samples.link == model.network.index[link])
        links.append(LinkPoints(link.type, link.stations, points(own & used), points(own & ~used)))
    return PackedResiduals(note_name(model.satellite), msgspec.msgpack.encode(Residuals(time, links)))


def unpacked(body: bytes) -> Residuals:
    try:
        return msgspec.msgpack.decode(body, type=Residuals)
    except msgspec.DecodeError as error:
        raise InputError(f"the stored residuals are damaged: {error}") from None


def extremes(values: Floats, most: int) -> Ints:
    """The rows to keep, in order: all, or else the lowest and the highest of equal runs. NaN is kept only for want of
    a number."""
    count = len(values)
    if count <= most:
        return np.arange(count)
    length = -(-count // (most // 2))
    runs = np.pad(values, (0, -count % length), constant_values=np.nan).reshape(-1, length)
    unknown, firsts = np.isnan(runs), length * np.arange(len(runs))
    lowest, highest = np.where(unknown, np.inf, runs).argmin(axis=1), np.where(unknown, -np.inf, runs).argmax(axis=1)
    return np.union1d(firsts + lowest, firsts + highest)
