"""The built-in ionosphere: IONEX files, their interpolation, the settings, and the commands that apply it."""

import gzip
import json
import math
import os
import re
import signal

import erfa
import msgspec
import numpy as np
import pytest

from tests.daemon import Daemon, kods
from tests.formats.ionex_maps import bulge_tecu, ionex_text
from tests.service.feed import LEAP_SECONDS, STATIONS, config_text, one_range, ranges, time_text, true_itrf_m
from tracker.astro.sky import Sky
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config
from tracker.formats.ionex import read_ionex
from tracker.messages import NETWORK, ObservationMessage
from tracker.service.plugins.corrections import load_corrections
from tracker.store.archive import Archive
from tracker.tracking.fleet import Fleet
from tracker.tracking.inbox.intake import Intake

C_M_S, L1_HZ, L2_HZ = 299_792_458.0, 1575.42e6, 1227.6e6
L1_M, L2_M = 1.6240, 2.6747
"""The delays of 10 TECU."""
OVERHEAD = 42_164_000.0, 0.0, 0.0
ON_HORIZON = 1 / math.cos(math.asin(6378.137 / 6821))
"""The slant factor at SIDE. UNDER has the satellite overhead."""
PLACES = {"UNDER": (0, 0), "SIDE": (0, 81.2994)}
BOTH_WAYS = f"uplink_hz = {L2_HZ}\ndownlink_hz = {L1_HZ}"
AT_L1 = f"[links.range]\nuplink_hz = {L1_HZ}\ndownlink_hz = {L1_HZ}"
OREKIT = [
    (49.7, 6.3, 19, "13:10", 7.4047),
    (-33.9, 18.5, 19, "05:00", 3.9875),
    (14.7, -17.4, 19, "23:30", 4.9913),
    (22.1, -159.7, 179, "01:15", 10.7987),
]
"""A station, the satellite's longitude, the time, and the delay at L1 by Orekit 13.1's GlobalIonosphereMapModel, with
rotated maps, from `ionex_text()`. Its shell follows the ellipsoid, where the format's is a sphere."""


def flat(tecu=10.0, **grid):
    return ionex_text(lambda *_: tecu, **{"latitudes": (80, -80, -80), "longitudes": (-180, 180, 90)} | grid)


def settings_text(links, places=None, ionex="maps"):
    stations = (
        f"[stations.{n}]\nlatitude_deg = {a}\nlongitude_deg = {b}\nheight_m = 0\n"
        for n, (a, b) in (places or {}).items()
    )
    text = config_text("A", more="".join(stations) + links)
    return text.replace("[corrections]", f'[corrections]\nionex = "{ionex}"') if ionex else text


