"""Orekit's extended Kalman filter, on a Cartesian state."""

import numpy as np
from jpype import JArray, JDouble
from org.hipparchus.linear import MatrixUtils, QRDecomposer
from org.orekit.estimation.sequential import KalmanEstimatorBuilder
from org.orekit.utils import ParameterDriversList


def matrix(array):
    return MatrixUtils.createRealMatrix(JArray.of(np.ascontiguousarray(array, float), JDouble))


def acceleration_noise(density_m2_s3, step_s):
    """The 6x6 covariance that white acceleration adds over a short step."""
    return density_m2_s3 * np.kron([[step_s**3 / 3, step_s**2 / 2], [step_s**2 / 2, step_s]], np.eye(3))


def filter_for(builder, dynamic_noise, bias_drivers, bias_noise):
    """The two noises are Orekit's covariance providers."""
    biases = ParameterDriversList()
    for driver in bias_drivers:
        biases.add(driver)
    return (
        KalmanEstimatorBuilder()
        .decomposer(QRDecomposer(0.0))  # the default takes a variance in seconds squared for zero
        .addPropagationConfiguration(builder, dynamic_noise)
        .estimatedMeasurementsParameters(biases, bias_noise)
        .build()
    )
