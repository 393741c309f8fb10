"""When a telescope can see a satellite: the Sun lights it, and has set far enough at the station."""

import math

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.sky import Sky
from tracker.astro.sky_table import SUN, earth_rotation, look_up, stencil_at
from tracker.astro.vectors import apply, dot, load, norm
from tracker.compiled import kernel
from tracker.dynamics.shadow import sunlight
from tracker.measurements.model import SITES
from tracker.measurements.network import Network
from tracker.measurements.signal_paths import UP

_TWILIGHT_SINE = math.sin(math.radians(-12))
"""Of the Sun's elevation where nautical twilight ends."""


def light_allows(network: Network, sky: Sky, times_s: Floats, link_of: Ints, states_gcrf: Floats) -> Flags:
    """For each observation, as `Network.predict` takes them. Only a telescope's depend on the Sun."""
    optical = np.array([link.definition.is_optical for link in network.links], bool)[link_of]
    allowed: Flags = ~optical
    if optical.any():
        table, site_of = sky.table(times_s.min(), times_s.max()), network.link_table[link_of[optical], SITES]
        allowed[optical] = _lit_in_a_dark_sky(table, network.sites, site_of, times_s[optical], states_gcrf[optical])
    return allowed


@kernel
def _lit_in_a_dark_sky(table: Floats, sites: Floats, site_of: Ints, times_s: Floats, states_gcrf: Floats) -> Flags:
    seen = np.empty(len(times_s), np.bool_)
    for k in range(len(times_s)):
        stencil = stencil_at(table, times_s[k])
        sun_m = look_up(table, stencil, SUN)
        sine = dot(apply(earth_rotation(table, stencil, times_s[k]), sun_m), load(sites, site_of[k], UP)) / norm(sun_m)
        seen[k] = sine < _TWILIGHT_SINE and sunlight(load(states_gcrf, k, 0), sun_m) > 0
    return seen
