"""Calibrators' observations, less what their known orbits foretell."""

from collections.abc import Iterator, Sequence

import numpy as np

from tracker.astro.frames import rtn_axes
from tracker.astro.sky import Sky
from tracker.astro.timescales import seconds
from tracker.config.root import Config
from tracker.error_model.settings import stated_bias
from tracker.measurements.model import BY_STATE, BY_WET, SIN_ELEVATION, VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Observation
from tracker.tracking.network.known_orbit import KnownOrbit, states_gcrf

Slopes = tuple[float, ...]
"""As `Learnt.slopes` holds them."""


def residuals(
    config: Config, sky: Sky, orbit: KnownOrbit, observations: Sequence[Observation]
) -> Iterator[tuple[Observation, Slopes]]:
    """For one calibrator's observations in order of time, as far as its orbit is known and above the mask."""
    states_itrf = orbit.states_itrf(np.array([seconds(each.time_ns) for each in observations]))
    covered = ~np.isnan(states_itrf[:, 0])
    if not (usable := [each for each, keep in zip(observations, covered, strict=True) if keep]):
        return
    name, times_s = usable[0].satellite, np.array([seconds(each.time_ns) for each in usable])
    links = sorted({each.link for each in usable})
    network = Network(config.stations, links, config.corrections, config.calibrators[name].transponder_delay_s)
    link_of, states = (
        np.array([network.index[each.link] for each in usable]),
        states_gcrf(sky, times_s, states_itrf[covered]),
    )
    rows, units = network.predict(sky, times_s, link_of, states), network.to_model_unit[link_of]
    values = network.wrapped(link_of, np.array([each.value for each in usable]) * units - rows[:, VALUE]) / units
    by_position = np.einsum("nij,nj->ni", rtn_axes(states), rows[:, BY_STATE:][:, :3])
    slopes = np.hstack([by_position, rows[:, BY_WET:BY_STATE]]).tolist()
    own = [link._replace(calibrator=name) for link in links]
    biases = [stated_bias(config, name, link)[0] or 0.0 for link in own]
    for k in np.flatnonzero(rows[:, SIN_ELEVATION] >= np.sin(np.radians(config.estimation.min_elevation_deg))).tolist():
        observation, value = usable[k], float(values[k])
        if observation.modulus:
            value -= observation.modulus * round((value - biases[link_of[k]]) / observation.modulus)
        yield observation._replace(link=own[link_of[k]], value=value, modulus=0.0), tuple(slopes[k])
