"""Compiling the kernels before the first observation has to wait for it."""

import numpy as np

from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_NS, NS, seconds
from tracker.config.network import Initial, Satellite, Station
from tracker.config.root import Config
from tracker.estimation.learning import FEWEST_EPOCHS
from tracker.estimation.model import Model
from tracker.measurements.model import VALUE
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import RANGE
from tracker.tracking.fleet import Fleet
from tracker.tracking.start.first_guess import in_slot


def warm_up(sky: Sky) -> None:
    """Track an imaginary satellite for a few epochs. It takes half a minute once, and a second from the cache."""
    config = Config({"A": Station(45.0, 0.0, 0.0)}, {"S": Satellite(Initial(longitude_deg=0.0))})
    link, start_ns = Link(RANGE.name, ("A",)), sky.orientation.last_measured_day * DAY_NS
    time_s, state_gcrf, _ = in_slot(sky, 0.0, seconds(start_ns))
    modelled = Model(config, "S", sky, [link]).network.predict(
        sky, np.array([time_s]), np.zeros(1, np.int64), state_gcrf[None]
    )
    fleet = Fleet(config, sky)
    # Enough epochs to learn from, with values that differ so that none is taken for frozen.
    values = (float(modelled[0, VALUE]) + k % 3 for k in range(2 * FEWEST_EPOCHS))
    fleet.add(Observation("S", link, start_ns + k * NS, value, 10.0) for k, value in enumerate(values))
    list(fleet.close())
    for bug in fleet.journal.bugs:
        raise RuntimeError(f"the tracker cannot run here:\n{bug.traceback}")
