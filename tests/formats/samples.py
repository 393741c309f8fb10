"""A small network, and sample files for it. Its values are Orekit's, from tests/data/orekit_reference.json."""

import json
import subprocess
import sys
import tomllib

import msgspec
import numpy as np

from tests.shared import DATA
from tracker.astro.timescales import LeapSeconds
from tracker.config.root import Config
from tracker.formats.observations.files import read_observations
from tracker.measurements.observation import Link
from tracker.messages import Ephemeris, State

C = 299_792_458.0
LEAPS = LeapSeconds.load()
OREKIT = json.loads((DATA / "orekit_reference.json").read_text())["cases"]
GEO = OREKIT["geostationary"]
TIME = "2026-01-15T00:00:00Z"
TIME_NS = LEAPS.parse(TIME)

CONFIG = """
[stations.LUX]
latitude_deg = 49.69
longitude_deg = 6.33
height_m = 300.0

[stations.MADRID]
latitude_deg = 40.43
longitude_deg = -4.25
height_m = 800.0

[satellites.SAT.initial]
longitude_deg = 19.2
"""

CSV = """satellite,type,station_1,station_2,time,value,sigma
SAT,delay,LUX,MADRID,2026-01-15T00:00:00Z,-0.0015814609,3e-10
SAT,range,LUX,,2026-01-15T00:00:00Z,38450598.937,0.5
SAT,range_rate,LUX,,2026-01-15T00:02:00.25Z,0.17245,0.001
"""

JSON_LINES = """\
{"satellite":"SAT","type":"delay","stations":["LUX","MADRID"],"time":"2026-01-15T00:00:00Z","value":-0.0015814609,\
"sigma":3e-10}
{"satellite":"SAT","type":"range","stations":["LUX"],"time":"2026-01-15T00:00:00Z","value":38450598.937,"sigma":0.5}
{"satellite":"SAT","type":"range_rate","stations":["LUX"],"time":"2026-01-15T00:02:00.25Z","value":0.17245,\
"sigma":0.001}
"""

CLEAN = [
    ("SAT", Link("delay", ("LUX", "MADRID")), TIME_NS, -0.0015814609, 3e-10, 0.0, 0),
    ("SAT", Link("range", ("LUX",)), TIME_NS, 38450598.937, 0.5, 0.0, 0),
    ("SAT", Link("range_rate", ("LUX",)), TIME_NS + 120_250_000_000, 0.17245, 0.001, 0.0, 0),
]

COVARIANCE = (np.diag([9.0, 16.0, 144.0, 1e-6, 4e-6, 4e-6]) + 1e-8 * (1 - np.eye(6))).tolist()


def config_of(text=CONFIG, **files):
    return msgspec.convert(tomllib.loads(text) | {"files": files}, Config)


def write(folder, content, name="data"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, config=None, **files):
    return read_observations(write(folder, content), config or config_of(**files), LEAPS)


def tdm(*records, **changes):
    """One two-way segment. A record is `KEYWORD value`, at TIME; a change to None removes that keyword."""
    metadata = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "LUX", "PARTICIPANT_2": "SAT", "PARTICIPANT_3": "MADRID"}
    metadata |= {"MODE": "SEQUENTIAL", "PATH": "1,2,1"} | changes
    lines = ["CCSDS_TDM_VERS = 2.0", "CREATION_DATE = 2026-015T01:00:00", "ORIGINATOR = TEST", "META_START"]
    lines += [f"{key} = {value}" for key, value in metadata.items() if value is not None]
    lines += ["META_STOP", "DATA_START"]
    lines += [record if "=" in record else record.replace(" ", " = 2026-015T00:00:00 ", 1) for record in records]
    return "\n".join([*lines, "DATA_STOP", ""])


DIFFERENCE = {"MODE": "SINGLE_DIFF", "PATH": None, "PATH_1": "2,1", "PATH_2": "2,3"}


def circle(times_s):
    """An exact circular orbit, one state a row."""
    radius_m, rate = 42_164_000.0, 7.2921e-5
    cos, sin, zero = np.cos(rate * times_s), np.sin(rate * times_s), 0 * times_s
    return radius_m * np.column_stack([cos, sin, zero, -rate * sin, rate * cos, zero])


def ephemeris_of(times_s, states, time=TIME, satellite="SAT"):
    times = [LEAPS.format(LEAPS.parse(time) + round(time_s * 1e9)) for time_s in times_s]
    return Ephemeris(
        satellite=satellite,
        time=time,
        times=times,
        positions_m=states[:, :3].tolist(),
        velocities_m_s=states[:, 3:].tolist(),
        positions_itrf_m=states[:, :3].tolist(),
        covariance_times=[times[0], times[-1]],
        covariances=[COVARIANCE, (4 * np.array(COVARIANCE)).tolist()],
    )


TIMES_S = np.arange(0.0, 7201.0, 600.0)
EPHEMERIS = ephemeris_of(TIMES_S, circle(TIMES_S))
STATE = State(
    satellite="SAT",
    time=TIME,
    position_m=tuple(GEO["state"]["GCRF"][:3]),
    velocity_m_s=tuple(GEO["state"]["GCRF"][3:]),
    covariance=COVARIANCE,
    position_itrf_m=tuple(GEO["state"]["ITRF"][:3]),
    longitude_deg=19.2,
    latitude_deg=0.0,
)

KODS = [sys.executable, "-c", "from tracker.cli.main import main; main()"]


def kods(*arguments, **options):
    """Runs the real command line."""
    return subprocess.run([*KODS, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)
