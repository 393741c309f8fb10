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
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import SIGN_REVERSED
from tracker.measurements.type_definition import TypeDefinition
from tracker.messages import NETWORK

_MOST_SAMPLES = 64
_FITS, _MISFITS = 0.1, 0.4
"""Misfits as parts of the expected value. A cause is named only if it turns a gross misfit into a fit."""


def likely_mistakes(observations: Iterable[Observation], geometry: RoughGeometry) -> list[str]:
    """One line for each link whose values have a likely cause for not fitting, or whose settings name it backwards."""
    by_link: dict[tuple[str, Link], list[Observation]] = defaultdict(list)
    for observation in observations:
        by_link[observation[:2]].append(observation)
    lines = []
    for (satellite, link), series in by_link.items():
        whole = [each for each in series if not each.modulus]
        if not whole or satellite not in geometry.config.satellites:  # calibrators and clocks have no first guess
            continue
        sample = whole[:: len(whole) // _MOST_SAMPLES + 1]
        measured = np.array([each.value for each in sample])
        expected = geometry.values(satellite, link, np.array([each.time_ns / NS for each in sample]))
        if cause := _cause(link.definition, measured, expected):
            k = int(np.argsort(np.abs(expected))[len(sample) // 2])
            fate = (
                "The tracker sets such values aside, under the alarm wrong_sign"
                if SIGN_REVERSED in cause
                else "The values are not corrected"
            )
            lines.append(
                f"{satellite} {link.name} reads {measured[k]:.4g} {link.unit.symbol} where the first guess gives "
                f"{expected[k]:.4g}: {cause}. {fate}"
            )
    return [*lines, *_stated_backwards(by_link, geometry.config)]


def _stated_backwards(observed: Collection[tuple[str, Link]], config: Config) -> Iterator[str]:
    for satellite, link in observed:
        # The two orders of a path through two stations are different links, with equipment of their own.
        if satellite == NETWORK or not link.definition.is_difference:
            continue
        stated = config.links.keys() | config.observed(satellite).links.keys()
        backwards = Link(link.type, link.stations[::-1])
        if backwards.name in stated and link.name not in stated and (satellite, backwards) not in observed:
            yield (
                f"{satellite} is observed on {link.name}, so the settings of {backwards.name} do not apply to it."
                " Name the stations in the observations' order, and reverse the sign of any bias"
            )


def _cause(kind: TypeDefinition, measured: Floats, expected: Floats) -> str | None:
    def misfit(values: Floats) -> float:
        if kind.wraps:  # such an angle has no natural zero, so a radian stands for its size
            return math.radians(np.median(np.abs((values - expected + 180) % 360 - 180)))
        return float(np.median(np.abs(values - expected)) / max(float(np.median(np.abs(expected))), 1e-30))

    if misfit(measured) < _MISFITS:
        return None
    fitting = (each.cause for each in kind.mistakes if misfit(each.factor * measured + each.offset) < _FITS)
    return "; or ".join(fitting) or None
