"""Calibrators in the configuration, and their orbits from OEM and SP3 files."""

import numpy as np
import pytest

from tests.shared import shared
from tests.tracking.world import sky
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config
from tracker.messages import ObservationMessage, PlanBurn
from tracker.tracking.inbox.intake import Intake
from tracker.tracking.network.known_orbit import KnownOrbit

CONFIG = """
stations.A = { latitude_deg = 31.0, longitude_deg = 121.0, height_m = 0.0 }
stations.B = { latitude_deg = 43.0, longitude_deg = 87.0, height_m = 0.0 }
satellites.SAT.initial.longitude_deg = 110.0
satellites.C59.reference = { file = "orbit", position_sigma_m = 3.0 }
"""
MIDNIGHT_S = sky().leap_seconds.parse("2024-06-16T00:00:00Z") / 1e9


def swing_km(since_s):
    """An inclined satellite, as seen from the turning Earth."""
    return np.array([-32_000.0, 27_000.0, 0.0]) + np.array([30.0, 20.0, 1400.0]) * np.sin(7.292e-5 * since_s)


def sp3(system="UTC", name="C59", missing=(), maneuver=(), end="EOF\n"):
    lines = ["#dP2024  6 16  0  0  0.00000000      24   u+U IGS20 FIT  TST", f"%c M  cc {system} ccc cccc"]
    for k in range(24):
        x, y, z = swing_km(900.0 * k) * (k not in missing)
        lines += [f"*  2024  6 16 {k // 4:2} {k % 4 * 15:2}  0.00000000", f"PG01{'  15000.000000' * 4}"]
        lines.append(f"P{name}{x:14.6f}{y:14.6f}{z:14.6f}{0:14.6f}".ljust(78) + "M" * (k in maneuver))
    return "\n".join(lines) + f"\n{end}"


def oem(frame="ITRF2020", step_s=900, scale=1.0, speed=1.0, more=""):
    lines = ["CCSDS_OEM_VERS = 2.0", "META_START", "OBJECT_NAME = C59", "CENTER_NAME = EARTH", f"REF_FRAME = {frame}"]
    lines += ["TIME_SYSTEM = UTC", more, "META_STOP"]
    for since_s in range(0, 21_600, step_s):
        state = [*scale * swing_km(since_s), *speed * (swing_km(since_s + 0.5) - swing_km(since_s - 0.5))]
        lines.append(
            f"2024-06-16T{since_s // 3600:02}:{since_s // 60 % 60:02}:00 " + " ".join(f"{x:.9f}" for x in state)
        )
    return "\n".join(lines)


def loaded(folder, text, config=CONFIG, **options):
    (folder / "orbit").write_text(text)
    (folder / "kods.toml").write_text(config)
    return load_config(folder / "kods.toml", **options)


def positions_km(config, since_s):
    file = config.references["C59"]
    assert file.fault == ""
    return KnownOrbit.of_file(file.spans, sky(), 3.0).states_itrf(MIDNIGHT_S + np.array(since_s, float))[:, :3] / 1000


@pytest.mark.parametrize(
    ("text", "ahead_s"),
    [(oem(), 0), (sp3(), 0), (sp3("GPS"), 18), (sp3("ccc"), 18), (sp3("BDT"), 4), (sp3("TAI"), 37)],
    ids=["oem", "utc", "gps", "unset", "beidou", "tai"],
)
def test_positions_between_the_rows_are_right_to_a_centimetre_in_each_time_system(tmp_path, text, ahead_s):
    times_s = [100, 7000, 20_000]
    expected_km = [swing_km(each + ahead_s) for each in times_s]
    assert positions_km(loaded(tmp_path, text), times_s) == pytest.approx(np.array(expected_km), abs=1e-5)


@pytest.mark.parametrize(
    "text", [sp3(missing=[12]), sp3(maneuver=[12]), oem(more="USEABLE_STOP_TIME = 2024-06-16T02:45:00")], ids=range(3)
)
def test_no_orbit_is_made_up_where_the_file_has_none(tmp_path, text):
    assert np.isnan(positions_km(loaded(tmp_path, text), [-1, 9800, 10_400, 30_000])[:, 0]).tolist() == [
        True,
        False,
        True,
        True,
    ]


def test_an_alias_picks_the_satellite_from_an_sp3_file(tmp_path):
    config = loaded(tmp_path, sp3(name="J07"), CONFIG + 'files.aliases.J07 = "C59"')
    assert positions_km(config, [900]) == pytest.approx(swing_km(900)[None], abs=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not an OEM or SP3"),
        (sp3(end=""), "cut short"),
        (sp3(name="C60"), "C60, G01"),
        (sp3("GLO"), "time system is 'GLO'"),
        (sp3().replace("PC59 -32000.000000", "PC59 -32000.00"), "line 5: the coordinates are not in their columns"),
        (sp3().replace(" 0 15  0.0", " 0 45  0.0"), "not in order"),
        (oem(step_s=7200), "at most an hour apart"),
        (oem(scale=1000), "look like metres"),
        (oem(speed=1000), "must be in km/s"),
        (oem("MOD"), "REF_FRAME is MOD"),
        (oem().replace("= C59", "= SAT"), "OBJECT_NAME is 'SAT'"),
    ],
    ids=range(11),
)
def test_a_bad_file_is_told_by_its_cause(tmp_path, text, cause):
    file = loaded(tmp_path, text).references["C59"]
    assert cause in file.fault and str(tmp_path / "orbit") in file.fault and not file.spans


def test_a_calibrator_is_not_tracked_and_takes_no_burns(tmp_path):
    warnings = []
    config = loaded(tmp_path, oem(), CONFIG + "satellites.C59.initial.longitude_deg = 140.0", warn=warnings.append)
    assert (list(config.satellites), list(config.calibrators)) == (["SAT"], ["C59"]) and "initial" in warnings[0]
    with pytest.raises(InputError, match="C59 is a calibrator"):
        Intake(config, sky().leap_seconds).check_command(PlanBurn("C59", "b", "2024-06-16T00:00:00Z", 1, (0, 1, 0)))
    with pytest.raises(InputError, match=r"satellites\.C59\.reference: missing key position_sigma_m"):
        loaded(tmp_path, oem(), CONFIG.replace(", position_sigma_m = 3.0", ""))
    with pytest.raises(InputError, match="none to track"):
        loaded(tmp_path, oem(), CONFIG.replace("satellites.SAT", "#"))


@pytest.mark.parametrize(("satellite", "kind"), [("SAT", "clock_difference"), ("_network", "delay")])
def test_clock_measurements_belong_to_the_network_and_nothing_else_does(tmp_path, satellite, kind):
    intake = Intake(loaded(tmp_path, oem()), sky().leap_seconds)
    with pytest.raises(InputError, match="have the satellite '_network'"):
        intake.observation(ObservationMessage(satellite, kind, ["A", "B"], "2024-06-16T00:00:00Z", 1e-8, 1e-9))


def test_gfzs_own_file_agrees_with_an_oem_that_was_made_from_it_and_moved_three_metres_east(tmp_path):
    times_s = np.arange(100.0, 255_000, 1234)
    from_sp3, from_oem = (
        positions_km(loaded(tmp_path, shared(name).read_text()), times_s)
        for name in ("data/2024-06_gfz_3d.sp3", "cases/reference/reference.oem")
    )
    east = np.cross([0, 0, 1], from_sp3)
    apart_m = 1000 * (from_oem - from_sp3) - 3 * east / np.linalg.norm(east, axis=1, keepdims=True)
    assert np.median(np.linalg.norm(apart_m, axis=1)) < 0.02
