"""The constant errors that links have in common, and that are the same for every satellite."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracker.arrays import Floats
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.root import Config
from tracker.error_model.learnt import Learnt
from tracker.measurements.observation import Link

CLOCK, RANGING, ORBIT = "clock", "ranging", "orbit"
ALONG_TRACK = "along_track"
_AXES = "radial", ALONG_TRACK, "normal"


class Shared(NamedTuple):
    """A part of several links' biases, in metres."""

    kind: str
    owner: str
    sigma_m: float
    signs: Floats
    """How it enters each link."""

    @property
    def name(self) -> str:
        return f"{self.kind} {self.owner}"


def clock_signs(station: str, links: Sequence[Link]) -> Floats:
    """How a station's clock, when it is ahead, enters each link."""
    return np.array([link.clock_signs.get(station, 0.0) for link in links], float)


def shared_errors(config: Config, links: Sequence[Link], learnt: Learnt) -> list[Shared]:
    """Those that have a prior and enter a link: the clocks, then the ranging equipment and the calibrators' orbits."""
    stations, priors = sorted({station for link in links for station in link.stations}), config.biases
    clock_m, found = priors.clock_sigma_s * SPEED_OF_LIGHT_M_S, []
    if clock_m:
        found += [Shared(CLOCK, station, clock_m, clock_signs(station, links)) for station in stations]
    for station in stations if priors.ranging_sigma_m else ():
        signs = np.array([link.ranging_shares.get(station, 0.0) for link in links], float)
        found.append(Shared(RANGING, station, priors.ranging_sigma_m, signs))
    return [each for each in (*found, *orbit_errors(config, links, learnt)) if each.signs.any()]


def orbit_errors(config: Config, links: Sequence[Link], learnt: Learnt) -> list[Shared]:
    """How far each calibrator is from where its file puts it, on each axis."""
    return [
        Shared(ORBIT, f"{name} {axis}", config.calibrators[name].reference.position_sigma_m, signs)
        for name in sorted({link.calibrator for link in links if link.calibrator})
        for axis, signs in zip(_AXES, by_position(name, links, learnt), strict=True)
    ]


def by_position(calibrator: str, links: Sequence[Link], learnt: Learnt) -> Floats:
    """For each axis and link, the partial by a calibrator's position."""
    return np.array([learnt.slopes[link.name][:3] if link.calibrator == calibrator else (0.0,) * 3 for link in links]).T
