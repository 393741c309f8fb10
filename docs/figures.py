"""Draw the figures of planning.md, and print the numbers that it quotes."""

import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from tracker.astro.constants import EARTH_RADIUS_M, SPEED_OF_LIGHT_M_S
from tracker.astro.frames import from_gcrf
from tracker.astro.sky import Sky
from tracker.astro.timescales import DAY_S, seconds
from tracker.config.network import Elements, Initial, Satellite, Station
from tracker.config.root import Config
from tracker.config.tracking import BiasPriors
from tracker.measurements.observation import Link
from tracker.studies.planning import Schedule, plan_network
from tracker.tracking.start.first_guess import in_slot

IMAGES = Path(__file__).parent / "images"
SKY = Sky.load()
START = "2025-01-15T00:00:00Z"
START_S = seconds(SKY.leap_seconds.parse(START))
BELOW, ASIDE = (0.0, 0.0), (35.0, -30.0)
"""Centres of a network, in degrees north and east. The satellite is at longitude 0."""
ONE = (Link("delay", ("A", "B")),)
TWO = (*ONE, Link("delay", ("C", "D")))
RANGE = Link("range", ("A",))


def plan(tilt_deg, angle_deg, centre, links=ONE, days=2.0, length_m=1e6):
    """Baseline AB runs at an angle north of east, and CD crosses it. Noise alone counts in the position error."""
    half_deg, stations = math.degrees(length_m / 2 / EARTH_RADIUS_M), {}
    for name, turn_deg in zip("ABCD", (180, 0, 270, 90), strict=True):
        way_rad = math.radians(angle_deg + turn_deg)
        east_deg = half_deg * math.cos(way_rad) / math.cos(math.radians(centre[0]))
        stations[name] = Station(centre[0] + half_deg * math.sin(way_rad), centre[1] + east_deg, 0.0)
    x, y, *_ = from_gcrf(SKY, "TOD", START_S) @ in_slot(SKY, 0.0, START_S).state_gcrf
    elements = Elements(42_165_700.0, 2e-4, tilt_deg, 0.0, 0.0, math.degrees(math.atan2(y, x)))
    config = Config(stations, {"S": Satellite(Initial(START, "TOD", elements=elements))}, biases=BiasPriors(0.0, 0.0))
    return plan_network(config, SKY, "S", Schedule(START_S, days * DAY_S, 600.0, links))


def error_m(*arguments, **options):
    return plan(*arguments, **options).span_rms_m or math.nan


def bias_m(*arguments, **options):
    return SPEED_OF_LIGHT_M_S * (plan(*arguments, **options).links[0].bias_sigma_without_priors or math.nan)


def draw(axes, title, x_label, xs, curves, quoted):
    """One panel. The values at `quoted` are printed."""
    print(f"{title}; {x_label}: {quoted}")
    for label, curve in curves.items():
        axes.semilogy(xs, [curve(x) for x in xs], label=label)
        print(f"  {label}:", *(f"{curve(x):.3g}" for x in quoted))
    axes.set(title=title, xlabel=x_label)
    axes.grid(alpha=0.3)


def by_inclination(function):
    return {f"inclination {tilt:g}°": lambda x, tilt=tilt: function(tilt, x) for tilt in (0.05, 1.0, 8.0)}


def baseline_angle():
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    angles_deg, quoted = np.union1d(np.arange(0, 181, 2), np.arange(86, 94, 0.25)), (0, 45, 80, 88, 90)
    curves = by_inclination(lambda tilt, angle: error_m(tilt, angle, BELOW))
    draw(left, "Baseline under the satellite", "angle to the equator (deg)", angles_deg, curves, quoted)
    curves = by_inclination(lambda tilt, angle: error_m(tilt, angle, ASIDE))
    curves["0.05°, and one range"] = lambda angle: error_m(0.05, angle, ASIDE, (*ONE, RANGE))
    curves["0.05°, two crossed baselines"] = lambda angle: error_m(0.05, angle, ASIDE, TWO)
    draw(right, "At 35° N, 30° west of it", "bearing, north of east (deg)", np.arange(0, 180.1, 0.5), curves, quoted)
    left.set(ylabel="position error from noise (m)", xticks=range(0, 181, 45))
    right.set(xticks=range(0, 181, 45))
    figure.legend(*right.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(IMAGES / "baseline_angle.png", dpi=100)


def bias_calibration():
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), sharey=True, layout="constrained")
    networks = {
        "one baseline": (45, ASIDE, ONE),
        "one baseline and a range": (45, ASIDE, (*ONE, RANGE)),
        "two crossed baselines": (45, ASIDE, TWO),
        "north-south, on the meridian": (90, (35.0, 0.0), ONE),
    }
    curves = {name: lambda tilt, network=network: bias_m(tilt, *network) for name, network in networks.items()}
    draw(left, "Over two days", "inclination (deg)", np.geomspace(0.05, 30, 40), curves, (0.05, 1, 8, 30))
    curves = {name: lambda days, each=each: bias_m(0.05, *each, days=days) for name, each in networks.items()}
    draw(right, "At an inclination of 0.05°", "span (days)", np.geomspace(1, 16, 25), curves, (1, 2, 8, 16))
    for axes, ticks in ((left, (0.1, 0.3, 1, 3, 10, 30)), (right, (1, 2, 4, 8, 16))):
        axes.axhline(SPEED_OF_LIGHT_M_S * 1e-8, color="grey", linestyle=":", label="the default prior, 10 ns")
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    left.set(ylabel="sigma of the delay's bias (m)")
    figure.legend(*right.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(IMAGES / "bias_calibration.png", dpi=100)


if __name__ == "__main__":
    baseline_angle()
    bias_calibration()
    for length_m in (1e5, 1e6, 5e6):
        found = error_m(8, 45, ASIDE, length_m=length_m), bias_m(8, 45, ASIDE, length_m=length_m)
        print(f"{length_m / 1000:g} km at an inclination of 8 deg: error {found[0]:.3g} m, bias {found[1]:.3g} m")
