"""brahe's timed task. It has no delay measurement, so that is modelled in Python, an epoch at a time."""

import math

import brahe
import numpy as np

from benchmarks.cases import read_case
from benchmarks.peers import DATA
from benchmarks.trials import Stopwatch, Trial, candidates

_LIGHT_M_S = 299_792_458.0
_EARTH_RATE_RAD_S = 7.292115e-5

brahe.set_global_eop_provider(
    brahe.FileEOPProvider.from_standard_file(str(DATA / "orekit" / "finals2000A.all"), True, "Hold")
)


class _Epoch(brahe.MeasurementModel):
    """Delays from the first station to the others, then the range from the first, all in metres."""

    def __init__(self, sites_m, sigmas_m):
        super().__init__()
        self._sites_m, self._covariance = sites_m, np.diag(np.square(sigmas_m))
        self._site_velocities_m_s = np.cross([0, 0, _EARTH_RATE_RAD_S], sites_m)
        count = len(sites_m)
        self._combination = np.vstack([np.eye(count)[1:] - np.eye(count)[0], np.eye(count)[0]])
        self._epoch = self._to_itrf = None

    def predict(self, epoch, state, params=None):
        to_itrf, site_velocities_m_s = self._rotation(epoch), self._site_velocities_m_s
        position_m, velocity_m_s = to_itrf @ state[:3], to_itrf @ state[3:6]
        down_s = math.dist(position_m, self._sites_m[0]) / _LIGHT_M_S
        lines_m = position_m - down_s * velocity_m_s - self._sites_m
        paths_m = np.sqrt((lines_m * lines_m).sum(axis=1))
        # Each station moves on until its own reception, and the first was elsewhere when it transmitted.
        closing = (lines_m * site_velocities_m_s).sum(axis=1) / (paths_m * _LIGHT_M_S)
        values_m = self._combination @ paths_m
        values_m[:-1] *= 1 - closing[1:]
        values_m[-1] *= 1 + closing[0]
        return values_m

    def jacobian(self, epoch, state, params=None):
        to_itrf = self._rotation(epoch)
        lines_m = to_itrf @ state[:3] - self._sites_m
        partials = np.zeros((len(lines_m), 6))
        partials[:, :3] = self._combination @ (lines_m / np.sqrt((lines_m * lines_m).sum(axis=1))[:, None]) @ to_itrf
        return partials

    def noise_covariance(self):
        return self._covariance

    def measurement_dim(self):
        return len(self._sites_m)

    def name(self):
        return "epoch"

    def _rotation(self, epoch):
        if self._epoch is None or epoch != self._epoch:
            self._epoch, self._to_itrf = epoch, brahe.rotation_gcrf_to_itrf(epoch)
        return self._to_itrf


@candidates(
    {"method": method, "rotation": rotation}
    for method in ("RK4", "RKF45", "DP54", "RKF78")
    for rotation in ("FULL_EARTH_ROTATION", "EARTH_ROTATION_ONLY")
)
def filtering(inputs, method, rotation):
    """The case must have no biases and no troposphere: the state is the orbit alone."""
    case = read_case(inputs["folder"])
    initial = case.satellite["initial"]
    to_metres = np.array([_LIGHT_M_S if each["type"] == "delay" else 1.0 for each in case.epochs[0]])
    observations = [
        brahe.Observation(brahe.Epoch(epoch[0]["time"]), to_metres * [each["value"] for each in epoch], 0)
        for epoch in case.epochs
    ]
    model = _Epoch(_sites_m(case.config), to_metres * [each["sigma"] for each in case.epochs[0]])
    integrator = brahe.IntegratorConfig(1e-3, 1e-10, initial_step=60.0, fixed_step_size=60.0)
    with Stopwatch() as watch:
        estimator = brahe.ExtendedKalmanFilter(
            brahe.Epoch(initial["time"]),
            np.array([*initial["position_m"], *initial["velocity_m_s"]]),
            np.diag(np.repeat([initial["position_sigma_m"], initial["velocity_sigma_m_s"]], 3) ** 2),
            brahe.NumericalPropagationConfig(
                getattr(brahe.IntegrationMethod, method), integrator, brahe.VariationalConfig(enable_stm=True)
            ),
            _forces(case.satellite["cr_area_to_mass_m2_kg"], rotation),
            [model],
            brahe.EKFConfig(
                brahe.ProcessNoiseConfig(np.diag([0, 0, 0, 5e-14, 5e-14, 5e-14]), True), store_records=False
            ),
        )
        estimator.process_observations(observations)
    return Trial(watch, math.dist(estimator.current_state()[:3], inputs["last_position_m"]))


def _sites_m(config):
    places = [(each["longitude_deg"], each["latitude_deg"], each["height_m"]) for each in config["stations"].values()]
    return np.array([brahe.position_geodetic_to_ecef(np.array(each), brahe.AngleFormat.DEGREES) for each in places])


def _forces(cr_area_to_mass_m2_kg, rotation):
    value, bodies = brahe.ParameterSource.value, (brahe.ThirdBody.SUN, brahe.ThirdBody.MOON)
    egm96 = brahe.GravityModelType.from_file(str(DATA / "orekit" / "EGM96.gfc"))
    return brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.spherical_harmonic(15, 15, egm96),
        srp=brahe.SolarRadiationPressureConfiguration(
            value(cr_area_to_mass_m2_kg), value(1.0), brahe.EclipseModel.CONICAL
        ),
        third_body=[brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.DE440) for body in bodies],
        mass=value(1.0),
        frame_transform=getattr(brahe.FrameTransformationModel, rotation),
    )