def set_up(folder, maps, links=AT_L1, places=PLACES, ionex="maps"):
    (folder / "maps").mkdir(exist_ok=True)
    for age, (name, text) in enumerate(maps.items()):
        (folder / "maps" / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        os.utime(folder / "maps" / name, (age, age))
    (path := folder / "kods.toml").write_text(settings_text(links, places, ionex))
    return path


def excess(path, hours=12.0, satellite_itrf_m=OVERHEAD, **fields):
    config = load_config(path)
    message = msgspec.convert(one_range(3600 * hours, **{"stations": ["UNDER"]} | fields), ObservationMessage)
    raw = Intake(config, LEAP_SECONDS).observation(message)
    return raw.value - load_corrections(config, LEAP_SECONDS, lambda *_: satellite_itrf_m)([raw])[0].value


@pytest.mark.parametrize(("latitude_deg", "longitude_deg", "slot_deg", "time", "delay_m"), OREKIT)
def test_against_orekit(tmp_path, latitude_deg, longitude_deg, slot_deg, time, delay_m):
    path = set_up(
        tmp_path, {"day.gz": ionex_text()}, places={"UNDER": (latitude_deg, longitude_deg)}, ionex="maps/day.gz"
    )
    hours, position_m = int(time[:2]) + int(time[3:]) / 60, 42_164e3 * erfa.s2c(math.radians(slot_deg), 0.0)
    assert excess(path, hours, tuple(position_m)) == pytest.approx(delay_m, rel=0.01)


def test_the_maps_turn_with_the_sun(tmp_path):
    """Without that, two maps 12 h apart would give 41.5 TECU here."""
    path = set_up(tmp_path, {"day": ionex_text(hours=(8, 20), latitudes=(10, -10, -10))})
    assert excess(path, 14) == pytest.approx(bulge_tecu(0, 0, 14) * L1_M / 10, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "settings", "fields", "expected"),
    [
        ("range", BOTH_WAYS, {}, (L1_M + L2_M) / 2),
        ("range", BOTH_WAYS, {"value": 5.0, "modulus": 300.0}, (L1_M + L2_M) / 2),
        ("range", f'{BOTH_WAYS}\nionosphere = "removed"', {}, 0.0),
        ("three_way_range", BOTH_WAYS, {}, (L1_M + ON_HORIZON * L2_M) / 2),
        ("turnaround_range", BOTH_WAYS, {"value": 7.7e7}, (1 + ON_HORIZON) * (L1_M + L2_M) / 2),
        ("delay", f"downlink_hz = {L1_HZ}", {}, (ON_HORIZON - 1) * L1_M / C_M_S),
        ("uplink_delay", f"uplink_hz = {L2_HZ}", {}, (ON_HORIZON - 1) * L2_M / C_M_S),
        ("delay", f"downlink_hz = {L1_HZ}", {"modulus": 1 / L1_HZ}, (1 - ON_HORIZON) * L1_M / C_M_S),
        ("delay", f"downlink_hz = {L1_HZ}", {"modulus": 1e-3}, (ON_HORIZON - 1) * L1_M / C_M_S),
        ("delay", f'downlink_hz = {L1_HZ}\nionosphere = "phase"', {}, (1 - ON_HORIZON) * L1_M / C_M_S),
    ],
)
def test_each_type_against_values_worked_by_hand(tmp_path, kind, settings, fields, expected):
    usual = {"value": 0.019, "sigma": 1e-11} if "delay" in kind else {}
    fields = usual | {"type": kind, "stations": ["UNDER"] if kind == "range" else ["UNDER", "SIDE"]} | fields
    path = set_up(tmp_path, {"day": flat()}, f"[links.{kind}]\n{settings}")
    assert excess(path, **fields) == pytest.approx(expected, rel=2e-4, abs=0.0)
    if "ionosphere" not in settings:
        plugin = f"[plugins.ionosphere.options]\nvertical_tecu = 10\n{BOTH_WAYS}"
        assert excess(set_up(tmp_path, {}, plugin, ionex=None), **fields) == pytest.approx(expected, rel=2e-4, abs=0.0)


def test_a_link_overrides_its_type_and_angles_and_clocks_are_left_alone(tmp_path):
    path = set_up(tmp_path, {"day": flat()}, f'{AT_L1}\n[satellites.A.links."range:UNDER"]\nuplink_hz = {L2_HZ}')
    assert excess(path) == pytest.approx((L1_M + L2_M) / 2, rel=1e-4)
    assert excess(path, 99, type="elevation", value=30, sigma=0.01) == 0
    clock = {"satellite": NETWORK, "type": "clock_offset", "value": 1e-8, "sigma": 1e-9, "satellite_itrf_m": None}
    assert excess(path, 99, **clock) == 0
    plugin = f"[plugins.ionosphere.options]\nvertical_tecu = 10\n{BOTH_WAYS}"
    assert excess(set_up(tmp_path, {}, plugin, ionex=None), **clock) == 0


def test_a_calibrator_is_corrected_by_its_own_frequencies(tmp_path):
    calibrator = '[satellites.B]\nreference = { file = "kods.toml", position_sigma_m = 1 }\n[satellites.B.links.range]'
    path = set_up(tmp_path, {"day": flat()}, f"{AT_L1}\n{calibrator}\nuplink_hz = {L2_HZ}")
    assert excess(path, satellite="B") == pytest.approx((L1_M + L2_M) / 2, rel=1e-4)


