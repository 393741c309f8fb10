"""The kinds of error that a station or a link may have.

Each is a zero-mean Gaussian process whose correlation over a lag t is exp(-t / memory) cos(frequency t). The settings,
both estimators, the learning, the products, the simulator and the planner all work from this table, so a new kind is
one more row.
"""

import math
from typing import NamedTuple

_DAY_S = 86400.0


class Kind(NamedTuple):
    name: str
    memory_s: float | None
    """None if it is stated or learnt. Infinite for a random walk, whose size is how far it goes in a day."""
    allowance: float
    """Its size until the observations have shown it, in their own sigmas."""
    frequency_rad_s: float = 0.0


WHITE = Kind("white", 0.0, 0.3)
CORRELATED = Kind("correlated", None, 2.0)
DAILY = Kind("daily", 100 * _DAY_S, 1.0, math.tau / _DAY_S)
DRIFT = Kind("drift", math.inf, 1.0)
KINDS = {kind.name: kind for kind in (WHITE, CORRELATED, DAILY, DRIFT)}

MEMORY_KEY = "memory_s"
MEMORY_LIMITS_S = 300.0, _DAY_S
USUAL_MEMORY_S = 3600.0
