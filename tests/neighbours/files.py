"""Neighbours' files, as their operators and the catalogues would write them."""

import numpy as np
from sgp4.io import fix_checksum

from tests.tracking.world import NETWORKS, NS, sky
from tracker.astro.frames import from_gcrf
from tracker.astro.mean_element_fit import fit_mean_elements
from tracker.formats.configuration.loading import load_config
from tracker.formats.neighbours.reading import read_neighbours

CONFIG = (
    "".join(
        f"stations.{name} = {{ latitude_deg = {lat}, longitude_deg = {lon}, height_m = {height} }}\n"
        for name, (lat, lon, height) in NETWORKS["americas"][1].items()
    )
    + """biases = { delay_sigma_s = 1e-9, range_sigma_m = 1.0 }
satellites.SAT.initial.longitude_deg = -101.0
satellites.SAT.catalogue_number = 11111
"""
)


def segment(times_s, states_gcrf, name="OTHER", frame="GCRF", covariances=(), object_id="2020-001A"):
    """A covariance is its time, its frame and the position's block in square metres."""
    text = sky().leap_seconds.format_s
    lines = [
        f"META_START\nOBJECT_NAME = {name}\nOBJECT_ID = {object_id}\nCENTER_NAME = EARTH\nREF_FRAME = {frame}",
        f"TIME_SYSTEM = UTC\nSTART_TIME = {text(times_s[0])}\nSTOP_TIME = {text(times_s[-1])}\nMETA_STOP",
    ]
    for time_s, state in zip(times_s, states_gcrf, strict=True):
        state_km = (state if frame == "GCRF" else from_gcrf(sky(), frame, time_s) @ state) / 1000
        lines.append(f"{text(time_s)[:-1]} " + " ".join(f"{each:.9f}" for each in state_km))
    lines += ["COVARIANCE_START"] * bool(covariances)
    for time_s, axes, block_m2 in covariances:
        whole_km2 = np.pad(block_m2, (0, 3)) / 1e6
        lines += [f"EPOCH = {text(time_s)[:-1]}", *[f"COV_REF_FRAME = {axes}"] * bool(axes)]
        lines += [" ".join(f"{each:.12e}" for each in row[: k + 1]) for k, row in enumerate(whole_km2)]
    return "\n".join([*lines, *["COVARIANCE_STOP"] * bool(covariances), ""])


def oem(*segments, created="2000-01-01T00:00:00"):
    return f"CCSDS_OEM_VERS = 2.0\nCREATION_DATE = {created}\nORIGINATOR = TEST\n" + "".join(segments)


def fitted_tle(times_s, states_gcrf, number=22222):
    leaps = sky().leap_seconds
    day, of_day_ns = leaps.split(round(times_s[0]) * NS)
    fraction = of_day_ns // 864_000
    epoch_ns = leaps.midnight_ns(day) + fraction * 864_000
    found = fit_mean_elements(leaps, epoch_ns, times_s, states_gcrf)
    date = np.datetime64(leaps.format(epoch_ns)[:10]).item()
    i, node, perigee, anomaly = np.degrees(found[3:7]) % 360
    return (
        fix_checksum(f"1 {number}U 20001A   {date:%y%j}.{fraction:08}  .00000000  00000-0  00000+0 0  999"),
        fix_checksum(
            f"2 {number} {i:8.4f} {node:8.4f} {round(found.eccentricity * 1e7):07} {perigee:8.4f} {anomaly:8.4f}"
            f" {found.mean_motion_rad_s * 86400 / (2 * np.pi):11.8f}    1"
        ),
    )


def given(folder, text, settings="", name="OTHER"):
    (folder / "other.txt").write_text(text)
    (folder / "kods.toml").write_text(f'{CONFIG}[neighbours.{name}]\nfile = "other.txt"\n{settings}')
    return read_neighbours(load_config(folder / "kods.toml"), sky())[name]