def test_a_folder_joins_its_days_and_the_newest_file_wins(tmp_path):
    days = {"predicted": flat(90, hours=(1, 23)), "final": flat(10, hours=(1, 23)), "next": flat(20, hours=(25, 47))}
    path = set_up(tmp_path, days | {"README": "Maps", "cut": flat(50)[:-400]})
    assert [excess(path, hours) / L1_M for hours in (0.5, 12, 24.5)] == pytest.approx([1, 1, 1.75], rel=1e-4)
    with pytest.raises(InputError, match=r"no map in .* covers the path of range:UNDER at 2024-06-18T00:30.*cut: line"):
        excess(path, 48.5)


def test_missing_values_and_regional_maps(tmp_path):
    def holed(_, longitude_deg, __):
        return None if longitude_deg == 20 else 10

    region = {"hours": (0, 24), "latitudes": (30, -30, -10)}
    path = set_up(tmp_path, {"day": ionex_text(holed, longitudes=(-25, 20, 45), **region)})
    with pytest.raises(InputError, match="no map"):
        excess(path)
    set_up(tmp_path, {"day": ionex_text(holed, longitudes=(-10, 20, 30), **region)})
    assert excess(path) == pytest.approx(L1_M, rel=1e-4)
    with pytest.raises(InputError, match="the path of range:SIDE"):
        excess(path, stations=["SIDE"])


def test_the_forms_that_centres_write(tmp_path):
    text = (
        flat(1000, hours=(0, 24))
        .replace("    -1   ", "    -2   ")
        .replace("    17     0     0     0   ", "    16    24     0  0.00   ")
    )
    head, _, _ = text.rpartition(f"{'':6}{'':54}END OF FILE")
    rms = (
        text[text.index("     1" + " " * 54 + "START") : len(head)]
        .replace("TEC MAP", "RMS MAP")
        .replace("10000", "   12")
    )
    (path := tmp_path / "day").write_text((head + rms).replace("\n", "  \r\n"))
    first, last = read_ionex(path, LEAP_SECONDS)
    assert (last.time_s - first.time_s, {*first.tecu.flat, *last.tecu.flat}) == (86400, {100.0})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("     1.0 ", "\x1f\x9d", "gzip -d"),
        ("IONEX VERSION", "RINEX VERSION", "not IONEX"),
        ("     1.0 ", "     2.0 ", "versions 1.0 and 1.1"),
        ("BASE RADIUS", "COMMENT", "no BASE RADIUS"),
        (" 450.0 450.0   0.0", " 250.0 450.0 100.0", "several heights"),
        ("    -1   ", "     1   ", "check EXPONENT"),
        ("    13   ", "    14   ", "has 13 map.* says 14"),
        ("  200  200\n", "  200\n", "line 16: this row needs 5 whole numbers"),
        ("     0.0-180.0", "    40.0-180.0", "line 18: this is not the next row"),
        ("    16     2", "    16     0", "no later than"),
        ("     6    16     2", "    13    16     2", "no date"),
    ],
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    (path := tmp_path / "day").write_text(flat(20).replace(old, new, 1))
    with pytest.raises(InputError, match=f"day: .*{cause}"):
        read_ionex(path, LEAP_SECONDS)


@pytest.mark.parametrize(
    ("links", "ionex", "cause"),
    [
        (AT_L1, None, "links.range.uplink_hz: .* without a map"),
        ("", "maps", "corrections.ionex: no link has its frequencies"),
        ("[links.range]\ndownlink_hz = 12.5", "maps", "downlink_hz"),
        ("[links.delay]\nuplink_hz = 14e9", "maps", "takes downlink_hz alone"),
        ("[links.azimuth]\ndownlink_hz = 12e9", "maps", "ranges and delays only"),
        (f"{AT_L1}\n[plugins.ionosphere]", "maps", "a second time"),
        ("[links.range]\ndownlink_hz = 12e9", "maps", "range:UNDER of A has no uplink_hz"),
        (AT_L1, "nowhere", "nowhere does not exist"),
    ],
)
def test_settings_that_would_leave_it_out_or_count_it_twice_are_refused(tmp_path, links, ionex, cause):
    with pytest.raises(InputError, match=cause):
        excess(set_up(tmp_path, {"day": flat()}, links, ionex=ionex))


