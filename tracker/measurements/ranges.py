"""The kernels of the ranges and their rates. Each is half of the signal's whole path."""

from tracker.arrays import Floats
from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.vectors import add, dot, load, mix, scale, sub
from tracker.compiled import inline_kernel, kernel
from tracker.measurements.legs import (
    EARLIER,
    Leg,
    from_satellite,
    from_station,
    joined,
    length,
    mean,
    pace,
    rate,
    slant_rate,
)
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
)
from tracker.measurements.troposphere import slant_delay


@inline_kernel
def two_way(sites: Floats, site: int, station: Motion, scene: Scene, as_rate: bool) -> Result:
    """Half the round trip, or its rate."""
    satellite, spin, transponder_s = scene.satellite, scene.spin, scene.transponder_s
    down_m, sight = light_path(station[0], satellite, -1.0)
    light_s = down_m * SLOWNESS_S_M
    arrival = moved(satellite, -light_s - transponder_s)
    up_m, to_sender = light_path(arrival[0], moved(station, -light_s - transponder_s), -1.0)
    sine, direction = dot(sight, load(sites, site, UP)), mix(0.5, sight, -0.5, to_sender)
    if as_rate:
        down_m_s = sub(moved(satellite, -light_s)[1], station[1])
        up_m_s = sub(arrival[1], moved(station, -light_s - transponder_s - up_m * SLOWNESS_S_M)[1])
        value_m_s = (dot(sight, down_m_s) - dot(to_sender, up_m_s)) / 2
        by_position = mix(0.5 / down_m, add(down_m_s, up_m_s), -value_m_s / down_m, direction)
        value_m_s -= value_m_s * value_m_s * SLOWNESS_S_M  # the light time itself changes
        wet = 0.0
        if scene.troposphere:
            turn = scale(1 / down_m, mix(1.0, down_m_s, -dot(sight, down_m_s), sight))
            slant_m_s, wet = slant_rate(sites, site, sight, turn, spin)
            value_m_s += slant_m_s
        return value_m_s, sine, (wet,), by_position, mix(1.0, direction, -light_s, by_position)
    equipment_m = sites[site, RECEIVE_DELAY] + sites[site, TRANSMIT_DELAY] + transponder_s * SPEED_OF_LIGHT_M_S
    slant_m, wet = slant_delay(sites, site, ATMOSPHERE, sine) if scene.troposphere else (0.0, 0.0)
    return (down_m + up_m + equipment_m) / 2 + slant_m, sine, (wet,), direction, scale(-light_s, direction)


@kernel
def three_way(sites: Floats, first: int, second: int, receiver: Motion, sender: Motion, scene: Scene) -> Result:
    """From the second station through the satellite to the first."""
    down, up = _relayed(receiver, sender, 0.0, scene)
    equipment_m = sites[first, RECEIVE_DELAY] + sites[second, TRANSMIT_DELAY] + scene.transponder_s * SPEED_OF_LIGHT_M_S
    return joined(0.5, length(sites, first, down, scene), 0.5, length(sites, second, up, scene), equipment_m / 2)


@kernel
def three_way_rate(sites: Floats, first: int, second: int, receiver: Motion, sender: Motion, scene: Scene) -> Result:
    """The rate of `three_way`, per second at the receiver."""
    down, up = _relayed(receiver, sender, 0.0, scene)
    return joined(0.5, rate(sites, first, down, scene), 0.5 * pace(down), rate(sites, second, up, scene), 0.0)


@kernel
def turnaround(sites: Floats, first: int, second: int, master: Motion, remote: Motion, scene: Scene) -> Result:
    """From the first station through the satellite to the second, and back the same way."""
    master_m = sites[first, RECEIVE_DELAY] + sites[first, TRANSMIT_DELAY]
    remote_m = sites[second, RECEIVE_DELAY] + sites[second, TRANSMIT_DELAY]
    master_down, remote_up = _relayed(master, remote, 0.0, scene)
    remote_down, master_up = _relayed(remote, master, remote_up.station_s - remote_m * SLOWNESS_S_M, scene)
    at_master = mean(length(sites, first, master_down, scene), length(sites, first, master_up, scene))
    at_remote = mean(length(sites, second, remote_down, scene), length(sites, second, remote_up, scene))
    return joined(1.0, at_master, 1.0, at_remote, (master_m + remote_m) / 2 + scene.transponder_s * SPEED_OF_LIGHT_M_S)


@kernel
def _relayed(receiver: Motion, sender: Motion, received_s: float, scene: Scene) -> tuple[Leg, Leg]:
    """The downlink and the uplink of one pass through the transponder."""
    down = from_station(receiver, scene.satellite, received_s, EARLIER)
    return down, from_satellite(sender, scene.satellite, down.satellite_s - scene.transponder_s, EARLIER)
