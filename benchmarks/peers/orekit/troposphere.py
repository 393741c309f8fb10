"""Removing Orekit's standard troposphere from observations.

Its modifiers would double the cost of every measurement, and a geostationary satellite's elevation is known in advance.
"""

import numpy as np
from org.orekit.models.earth.troposphere import ModifiedSaastamoinenModel
from org.orekit.utils import Constants

from benchmarks.peers.orekit.dynamics import ITRF
from benchmarks.peers.orekit.measurements import site_of

_STEP_S = 3600.0


def without_troposphere(case, propagator):
    """The propagator starts at the case's first epoch, and need only be good to a tenth of a degree."""
    air, start = ModifiedSaastamoinenModel.getStandardModel(), propagator.getInitialState().getDate()
    times_s = case.elapsed_s
    nodes_s = np.arange(0, times_s[-1] + _STEP_S, _STEP_S)
    states = [propagator.propagate(start.shiftedBy(node_s)) for node_s in nodes_s.tolist()]

    def delay_m(site, state):
        direction = site.getTrackingCoordinates(state.getPosition(ITRF), ITRF, state.getDate())
        return air.pathDelay(direction, site.getPoint(), air.getParameters(), state.getDate()).getDelay()

    sites = {name: site_of(name, place) for name, place in case.config["stations"].items()}
    delays_m = {
        name: np.interp(times_s, nodes_s, [delay_m(site, state) for state in states]) for name, site in sites.items()
    }

    def corrected(observation, epoch):
        first_m, *second_m = (delays_m[name][epoch] for name in observation["stations"])
        excess = (second_m[0] - first_m) / Constants.SPEED_OF_LIGHT if second_m else first_m
        return observation | {"value": float(observation["value"] - excess)}

    return case._replace(epochs=[[corrected(each, k) for each in epoch] for k, epoch in enumerate(case.epochs)])