def test_the_path_follows_an_inclined_satellite(tmp_path):
    state = (
        'time = "2024-06-16T00:00:00Z", frame = "ITRF", position_m = [42164e3, 0, 0], velocity_m_s = [0, -46.7, 534]'
    )
    (path := tmp_path / "kods.toml").write_text(re.sub("initial = .*", f"initial = {{ {state} }}", config_text("A")))
    fleet, start_s = Fleet(load_config(path), Sky.load()), LEAP_SECONDS.parse(time_text(0)) / 1e9
    heights_m = [fleet.position_itrf_m("A", start_s + 86164 * days)[2] for days in (0.25, 3.75)]
    assert heights_m == pytest.approx(42164e3 * math.sin(math.radians(10)) * np.array([1, -1]), rel=0.01)


def delayed_ranges(hours):
    """Through 50 TECU at L1, by the usual slant factor of a thin shell. They are 8 to 15 m too long."""
    observations, position_m = ranges("A", hours), true_itrf_m("A", [0, 1])[0]
    for each in observations:
        site_m = erfa.gd2gc(1, *np.radians(STATIONS[each["stations"][0]][::-1]), 0.0)
        sine = np.linalg.norm(site_m) / 6821e3 * math.sin(erfa.sepp(site_m, position_m - site_m))
        each["value"] += 5 * L1_M / math.sqrt(1 - sine**2)
    return observations


@pytest.mark.case
def test_replay_fit_and_check(tmp_path):
    def position_m(command, observations, links, ionex):
        (feed := tmp_path / "feed.json").write_text(json.dumps(observations))
        lines = kods(*command, set_up(tmp_path, {"day": flat(50)}, links, None, ionex), feed).stdout.splitlines()
        return [each for each in map(json.loads, lines) if each["kind"] == "solution"][-1]["position_m"]

    for command in (["replay"], ["fit", "--json"]):
        clean = position_m(command, ranges("A", 6), "", None)
        assert math.dist(position_m(command, delayed_ranges(6), AT_L1, "maps"), clean) < 0.1
    assert math.dist(position_m(["fit", "--json"], delayed_ranges(6), "", None), clean) > 5
    report = kods("check", set_up(tmp_path, {"notes": "x"}, f"{AT_L1}\n[links.delay]\nbias = 0")).stdout
    assert "1 file(s) of maps, from 2024-06-16T00:00 to 2024-06-17T00:00" in report
    assert "notes: this is not IONEX" in report
    assert "delay of A has no downlink_hz" in report


@pytest.mark.case
def test_the_daemon_tracks_on_without_a_map_and_takes_up_a_new_one(tmp_path):
    def stored_m(epoch):
        with Archive(daemon.state_dir, LEAP_SECONDS) as archive:
            return [excess for _, excess in archive.observations("A")][4 * epoch : 4 * epoch + 4]

    def send(epoch):
        daemon.send(observations[4 * epoch : 4 * epoch + 4])
        return recorder.wait_for("state/A/", time=time_text(600 * epoch))["flags"]

    observations, alarm = delayed_ranges(2), "alarm/_service/ionosphere/A/"
    added_m = np.array(
        sorted(
            (each["stations"], each["value"] - clean["value"])
            for each, clean in zip(observations, ranges("A", 0), strict=False)
        ),
        object,
    )[:, 1]
    set_up(tmp_path, {"yesterday": flat(40, hours=(-24, -12))})
    with Daemon(tmp_path, settings_text(AT_L1)) as daemon:
        recorder = daemon.record()
        assert "uncorrected" in send(0)
        assert "no map in" in recorder.wait_for(alarm, active=True)["message"]
        (tmp_path / "maps" / "today.gz").write_bytes(gzip.compress(flat(50).encode()))
        recorder.wait_heartbeats(3)
        assert "uncorrected" not in send(1)
        recorder.wait_for(alarm, active=False)
        daemon.stop(signal.SIGKILL)
        assert [*stored_m(0), *stored_m(1)] == pytest.approx([*(0.8 * added_m), *added_m], rel=1e-3)
