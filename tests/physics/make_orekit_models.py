"""Print tests/data/orekit_models.json: Orekit's troposphere, refraction, tides, geopotential and first guesses.

Run it with Java and a Python that has orekit-jpype. Its argument is a folder that holds tai-utc.dat,
itrf-versions.conf, finals2000A.all, EGM96.gfc and lnxp1550.440.
"""

import json
import math
import sys

import orekit_jpype

orekit_jpype.initVM()

from java.io import File  # noqa: E402
from org.hipparchus.geometry.euclidean.threed import Vector3D  # noqa: E402
from org.orekit import bodies, data, frames, orbits, time, utils  # noqa: E402
from org.orekit.forces import gravity  # noqa: E402
from org.orekit.models import earth  # noqa: E402
from org.orekit.propagation.analytical import tle  # noqa: E402

data.DataContext.getDefault().getDataProvidersManager().addProvider(data.DirectoryCrawler(File(sys.argv[1])))
IERS, UTC = utils.IERSConventions.IERS_2010, time.TimeScalesFactory.getUTC()
GCRF, ITRF = frames.FramesFactory.getGCRF(), frames.FramesFactory.getITRF(IERS, True)
WGS84 = earth.ReferenceEllipsoid.getWgs84(ITRF)
# Latitude, height, and the International Standard Atmosphere's pressure and temperature there.
SITES = [
    (15, 0, 101325, 288.15),
    (30, 2000, 79495, 275.15),
    (45, 0, 101325, 288.15),
    (-52, 1000, 89875, 281.65),
    (60, 0, 101325, 288.15),
    (75, 0, 101325, 288.15),
]
ELEVATIONS_DEG = [3, 5, 10, 30, 60]
# A made-up satellite.
TLE = (
    "1 99999U 24001A   24168.25000000  .00000000  00000-0  00000-0 0  999",
    "2 99999   1.5000  70.0000 0004000 120.0000 200.0000  1.00270000  100",
)
ELEMENTS = [(42166e3, 0.075, 43, 195, 270, 305), (42164e3, 0, 0, 0, 0, 100), (42164e3, 0.4, 63.4, 10, 90, 179)]


def date(text):
    return time.AbsoluteDate(text, UTC)


def point(latitude_deg, longitude_deg, height_m):
    return bodies.GeodeticPoint(math.radians(latitude_deg), math.radians(longitude_deg), float(height_m))


def six(coordinates):
    return [*coordinates.getPosition().toArray(), *coordinates.getVelocity().toArray()]


def annual_mean(niell, sight, place):
    """The seasonal terms of two days half a year apart cancel. These two are where the terms pass through zero."""
    april = date("2025-04-29T19:30:00")
    first, second = (niell.mappingFactors(sight, place, april.shiftedBy(days * 86400)) for days in (0.0, 182.625))
    return [(a + b) / 2 for a, b in zip(first, second, strict=True)]


def atmosphere(latitude_deg, height_m, pressure_pa, kelvin):
    place = point(latitude_deg, 0, height_m)
    sights = [utils.TrackingCoordinates(0.0, math.radians(each), 4e7) for each in ELEVATIONS_DEG]
    vapour_pa = earth.weather.water.CIPM2007().waterVaporPressure(float(pressure_pa), kelvin, 0.5)
    weather = earth.weather.PressureTemperatureHumidity(
        float(height_m), float(pressure_pa), kelvin, vapour_pa, math.nan, math.nan
    )
    saastamoinen = earth.troposphere.ModifiedSaastamoinenModel(
        earth.weather.ConstantPressureTemperatureHumidityProvider(weather)
    )
    january = date("2025-01-28T00:00:00")  # when Niell's seasonal term peaks
    zenith = saastamoinen.pathDelay(sights[-1], place, [], january)
    niell, itu = earth.troposphere.NiellMappingFunctionModel(), earth.ITURP834AtmosphericRefraction(float(height_m))
    return {
        "latitude_deg": latitude_deg,
        "height_m": height_m,
        "zenith_dry_wet_m": [zenith.getZh(), zenith.getZw()],
        "mapping_dry_wet": [annual_mean(niell, sight, place) for sight in sights],
        "january_dry_mapping": [niell.mappingFactors(sight, place, january)[0] for sight in sights],
        "refraction_deg": [math.degrees(itu.getRefraction(math.radians(each))) for each in ELEVATIONS_DEG],
    }


def tide(utc, place):
    constants, factory = utils.Constants, bodies.CelestialBodyFactory
    model = earth.displacement.TidalDisplacement(
        constants.EGM96_EARTH_EQUATORIAL_RADIUS,
        constants.JPL_SSD_SUN_EARTH_PLUS_MOON_MASS_RATIO,
        constants.JPL_SSD_EARTH_MOON_MASS_RATIO,
        factory.getSun(),
        factory.getMoon(),
        IERS,
        False,
    )
    arguments = IERS.getNutationArguments(time.TimeScalesFactory.getUT1(IERS, True)).evaluateAll(date(utc))
    moved = model.displacement(arguments, ITRF, WGS84.transform(point(*place)))
    return {"utc": utc, "station": place, "displacement_itrf_m": list(moved.toArray())}


def geopotential(position_m):
    field = gravity.potential.GravityFieldFactory.getNormalizedProvider(15, 15)
    model = gravity.HolmesFeatherstoneAttractionModel(ITRF, field)
    gradient = model.gradient(date("2025-01-01T00:00:00"), Vector3D(*position_m), field.getMu())
    return {"position_itrf_m": position_m, "acceleration_m_s2": list(gradient)}


def from_elements(elements):
    axis_m, eccentricity, *angles_deg = elements
    tilt, node, perigee, mean = map(math.radians, angles_deg)
    utc, frame, kind = "2024-06-16T00:00:00", frames.FramesFactory.getEME2000(), orbits.PositionAngleType.MEAN
    orbit = orbits.KeplerianOrbit(
        axis_m, float(eccentricity), tilt, perigee, node, mean, kind, frame, date(utc), utils.Constants.EGM96_EARTH_MU
    )
    return {"utc": utc, "elements_eme2000": elements, "state_gcrf": six(orbit.getPVCoordinates(GCRF))}


def from_tle():
    lines = [line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10) for line in TLE]
    record = tle.TLE(*lines)
    state = tle.TLEPropagator.selectExtrapolator(record).getPVCoordinates(record.getDate(), GCRF)
    return {"lines": lines, "utc": str(record.getDate().toString(UTC)), "state_gcrf": six(state)}


values = {
    "origin": "Computed with Orekit 13.1.9 by tests/physics/make_orekit_models.py",
    "elevations_deg": ELEVATIONS_DEG,
    "atmospheres": [atmosphere(*site) for site in SITES],
    "tides": [
        tide(f"2024-06-{day}T{hour}:00:00", place)
        for day in ("14", "22")
        for hour in ("00", "04", "08")
        for place in ((49.69, 6.33, 300), (-30.75, 121.47, 400), (1.4, -78.0, 0))
    ],
    "geopotential": [
        geopotential(place) for place in ([4e7, 1.3e7, 4e3], [-2e7, 1e7, -3e7], [4e6, -4e6, 3.5e6], [1e3, 2e3, 6.6e6])
    ],
    "elements": [from_elements(elements) for elements in ELEMENTS],
    "tle": from_tle(),
}
print("{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in values.items()) + "\n}")
