"""The kernels of the differences between two stations, in metres of path."""

from tracker.arrays import Floats
from tracker.astro.vectors import dot, load, mix, scale
from tracker.compiled import inline_kernel, kernel
from tracker.measurements.legs import EARLIER, LATER, from_satellite, from_station, joined, length, pace, rate
from tracker.measurements.signal_paths import (
    ATMOSPHERE,
    RECEIVE_DELAY,
    SLOWNESS_S_M,
    TRANSMIT_DELAY,
    UP,
    Motion,
    Result,
    Scene,
    light_path,
    moved,
    station_motion,
)
from tracker.measurements.troposphere import slant_delay


@inline_kernel
def delay(sites: Floats, first: int, second: int, station: Motion, scene: Scene) -> Result:
    """Arrival at the second station minus arrival at the first, of one wavefront."""
    satellite, other = scene.satellite, station_motion(sites, second, scene)
    down_m, sight = light_path(station[0], satellite, -1.0)
    light_s = down_m * SLOWNESS_S_M
    other_down_m, to_other = light_path(mix(1.0, station[0], down_m, sight), moved(other, -light_s), 1.0)
    value_m = other_down_m - down_m + sites[second, RECEIVE_DELAY] - sites[first, RECEIVE_DELAY]
    sine, other_sine = dot(sight, load(sites, first, UP)), -dot(to_other, load(sites, second, UP))
    wet = other_wet = 0.0
    if scene.troposphere:
        slant_m, wet = slant_delay(sites, first, ATMOSPHERE, sine)
        other_slant_m, other_wet = slant_delay(sites, second, ATMOSPHERE, other_sine)
        value_m += other_slant_m - slant_m
    by_position = mix(-1.0, to_other, -1.0, sight)
    return value_m, min(sine, other_sine), (-wet, other_wet), by_position, scale(-light_s, by_position)


@kernel
def delay_rate(sites: Floats, first: int, second: int, station: Motion, other: Motion, scene: Scene) -> Result:
    """The rate of `delay`, per second at the first station."""
    down = from_station(station, scene.satellite, 0.0, EARLIER)
    other_down = from_satellite(other, scene.satellite, down.satellite_s, LATER)
    return joined(-1.0, rate(sites, first, down, scene), pace(down), rate(sites, second, other_down, scene), 0.0)


@kernel
def uplink_delay(sites: Floats, first: int, second: int, station: Motion, other: Motion, scene: Scene) -> Result:
    """Arrival of the second station's signal minus arrival of the first's, when both send at the time tag."""
    up = length(sites, first, from_station(station, scene.satellite, 0.0, LATER), scene)
    other_up = length(sites, second, from_station(other, scene.satellite, 0.0, LATER), scene)
    return joined(-1.0, up, 1.0, other_up, sites[second, TRANSMIT_DELAY] - sites[first, TRANSMIT_DELAY])
