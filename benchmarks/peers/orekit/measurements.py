"""A case's observations as Orekit's measurements, with biases and tides as its configuration says."""

import math

from java.util import ArrayList
from org.orekit.bodies import GeodeticPoint
from org.orekit.estimation.measurements import TDOA, GroundStation, MultiplexedMeasurement, ObservableSatellite, Range
from org.orekit.estimation.measurements.modifiers import Bias
from org.orekit.frames import FramesFactory, TopocentricFrame
from org.orekit.models.earth.displacement import TidalDisplacement
from org.orekit.utils import Constants, IERSConventions

from benchmarks.peers.orekit.dynamics import EARTH, ITRF, MOON, SUN, date_of


class Network:
    """Stations and biases. Estimators change the biases, so each needs a network of its own."""

    def __init__(self, config):
        self._config, self._satellite = config, ObservableSatellite(0)
        tides = [_tides()] if config["corrections"]["solid_tides"] else []
        self._stations = {name: _station(name, place, tides) for name, place in config["stations"].items()}
        self._biases, self._dated = {}, set()

    @property
    def bias_drivers(self):
        """Of the links seen so far, in Orekit's order. Each one's scale is its prior sigma."""
        return [self._biases[name].getParametersDrivers()[0] for name in sorted(self._biases)]

    def _measurement(self, observation):
        kind, date, sigma = observation["type"], date_of(observation["time"]), observation["sigma"]
        stations = [self._stations[name] for name in observation["stations"]]
        if kind == "delay":
            measurement = TDOA(*stations, date, -observation["value"], sigma, 1.0, self._satellite)
        else:
            measurement = Range(*stations, True, date, observation["value"], sigma, 1.0, self._satellite)
        measurement.addModifier(self._bias(kind, observation["stations"]))
        if (link := (kind, *observation["stations"])) not in self._dated:
            # An estimator would set these again through every measurement.
            self._dated.add(link)
            for driver in measurement.getParametersDrivers():
                driver.setReferenceDate(date)
        return measurement

    def separate(self, epochs):
        return [self._measurement(observation) for epoch in epochs for observation in epoch]

    def multiplexed(self, epochs):
        """Each epoch as one measurement, so that a filter takes one step for it."""
        measurements = [MultiplexedMeasurement(ArrayList(self.separate([epoch]))) for epoch in epochs]
        # Each of them listens to every bias, which would make a filter's time quadratic in their number.
        for driver in self.bias_drivers:
            for listener in list(driver.getObservers()):
                driver.removeObserver(listener)
        return measurements

    def _bias(self, kind, stations):
        name = " ".join(["bias", kind, *stations])
        if name not in self._biases:
            sigma = float(self._config["biases"]["delay_sigma_s" if kind == "delay" else "range_sigma_m"])
            self._biases[name] = Bias([name], [0.0], [sigma], [-math.inf], [math.inf])
            self._biases[name].getParametersDrivers()[0].setSelected(True)
        return self._biases[name]


def site_of(name, place):
    angles_rad = math.radians(place["latitude_deg"]), math.radians(place["longitude_deg"])
    return TopocentricFrame(EARTH, GeodeticPoint(*angles_rad, float(place["height_m"])), name)


def _station(name, place, displacements):
    return GroundStation(site_of(name, place), FramesFactory.findEOP(ITRF), *displacements)


def _tides():
    masses = Constants.JPL_SSD_SUN_EARTH_PLUS_MOON_MASS_RATIO, Constants.JPL_SSD_EARTH_MOON_MASS_RATIO
    radius_m = Constants.EIGEN5C_EARTH_EQUATORIAL_RADIUS
    return TidalDisplacement(radius_m, *masses, SUN, MOON, IERSConventions.IERS_2010, False)
