"""Orekit's frames, forces and integrators, matched to the tracker's model."""

import math

import numpy as np
from jpype import JArray
from org.hipparchus.geometry.euclidean.threed import Vector3D
from org.orekit.attitudes import FrameAlignedProvider, LofOffset
from org.orekit.bodies import CelestialBodyFactory, OneAxisEllipsoid
from org.orekit.forces.empirical import ParametricAcceleration, PolynomialAccelerationModel
from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel, ThirdBodyAttraction
from org.orekit.forces.gravity.potential import GravityFieldFactory
from org.orekit.forces.radiation import IsotropicRadiationSingleCoefficient, SolarRadiationPressure
from org.orekit.frames import FramesFactory, LOFType
from org.orekit.orbits import CartesianOrbit, OrbitType, PositionAngleType
from org.orekit.propagation import conversion
from org.orekit.propagation.events import EventDetectionSettings
from org.orekit.time import AbsoluteDate, TimeScalesFactory
from org.orekit.utils import Constants, IERSConventions, PVCoordinates

UTC = TimeScalesFactory.getUTC()
GCRF = FramesFactory.getGCRF()
ITRF = FramesFactory.getITRF(IERSConventions.IERS_2010, True)
EARTH = OneAxisEllipsoid(Constants.WGS84_EARTH_EQUATORIAL_RADIUS, Constants.WGS84_EARTH_FLATTENING, ITRF)
SUN, MOON = CelestialBodyFactory.getSun(), CelestialBodyFactory.getMoon()
_GRAVITY = GravityFieldFactory.getNormalizedProvider(15, 15)
_MASS_KG = 1000.0
_GEOSTATIONARY_M = 42_164_700.0
REFLECTION = "reflection coefficient"


def date_of(text):
    return AbsoluteDate(text, UTC)


def orbit_of(date, state, frame=GCRF):
    given = PVCoordinates(Vector3D(*map(float, state[:3])), Vector3D(*map(float, state[3:])))
    inertial = frame.getTransformTo(GCRF, date).transformPVCoordinates(given)
    return CartesianOrbit(PVCoordinates(inertial.getPosition(), inertial.getVelocity()), GCRF, date, _GRAVITY.getMu())


def first_guess(initial, date):
    """From a configuration's `initial` table. A bare longitude holds at `date`."""
    if "longitude_deg" in initial:
        angle = math.radians(initial["longitude_deg"])
        return orbit_of(date, _GEOSTATIONARY_M * np.array([math.cos(angle), math.sin(angle), 0, 0, 0, 0]), ITRF)
    frame = {"GCRF": GCRF, "ITRF": ITRF}[initial["frame"]]
    return orbit_of(date_of(initial["time"]), [*initial["position_m"], *initial["velocity_m_s"]], frame)


def position_m(state, frame=GCRF):
    return list(state.getPosition(frame).toArray())


def cartesian_by_elements(orbit):
    jacobian = JArray.of(np.zeros((6, 6)))
    orbit.getJacobianWrtParameters(PositionAngleType.TRUE, jacobian)
    return np.array(jacobian)


def builder_for(orbit, cr_area_to_mass_m2_kg, elements="EQUINOCTIAL", integrator=("DormandPrince853", 1e-3), **shadow):
    """`integrator` is a name with a tolerance (m) if it is adaptive, or else with a step (s)."""
    name, number = integrator
    numbers = (1e-3, 43200.0, float(number)) if name.startswith("DormandPrince") else (float(number),)
    builder = conversion.NumericalPropagatorBuilder(
        OrbitType.valueOf(elements).convertType(orbit),
        getattr(conversion, f"{name}IntegratorBuilder")(*numbers),
        PositionAngleType.TRUE,
        1.0,
        FrameAlignedProvider(GCRF),
    )
    builder.setMass(_MASS_KG)
    builder.addForceModel(HolmesFeatherstoneAttractionModel(ITRF, _GRAVITY))
    builder.addForceModel(ThirdBodyAttraction(SUN))
    builder.addForceModel(ThirdBodyAttraction(MOON))
    builder.addForceModel(_radiation_pressure(cr_area_to_mass_m2_kg, **shadow))
    return builder


def estimate_accelerations(builder):
    """Select the reflection coefficient, and add constant accelerations: three inertial, radial and along-track."""
    date, along_orbit = builder.getInitialOrbitDate(), LofOffset(GCRF, LOFType.QSW)
    axes = {
        "inertial x": (Vector3D.PLUS_I, True),
        "inertial y": (Vector3D.PLUS_J, True),
        "inertial z": (Vector3D.PLUS_K, True),
        "radial": (Vector3D.PLUS_I, along_orbit),
        "along": (Vector3D.PLUS_J, along_orbit),
    }
    for name, (axis, frame) in axes.items():
        builder.addForceModel(ParametricAcceleration(axis, frame, PolynomialAccelerationModel(name, date, 0)))
    for driver in builder.getPropagationParametersDrivers().getDrivers():
        driver.setSelected(str(driver.getName()).startswith((REFLECTION, *axes)))


def _radiation_pressure(cr_area_to_mass_m2_kg, eclipse_check_s=900.0):
    body = IsotropicRadiationSingleCoefficient(cr_area_to_mass_m2_kg * _MASS_KG, 1.0)
    detection = EventDetectionSettings(float(eclipse_check_s), 1e-2, 100)
    return SolarRadiationPressure(149_597_870_000.0, 4.56e-6, SUN, EARTH, body, detection)
