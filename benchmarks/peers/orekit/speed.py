"""Orekit's timed tasks. Its estimators solve for the orbit and the biases alone."""

import math
from itertools import product

import numpy as np
from java.util import ArrayList
from org.orekit.estimation.sequential import ConstantProcessNoise

from benchmarks.cases import read_case
from benchmarks.peers.orekit import batch, kalman
from benchmarks.peers.orekit.dynamics import (
    builder_for,
    cartesian_by_elements,
    date_of,
    first_guess,
    orbit_of,
    position_m,
)
from benchmarks.peers.orekit.measurements import Network
from benchmarks.reference import propagation_error_m
from benchmarks.trials import Stopwatch, Trial, candidates

_INTEGRATORS = (
    *(("DormandPrince853", tolerance_m) for tolerance_m in (1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 1e-4, 1e-5, 1e-6)),
    *(("DormandPrince54", tolerance_m) for tolerance_m in (0.1, 0.01, 1e-3)),
    *(("Luther", step_s) for step_s in (5400, 3600, 2400, 1800)),
    *(("ClassicalRungeKutta", step_s) for step_s in (1800, 1200, 900, 600)),
)


@candidates({"integrator": each, "eclipse_check_s": check_s} for each, check_s in product(_INTEGRATORS, (900, 3600)))
def propagation(case, **settings):
    with Stopwatch() as watch:
        orbit = orbit_of(date_of(case["epoch_utc"]), case["state_gcrf"])
        propagator = builder_for(orbit, case["cr_area_to_mass_m2_kg"], **settings).buildPropagator()
        harvester = propagator.setupMatricesComputation("partials", None, None)
        end = propagator.propagate(orbit.getDate().shiftedBy(float(case["elapsed_s"])))
        by_elements = harvester.getStateTransitionMatrix(end)
    first = cartesian_by_elements(propagator.getOrbitType().convertType(orbit))
    transition = cartesian_by_elements(end.getOrbit()) @ np.array(by_elements.getData()) @ np.linalg.inv(first)
    return Trial(watch, propagation_error_m(case, position_m(end), transition))


@candidates([{"integrator": ("DormandPrince853", 0.01)}, {"integrator": ("ClassicalRungeKutta", 1200)}])
def batch_iteration(inputs, **settings):
    case = read_case(inputs["folder"])
    network, builder = Network(case.config), _builder(case, **settings)
    measurements = network.separate(case.epochs)
    solution = batch.fit(builder, measurements, network.bias_drivers, lambda bias: (0.0, bias.getScale()), iterations=1)
    end = solution.propagator.propagate(measurements[-1].getDate())
    return Trial(solution.last_iteration, math.dist(position_m(end), inputs["last_position_m"]))


@candidates(
    [
        {"integrator": ("DormandPrince853", 0.01), "together": True},
        {"integrator": ("ClassicalRungeKutta", 60), "together": True},
        {"integrator": ("ClassicalRungeKutta", 60), "together": False},
    ]
)
def filtering(inputs, together, **settings):
    case = read_case(inputs["folder"])
    network, initial = Network(case.config), case.satellite["initial"]
    measurements = ArrayList((network.multiplexed if together else network.separate)(case.epochs))
    prior = np.diag(np.repeat([initial["position_sigma_m"], initial["velocity_sigma_m_s"]], 3) ** 2)
    bias_prior = np.diag([driver.getScale() ** 2 for driver in network.bias_drivers])
    with Stopwatch() as watch:
        estimator = kalman.filter_for(
            _builder(case, elements="CARTESIAN", **settings),
            ConstantProcessNoise(kalman.matrix(prior), kalman.matrix(kalman.acceleration_noise(5e-14, 60))),
            network.bias_drivers,
            ConstantProcessNoise(kalman.matrix(bias_prior)),
        )
        (propagator,) = estimator.processMeasurements(measurements)
    return Trial(watch, math.dist(position_m(propagator.getInitialState()), inputs["last_position_m"]))


def _builder(case, **settings):
    return builder_for(
        first_guess(case.satellite["initial"], None), case.satellite["cr_area_to_mass_m2_kg"], **settings
    )
