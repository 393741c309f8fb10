"""One crossing between a station and the satellite. The types that join two stations are sums of these."""

from typing import NamedTuple

from tracker.arrays import Floats
from tracker.astro.vectors import Vec, cross, dot, load, mix, scale, sub
from tracker.compiled import inline_kernel, kernel
from tracker.measurements.signal_paths import ATMOSPHERE, SLOWNESS_S_M, UP, Motion, Result, Scene, light_path, moved
from tracker.measurements.troposphere import slant_delay

EARLIER, LATER = -1.0, 1.0
"""Whether a leg is followed back to its sender or on to its receiver."""


class Leg(NamedTuple):
    """Times count from the time tag."""

    length_m: float
    rate_m_s: float
    """Of the length, per second at the end that the leg was followed from."""
    sight: Vec
    """From the station to the satellite."""
    velocity_m_s: Vec
    """The satellite's at its end, less the station's at its own."""
    station_s: float
    satellite_s: float


class Share(NamedTuple):
    """What a leg adds to a value, with the air on it."""

    value: float
    sine: float
    by_wet: float
    by_position: Vec
    by_velocity: Vec


@kernel
def from_station(station: Motion, satellite: Motion, at_s: float, sense: float) -> Leg:
    """The leg whose end at the station is at a known time."""
    fixed = moved(station, at_s)
    length_m, sight = light_path(fixed[0], moved(satellite, at_s), sense)
    far_s = at_s + sense * length_m * SLOWNESS_S_M
    far_m_s = moved(satellite, far_s)[1]
    velocity_m_s = sub(far_m_s, fixed[1])
    rate_m_s = dot(sight, velocity_m_s) / (1 - sense * SLOWNESS_S_M * dot(sight, far_m_s))
    return Leg(length_m, rate_m_s, sight, velocity_m_s, at_s, far_s)


@kernel
def from_satellite(station: Motion, satellite: Motion, at_s: float, sense: float) -> Leg:
    """The leg whose end at the satellite is at a known time."""
    leg = from_station(satellite, station, at_s, sense)
    sight, velocity_m_s = scale(-1.0, leg.sight), scale(-1.0, leg.velocity_m_s)
    return Leg(leg.length_m, leg.rate_m_s, sight, velocity_m_s, leg.satellite_s, at_s)


@kernel
def length(sites: Floats, site: int, leg: Leg, scene: Scene) -> Share:
    sine = dot(leg.sight, load(sites, site, UP))
    slant_m, wet = slant_delay(sites, site, ATMOSPHERE, sine) if scene.troposphere else (0.0, 0.0)
    return Share(leg.length_m + slant_m, sine, wet, leg.sight, scale(leg.satellite_s, leg.sight))


@kernel
def rate(sites: Floats, site: int, leg: Leg, scene: Scene) -> Share:
    sight = leg.sight
    turn = scale(1 / leg.length_m, mix(1.0, leg.velocity_m_s, -dot(sight, leg.velocity_m_s), sight))
    slant_m_s, wet = slant_rate(sites, site, sight, turn, scene.spin) if scene.troposphere else (0.0, 0.0)
    sine = dot(sight, load(sites, site, UP))
    return Share(leg.rate_m_s + slant_m_s, sine, wet, turn, mix(1.0, sight, leg.satellite_s, turn))


@inline_kernel
def slant_rate(sites: Floats, site: int, sight: Vec, turn: Vec, spin: Vec) -> tuple[float, float]:
    """The rates of `slant_delay`, as its differences over one second. `turn` is the sight's inertial rate."""
    up = load(sites, site, UP)
    sine, rise = dot(sight, up), dot(sub(turn, cross(spin, sight)), up) / 2
    later = slant_delay(sites, site, ATMOSPHERE, sine + rise)
    earlier = slant_delay(sites, site, ATMOSPHERE, sine - rise)
    return later[0] - earlier[0], later[1] - earlier[1]


@kernel
def mean(a: Share, b: Share) -> Share:
    """Of two legs at one station."""
    by_position, by_velocity = mix(0.5, a.by_position, 0.5, b.by_position), mix(0.5, a.by_velocity, 0.5, b.by_velocity)
    return Share((a.value + b.value) / 2, min(a.sine, b.sine), (a.by_wet + b.by_wet) / 2, by_position, by_velocity)


@kernel
def joined(k: float, first: Share, m: float, second: Share, equipment_m: float) -> Result:
    """k times the first station's share, m times the second's, and the equipment's."""
    return (
        k * first.value + m * second.value + equipment_m,
        min(first.sine, second.sine),
        (k * first.by_wet, m * second.by_wet),
        mix(k, first.by_position, m, second.by_position),
        mix(k, first.by_velocity, m, second.by_velocity),
    )


@kernel
def pace(down: Leg) -> float:
    """The seconds at the satellite in which it sends what the station receives in one."""
    return 1 - down.rate_m_s * SLOWNESS_S_M
