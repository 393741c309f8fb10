"""Telling when a link's values fit the first guess only under another sign, unit or convention, and when its
settings miss it.

The first guess may be poor, so a doubt is a message and nothing more: the data are passed on unchanged.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np

from tracker.arrays import Floats
from tracker.astro.timescales import NS
from tracker.config.root import Config
from tracker.formats.observations.rough_geometry import RoughGeometry
from tracker.measurements.observation import UNITS, Link, Observation
from tracker.messages import ObservationType

_MOST_SAMPLES = 64
_FITS, _MISFITS = 0.1, 0.4
"""Misfits as parts of the expected value. A cause is named only if it turns a gross misfit into a fit."""

_FULL, _HALF = (
    "they look like the full round trip, but must be half of it",
    "they look halved twice; for a TDM, check the round-trip settings in [files]",
)
_REVERSED = "the sign looks reversed"
_RADIANS = (180 / math.pi, "they look like radians, but must be degrees")
_CAUSES: dict[ObservationType, list[tuple[float, str]]] = {
    "delay": [
        (-1.0, f"{_REVERSED}: a delay is arrival at the second station minus arrival at the first"),
        (1e-3, "they look like milliseconds, but must be seconds"),
        (2.0, "they look halved, but a delay is one-way already"),
    ],
    "range": [(0.5, _FULL), (2.0, _HALF)],
    "range_rate": [
        (-1.0, f"{_REVERSED}: a range rate is positive when receding"),
        (0.5, _FULL),
        (2.0, _HALF),
        (1000.0, "they look like km/s, but must be m/s"),
        (1e-3, "they look 1000 times too large; a TDM has km/s, and other files m/s"),
    ],
    "azimuth": [_RADIANS, (-1.0, "they seem to run anticlockwise, but must run clockwise from north")],
    "elevation": [_RADIANS],
}


def likely_mistakes(observations: Iterable[Observation], geometry: RoughGeometry) -> list[str]:
    """One line for each link whose values have a likely cause for not fitting, or whose settings name it backwards."""
    by_link: dict[tuple[str, Link], list[Observation]] = defaultdict(list)
    for observation in observations:
        if not observation.modulus:
            by_link[observation[:2]].append(observation)
    lines = []
    for (satellite, link), series in by_link.items():
        sample = series[:: len(series) // _MOST_SAMPLES + 1]
        measured = np.array([each.value for each in sample])
        expected = geometry.values(satellite, link, np.array([each.time_ns / NS for each in sample]))
        if cause := _cause(link.type, measured, expected):
            k = int(np.argsort(np.abs(expected))[len(sample) // 2])
            fate = (
                "The tracker sets such values aside, under the alarm wrong_sign"
                if _REVERSED in cause
                else "The values are not corrected"
            )
            lines.append(
                f"{satellite} {link.name} reads {measured[k]:.4g} {UNITS[link.type]} where the first guess gives "
                f"{expected[k]:.4g}: {cause}. {fate}"
            )
    return [*lines, *_stated_backwards(by_link, geometry.config)]


def _stated_backwards(observed: Collection[tuple[str, Link]], config: Config) -> Iterator[str]:
    for satellite, link in observed:
        stated = config.links.keys() | config.satellites[satellite].links.keys()
        backwards = Link(link.type, link.stations[::-1])
        if backwards.name in stated and link.name not in stated and (satellite, backwards) not in observed:
            yield (
                f"{satellite} is observed on {link.name}, so the settings of {backwards.name} do not apply to it."
                " Name the stations in the observations' order, and reverse the sign of any bias"
            )


def _cause(kind: ObservationType, measured: Floats, expected: Floats) -> str | None:
    def misfit(values: Floats) -> float:
        if kind == "azimuth":  # an azimuth has no natural zero, so a radian stands for its size
            return math.radians(np.median(np.abs((values - expected + 180) % 360 - 180)))
        return float(np.median(np.abs(values - expected)) / max(float(np.median(np.abs(expected))), 1e-30))

    if misfit(measured) < _MISFITS:
        return None
    candidates = [(factor * measured, cause) for factor, cause in _CAUSES[kind]]
    if kind == "azimuth":
        candidates.append((measured + 180, "they seem to count from south, but must count from north"))
    if kind == "elevation":
        candidates.append((90 - measured, "they look like zenith angles, but must count from the horizon"))
    return "; or ".join(cause for values, cause in candidates if misfit(values) < _FITS) or None
