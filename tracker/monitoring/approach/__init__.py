"""How close satellites will come to one another."""

from tracker.monitoring.approach.orbits import PredictedOrbit
from tracker.monitoring.approach.pair import Closest

__all__ = ["Closest", "PredictedOrbit"]
