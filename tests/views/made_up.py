"""Products of no real orbit, for tests of how they are shown."""

import math
from datetime import UTC, datetime, timedelta

import msgspec

from tracker import messages

START = datetime(2024, 6, 16, tzinfo=UTC)


def at(hour):
    return f"{START + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}"


def _orbit(sigma_m):
    covariance = [[sigma_m**2 / 3 * (row == column) for column in range(6)] for row in range(6)]
    return {"position_m": (42164e3, 0, 0), "velocity_m_s": (0, 3075, 0), "covariance": covariance}


def state(hour, satellite="A", longitude_deg=19.2, sigma_m=7.0):
    return messages.State(
        satellite=satellite,
        time=at(hour),
        position_itrf_m=(42164e3, 0, 0),
        longitude_deg=(longitude_deg + 180) % 360 - 180,
        latitude_deg=0.02 * math.cos(hour * math.tau / 24),
        **_orbit(sigma_m),
    )


def solution(hour, satellite="A", station="LUX"):
    return messages.Solution(
        satellite=satellite,
        time=at(hour),
        epoch=at(hour),
        frame="GCRF",
        observability=[messages.Observability(f"{station}-{k}", -k) for k in range(6)],
        unobservable=[station],
        residuals=[messages.LinkResiduals("delay", (station, "CAPE"), 99, 1, 0, 0.0, 3.1e-10, 1.03)],
        accelerations_m_s2={},
        window_start=at(hour - 48),
        iterations=2,
        converged=True,
        **_orbit(6.0),
    )


def errors(station="LUX"):
    term = messages.ErrorTerm
    links = [
        messages.LinkErrors("delay", (station, "CAPE"), 3e-10, 1.25e-9, [term("white", 4e-10, False)]),
        messages.LinkErrors("range", (station,), 0.5, 1.5, [term("white", 1.5, True), term("daily", 0.0, False)]),
    ]
    stations = [messages.StationErrors(station, [term("correlated", 1.184e-9, False, 5400.0)])]
    return messages.NetworkErrors(172800.0, links, stations, {"radial": 0.0123, "along_track": 0.0031})


def biases(hour, satellite="A", station="LUX"):
    bias = messages.Bias("delay", (station, "CAPE"), 2.047e-8, 5e-10)
    return messages.Biases(satellite=satellite, time=at(hour), biases=[bias])


def box(hour, satellite="A", centre_deg=19.2, margin_deg=0.03):
    return messages.StationKeeping(
        satellite=satellite,
        time=at(hour),
        box_longitude_deg=centre_deg,
        box_half_width_deg=0.05,
        longitude_deg=centre_deg,
        latitude_deg=0.0,
        longitude_margin_deg=margin_deg,
        latitude_margin_deg=0.05,
        longitude_sigma_deg=1e-5,
        drift_deg_day=0.001,
        eccentricity_vector=(1e-4, 0.0),
        inclination_vector_deg=(0.02, 0.0),
        exit_time=None,
        exit_side=None,
    )


def alarm(hour, name="observability", active=True, satellite="A", severity="critical", message="Look.", **more):
    return messages.Alarm(
        satellite=satellite, time=at(hour), name=name, active=active, severity=severity, message=message, **more
    )


def maneuver(hour, id="A-1", satellite="A", along_m_s=0.05, status="ended", start_hour=None, **more):
    return messages.Maneuver(
        satellite=satellite,
        time=at(hour),
        id=id,
        status=status,
        start=at(hour if start_hour is None else start_hour),
        start_sigma_s=10.0,
        duration_s=60.0,
        longest_duration_s=60.0,
        delta_v_rtn_m_s=(0.0, along_m_s, 0.0),
        delta_v_sigma_rtn_m_s=(1e-4, 1e-6, 1e-4),
        **more,
    )


def pending(count, expected=0):
    """Four planned burns a day from hour 5, and an expected one each noon."""
    size, sigma, plan = (-0.0347, 0.0082, -0.0343), (3e-4, 3e-4, 3e-4), (-0.034, 0.008, -0.034)
    names = ["NW", "NE", "SW", "SE"] * count
    burns = [
        messages.PendingBurn(f"p{k}", "planned", at(5 + 6 * k), 5.0, 2700.0, size, sigma, plan, names[k])
        for k in range(count)
    ]
    burns += [
        messages.PendingBurn(f"expected-{k}", "expected", at(12 + 24 * k), 300.0, 60.0, (0, 0.002, 0), sigma)
        for k in range(expected)
    ]
    return sorted(burns, key=lambda burn: burn.start)


def ephemeris(hour, satellite="A", **more):
    east_rad = math.radians(19.2)
    rows = [[42164e3 * math.cos(east_rad), 42164e3 * math.sin(east_rad), 0.0]] * 2
    vectors = {"positions_m": rows, "velocities_m_s": rows, "positions_itrf_m": rows}
    times = {"time": at(hour), "times": [at(hour), at(hour + 48)], "covariance_times": []}
    return messages.Ephemeris(satellite=satellite, covariances=[], **times, **vectors, **more)


def thrusters(hour, satellite="A", scale=1.0213, names=("NW", "SE")):
    found = [messages.Thruster(name, scale, 0.0021, 0.84, 0.11, (-0.7, 0.16, -0.696), 0.004, 7) for name in names]
    return messages.Thrusters(satellite=satellite, time=at(hour), thrusters=found)


def approaches(hour, satellite="A", neighbour="B"):
    """A pair that circles at 3 km, end on."""
    turns = [k * math.tau / 24 for k in range(14 * 24)]
    rows = [[3e3 * math.cos(each), -6e3 * math.sin(each) + 90 * each, 3e3 * math.sin(each)] for each in turns]
    sigmas_m = [10.0 + each for each in turns]
    apart = messages.Separation(at(hour), 3600.0, rows, sigmas_m, sigmas_m, 3e3, 12.0, at(hour + 5), (3e3, 0), (3e3, 0))
    risk = messages.Risk(at(hour + 300), 3100.0, 2400.0, 1e-4)
    close = messages.Approach(neighbour, at(hour), 3e3, 10.0, rows[0], 0.0, "tracked", at(hour + 336), risk, apart)
    blind = messages.Unscreened(f"{neighbour}-2", "its file ends on 2024-06-20")
    return messages.Approaches(satellite=satellite, time=at(hour), approaches=[close], unscreened=[blind], limit_m=2e3)


def write(path, products):
    path.write_bytes(msgspec.json.Encoder().encode_lines(list(products)))
    return path
