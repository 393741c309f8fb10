"""Azimuths are dated like anything else, though they come round at north."""

import numpy as np
import pytest

from tests.tracking.world import HOUR, NS, at, configure, observe, satellite, sky
from tracker.estimation.estimate import Estimate
from tracker.estimation.events import planned_thrusts
from tracker.estimation.model import Model
from tracker.measurements.observation import Link
from tracker.tracking.inbox.dating import Verdict, date

# Seen from here, the satellite drifts through north.
CONFIG = configure(places={"SOUTH": (-30.0, -101.3, 0.0)}, own=satellite(-101.0, north_m_s=150.0))
LINKS = [Link(kind, ("SOUTH",)) for kind in ("range", "azimuth", "elevation")]


@pytest.mark.parametrize("lowest_deg", [0.0, -180.0, -360.0])
@pytest.mark.parametrize("late_s", [0.0, 100 * HOUR])
def test_azimuths_near_north_are_dated_however_they_are_written(lowest_deg, late_s):
    truth = observe(CONFIG, 12, links=LINKS)
    azimuths = [each for each in truth.observations if each.link.type == "azimuth"]
    assert min(each.value for each in azimuths) < 1 < 359 < max(each.value for each in azimuths)
    written = [
        each._replace(
            time_ns=each.time_ns + round(late_s * NS),
            value=(each.value - lowest_deg) % 360 + lowest_deg if each in azimuths else each.value,
        )
        for each in truth.observations
    ]
    estimate = Estimate.of_orbit(at(0), truth.states[0], np.diag([1.0] * 3 + [1e-8] * 3))
    found = date(Model(CONFIG, "SAT", sky(), LINKS), estimate, planned_thrusts([]), written)
    assert found.verdict == (Verdict.MISDATED if late_s else Verdict.CREDIBLE)
    assert found.late_s == pytest.approx(late_s, abs=10.0)
