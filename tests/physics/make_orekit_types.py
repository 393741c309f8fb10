"""Print tests/data/orekit_types.json: Orekit's values of the types that orekit_reference.json lacks, for its cases.

Run it as make_orekit_models.py says. The values keep Orekit's own signs and scales.
"""

import json
import math
import sys
from pathlib import Path

import orekit_jpype

orekit_jpype.initVM()

from java.io import File  # noqa: E402
from org.hipparchus.geometry.euclidean.threed import Vector3D  # noqa: E402
from org.orekit import bodies, data, frames, orbits, propagation, time, utils  # noqa: E402
from org.orekit.estimation import measurements  # noqa: E402
from org.orekit.models import earth  # noqa: E402

data.DataContext.getDefault().getDataProvidersManager().addProvider(data.DirectoryCrawler(File(sys.argv[1])))
IERS = utils.IERSConventions.IERS_2010
GCRF, ITRF = frames.FramesFactory.getGCRF(), frames.FramesFactory.getITRF(IERS, True)
FRAMES = {"GCRF": GCRF, "EME2000": frames.FramesFactory.getEME2000(), "TOD": frames.FramesFactory.getTOD(IERS, False)}
CASES = json.loads((Path(__file__).parents[1] / "data/orekit_reference.json").read_text())["cases"]
CARRIER_HZ = 12e9


def station(name, place, date):
    point = bodies.GeodeticPoint(math.radians(place[0]), math.radians(place[1]), place[2])
    made = measurements.GroundStation(frames.TopocentricFrame(earth.ReferenceEllipsoid.getWgs84(ITRF), point, name))
    for part in ("PrimeMeridian", "Polar"):
        for method in (each for each in dir(made) if each.startswith(f"get{part}") and each.endswith("Driver")):
            getattr(made, method)().setReferenceDate(date)
    made.getClockOffsetDriver().setReferenceDate(date)
    return made


def values(case):
    date = time.AbsoluteDate(case["epoch_utc"], time.TimeScalesFactory.getUTC())
    fixed = utils.PVCoordinates(Vector3D(*case["state"]["ITRF"][:3]), Vector3D(*case["state"]["ITRF"][3:]))
    moved = ITRF.getTransformTo(GCRF, date).transformPVCoordinates(fixed)
    inertial = utils.PVCoordinates(moved.getPosition(), moved.getVelocity())
    state = propagation.SpacecraftState(orbits.CartesianOrbit(inertial, GCRF, date, utils.Constants.EGM96_EARTH_MU))
    first, second = (station(*each, date) for each in case["measurements_at_epoch"]["stations"].items())
    satellite = measurements.ObservableSatellite(0)
    rest = date, 0.0, 1.0, 1.0, satellite

    def estimated(measurement):
        return list(measurement.estimateWithoutDerivatives(0, 0, [state]).getEstimatedValue())

    def angles_deg(frame, *modifiers):
        measurement = measurements.AngularRaDec(first, frame, date, [0.0] * 2, [1.0] * 2, [1.0] * 2, satellite)
        for modifier in modifiers:
            measurement.addModifier(modifier)
        return [math.degrees(each) for each in estimated(measurement)]

    return {
        "fdoa_hz": estimated(measurements.FDOA(first, second, CARRIER_HZ, *rest))[0],
        "bistatic_range_m": estimated(measurements.BistaticRange(second, first, *rest))[0],
        "bistatic_range_rate_m_s": estimated(measurements.BistaticRangeRate(second, first, *rest))[0],
        "turn_around_range_m": estimated(measurements.TurnAroundRange(first, second, *rest))[0],
        "ra_dec_deg": {name: angles_deg(frame) for name, frame in FRAMES.items()},
        "ra_dec_with_aberration_modifier_deg": angles_deg(GCRF, measurements.modifiers.AberrationModifier()),
    }


origin = "Computed with Orekit 13.1.9 by tests/physics/make_orekit_types.py"
found = {"origin": origin, "carrier_hz": CARRIER_HZ} | {name: values(case) for name, case in CASES.items()}
print("{\n" + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items()) + "\n}")
