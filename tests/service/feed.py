"""A small network and simulated ranges, for tests of the service rather than of the models."""

import tomllib
from datetime import UTC, datetime, timedelta
from functools import cache

import erfa
import msgspec
import numpy as np

from tracker.astro.timescales import LeapSeconds
from tracker.config.root import Config

START = datetime(2024, 6, 16, tzinfo=UTC)
LEAP_SECONDS = LeapSeconds.load()
STATIONS = {"LUX": (49.7, 6.3), "CAPE": (-33.9, 18.5), "DAKAR": (14.7, -17.4), "DOHA": (25.3, 51.5)}
_RADIUS_M = 42_164_700.0


def config_text(*satellites, stations=STATIONS, more=""):
    """Each satellite has a slot of its own."""
    lines = ["[estimation]\nwindow_hours = 24\n[corrections]\ntroposphere = false\nsolid_tides = false"]
    for name in stations:
        latitude, longitude = STATIONS[name]
        lines.append(f"[stations.{name}]\nlatitude_deg = {latitude}\nlongitude_deg = {longitude}\nheight_m = 0")
    for name in satellites:
        slot = f"longitude_deg = {_slot_deg(name)}"
        lines.append(f"[satellites.{name}]\ninitial = {{ {slot} }}\nbox = {{ {slot}, half_width_deg = 0.1 }}")
    return "\n".join([*lines, more])


def config(*satellites, more=""):
    return msgspec.convert(tomllib.loads(config_text(*satellites, more=more)), Config)


def time_text(after_s):
    return (START + timedelta(seconds=after_s)).isoformat().replace("+00:00", "Z")


def one_range(after_s=0, **changes):
    """Well formed, though of no real orbit."""
    fields = {"satellite": "A", "type": "range", "stations": ["LUX"], "value": 3.83e7, "sigma": 0.5}
    return fields | {"time": time_text(after_s)} | changes


def ranges(satellite, hours, step_s=600, burn=None):
    """Four an epoch, with 0.5 m of noise. `burn` is a time in hours and an along-track delta-v."""
    after_s = np.arange(0, hours * 3600 + 1, step_s)
    # Half a round trip is the range at the bounce, to a millimetre.
    positions_m = true_itrf_m(satellite, after_s - 0.125, burn)
    sites_m = {name: erfa.gd2gc(1, *np.radians([lon, lat]), 0.0) for name, (lat, lon) in STATIONS.items()}
    random = np.random.default_rng(1)
    values = {name: np.linalg.norm(positions_m - site, axis=1) for name, site in sites_m.items()}
    return [
        one_range(int(each), satellite=satellite, stations=[name], value=float(values[name][k] + random.normal(0, 0.5)))
        for k, each in enumerate(after_s)
        for name in STATIONS
    ]


def true_itrf_m(satellite, after_s, burn=None):
    from tracker.astro.frames import to_gcrf, to_itrf
    from tracker.dynamics.propagation import Forces, propagate

    start_s, sky, slot_rad = LEAP_SECONDS.parse(time_text(0)) / 1e9, _sky(), np.radians(_slot_deg(satellite))
    times_s = start_s + np.asarray(after_s, float)
    state = to_gcrf(sky, "ITRF", start_s) @ [*(_RADIUS_M * erfa.s2c(slot_rad, 0.0)), 0, 0, 0.5]
    thrusts = [[start_s + 3600 * burn[0], start_s + 3600 * burn[0] + 10, 0, burn[1] / 10, 0]] if burn else []
    forces = Forces(0.03, thrusts=np.reshape(thrusts, (-1, 5)))
    trajectory = propagate(sky, forces, start_s, state, (times_s[0], times_s[-1]))
    return to_itrf(sky, times_s, trajectory.states(times_s))[:, :3]


def _slot_deg(name):
    return 5 + sum(name.encode()) % 25


@cache
def _sky():
    from tracker.astro.sky import Sky

    return Sky.load()
