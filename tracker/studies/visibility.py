"""Which of a schedule's observations could be made."""

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.estimation.model import Model
from tracker.measurements.darkness import lit_in_a_dark_sky
from tracker.measurements.model import SITES


def light_allows(model: Model, times_s: Floats, link_of: Ints, states_gcrf: Floats) -> Flags:
    """For each observation. Only a telescope's depend on the Sun."""
    allowed = ~np.array([link.definition.is_optical for link in model.links])[link_of]
    if not allowed.all():
        optical, network = ~allowed, model.network
        table, site_of = model.sky.table(times_s.min(), times_s.max()), network.link_table[link_of[optical], SITES]
        allowed[optical] = lit_in_a_dark_sky(table, network.sites, site_of, times_s[optical], states_gcrf[optical])
    return allowed
