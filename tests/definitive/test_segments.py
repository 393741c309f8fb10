"""An ephemeris across burns, as the client and independent readers interpolate it."""

import math
from functools import cache

import ccsds_ndm
import erfa
import msgspec
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils import iers
from oem import OrbitEphemerisMessage

from tests.tracking.world import NS, at, configure, observe, sky, text, track
from tracker.client import Interpolator
from tracker.formats.ccsds.oem_writer import oem_text
from tracker.formats.ephemeris_frames import in_frame
from tracker.messages import Ephemeris, PlanBurn
from tracker.plugin_api import PluginContext
from tracker.tracking.fleet import Fleet
from tracker_plugins.oem_writer import OemWriter

# Hours, seconds and delta-v: between two rows, on a row, a moment after one, and over many.
BURNS = (14.08, 60, (0.0, 0.1, 2.0)), (20, 1, (0.0, 2.0, 0.0)), (26.0003, 300, (0.5, 0, 0)), (33.05, 9000, (0, 0, -0.3))
IDENTIFIERS = {"object_name": "ASTRA 1N", "object_id": "2011-041A"}


@cache
def predicted():
    """The published ephemeris, and the orbit that it is a table of."""
    config = configure(estimation={"refresh_minutes": 360.0})
    fleet = Fleet(config, sky())
    for k, (hours, duration_s, delta_v) in enumerate(BURNS):
        fleet.command(PlanBurn("SAT", f"b{k}", text(hours), duration_s, delta_v))
    fleet.add(observe(config, 12).observations)
    ephemeris = [each for each in fleet.close() if isinstance(each, Ephemeris)][-1]
    outlook = fleet.timelines["SAT"].track.outlook
    return ephemeris, outlook.flown(outlook.expected.thrusts, at(58))


def around_the_burns():
    after_s = np.r_[-1500:10500:137, -0.25, 0.25, 0.75, 1.25, 30]
    times_s = np.sort(np.concatenate([round(at(hours)) + after_s for hours, _, _ in BURNS]))
    return [sky().leap_seconds.format(round(each * 1000) * NS // 1000) for each in times_s], predicted()[1].states(
        times_s
    )


def test_the_client_is_right_across_burns_and_the_rows_stay_evenly_spaced():
    ephemeris, (times, states) = predicted()[0], around_the_burns()
    interpolator, whole = Interpolator(ephemeris), Interpolator(msgspec.structs.replace(ephemeris, segments=[]))
    np.testing.assert_allclose([*map(interpolator.position_m, times)], states[:, :3], rtol=0, atol=0.005)
    np.testing.assert_allclose([*map(interpolator.velocity_m_s, times)], states[:, 3:], rtol=0, atol=1e-5)
    assert np.abs([*map(whole.position_m, times)] - states[:, :3]).max() > 100
    assert set(np.diff([sky().leap_seconds.parse(time) for time in ephemeris.times])) == {600 * NS}


def test_the_oem_package_is_right_across_burns(tmp_path):
    (path := tmp_path / "sat.oem").write_text(oem_text(predicted()[0]))
    times, states = around_the_burns()
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        message = OrbitEphemerisMessage.open(path)
        found = [message(Time(time.rstrip("Z"))).position for time in times[::3]]
    assert len(message.segments) == 2 * len(BURNS) + 1
    np.testing.assert_allclose(1e3 * np.array(found), states[::3, :3], rtol=0, atol=0.01)


def test_the_covariance_grows_by_a_burns_error():
    """A bare plan is good to 7% on each axis, and a north burn of 2 m/s then swings by that over the Earth's rate."""
    ephemeris = predicted()[0]
    sigmas_m = {t: math.sqrt(c[2][2]) for t, c in zip(ephemeris.covariance_times, ephemeris.covariances, strict=True)}
    assert max(sigma_m for time, sigma_m in sigmas_m.items() if time < text(14)) < 30
    hours = (sky().leap_seconds.parse(time := max(t for t in sigmas_m if t < text(20))) / NS - at(14.09)) / 3600
    assert sigmas_m[time] == pytest.approx(0.0707 * 2 / 7.292e-5 * math.sin(math.tau * hours / 23.93), rel=0.05)


@pytest.mark.parametrize(("hours", "step_s"), [(1, 60), (720, 1800)])
def test_the_published_span_and_step_are_settings(hours, step_s):
    config = configure(estimation={"refresh_minutes": 360.0}, ephemeris={"hours": hours, "step_s": step_s})
    ephemeris = track(config, observe(config, 12).observations).of(Ephemeris)[-1]
    times_s = np.array([sky().leap_seconds.parse(time) for time in (ephemeris.time, *ephemeris.times)]) / NS
    assert set(np.diff(times_s[1:])) == {step_s} and 0 <= times_s[-1] - times_s[0] - 3600 * hours <= step_s
    assert ephemeris.covariance_times[-1] == ephemeris.times[-1]


def test_an_ephemeris_too_large_to_publish_is_refused():
    with pytest.raises(msgspec.ValidationError, match="over 20,000 rows"):
        configure(ephemeris={"hours": 720, "step_s": 60})


def test_a_coasting_satellite_has_one_segment():
    config = configure(estimation={"refresh_minutes": 360.0})
    ephemeris = track(config, observe(config, 12).observations).of(Ephemeris)[-1]
    assert ephemeris.segments == [] and oem_text(ephemeris).count("META_START") == 1


def test_eme2000_differs_from_gcrf_by_the_frame_bias_of_the_iers_conventions():
    """Section 5.5.4: -16.617 and -6.819 mas at the pole, and -14.6 mas in right ascension."""
    xi, eta, alpha = np.array([-16.617, -6.819, -14.6]) * erfa.DMAS2R
    bias, ephemeris = np.array([[1, alpha, -xi], [-alpha, 1, -eta], [xi, eta, 1]]), predicted()[0]
    turned = in_frame(ephemeris, sky(), "EME2000")
    for new, old in ((turned, ephemeris), (turned.segments[1], ephemeris.segments[1])):
        np.testing.assert_allclose(new.positions_m, np.array(old.positions_m) @ bias.T, rtol=0, atol=0.001)


def test_an_earth_fixed_covariance_turns_with_the_earth():
    ephemeris = predicted()[0]
    turned = in_frame(ephemeris, sky(), "ITRF")
    np.testing.assert_allclose(turned.positions_m, ephemeris.positions_itrf_m, rtol=0, atol=0.001)
    row = ephemeris.times.index(ephemeris.covariance_times[-1])
    upward_m2 = [
        np.dot(each.positions_m[row], np.array(each.covariances[-1])[:3, :3] @ each.positions_m[row])
        for each in (turned, ephemeris)
    ]
    assert upward_m2[0] == pytest.approx(upward_m2[1], rel=1e-6)


@pytest.mark.parametrize(("options", "frame"), [({}, "EME2000"), ({"frame": "ITRF"}, "ITRF2020")])
def test_the_plugin_takes_its_names_and_its_frame_from_the_configuration(tmp_path, options, frame):
    config = configure(own=IDENTIFIERS, ephemeris={"frame": "EME2000", "originator": "Betzdorf"})
    OemWriter(PluginContext(tmp_path, options, config)).write(predicted()[0])
    message = ccsds_ndm.from_str((tmp_path / "SAT.oem").read_text(encoding="ascii"))
    assert message.header.originator == "Betzdorf"
    names = {(each.metadata.object_name, each.metadata.object_id, each.metadata.ref_frame) for each in message.segments}
    assert names == {("ASTRA 1N", "2011-041A", frame)}
