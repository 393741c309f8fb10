"""Eclipses and Sun outages, against hand calculations and a search by brute force with ERFA's own Sun and Moon."""

import csv
import math
from datetime import UTC, datetime, timedelta

import erfa
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from tests.formats.samples import CONFIG, LEAPS, ephemeris_of, kods, write
from tests.formats.test_commands import assert_refused, lines_of
from tracker.astro.crossings import dips
from tracker.astro.discs import Discs
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.studies.sun_events import SunEvents

RADIUS_M, SLOT_RAD, DAY_S = 42_164_700.0, math.radians(19.2), 86400.0
LUX = Station(49.69, 6.33, 300.0)


@pytest.fixture(scope="module")
def sky():
    return Sky.load()


def at(text):
    return LEAPS.parse(text) / 1e9


def to_earth(times_s):
    """ERFA's rotations. UTC stands in for UT1, which it follows to 0.1 s from 2024 to 2026."""
    tt, ut1 = (times_s + 32.184) / DAY_S, (times_s - 37) / DAY_S
    return erfa.c2t00b(2451544.5, tt, 2451544.5, ut1, 0.0, 0.0)


def in_slot_m(times_s):
    """Fixed over the equator."""
    return erfa.trxp(to_earth(times_s), RADIUS_M * erfa.s2c(SLOT_RAD, 0.0))


def apparent_sun_m(times_s):
    """By the textbook: the geometric direction, with the annual aberration applied."""
    about_sun, barycentric = erfa.epv00(2451544.5, (times_s + 32.184) / DAY_S)
    distance_au, direction = erfa.pn(-about_sun["p"])
    beta = barycentric["v"] / erfa.DC
    return erfa.DAU * distance_au[:, None] * erfa.ab(direction, beta, distance_au, np.sqrt(1 - erfa.pdp(beta, beta)))


def search(sky, start, days):
    return SunEvents(sky, in_slot_m, at(start), at(start) + days * DAY_S)


def of_kind(events, kind):
    return [each for each in events if each.kind == kind]


def minutes(event):
    return (event.when.end_s - event.when.start_s) / 60


def ends(times_s, inside):
    """By brute force, for a single span."""
    assert inside.any() and not inside[0] and not inside[-1]
    return pytest.approx(times_s[inside][[0, -1]], abs=1.0 + np.diff(times_s).max())


@pytest.fixture(scope="module")
def spring(sky):
    return search(sky, "2026-02-20T12:00:00Z", 60)


def test_the_eclipse_season_is_as_worked_by_hand(spring):
    events = spring.eclipses()
    penumbras, umbras = of_kind(events, "earth_penumbra"), of_kind(events, "earth_umbra")
    # The Earth's radius is 8.70 deg from there and the Sun's 0.268 deg, and the Sun passes at 0.25 deg a minute.
    assert max(map(minutes, penumbras)) == pytest.approx(2 * (8.70 + 0.268) / 0.25, abs=0.05)
    assert max(map(minutes, umbras)) == pytest.approx(2 * (8.70 - 0.268) / 0.25, abs=0.05)
    # Each night on which the Sun's declination is within the polar radius, 8.67 deg, plus or less its own.
    midnights_s = at("2026-02-20T22:51:00Z") + DAY_S * np.arange(60)
    declinations_deg = np.degrees(erfa.c2s(erfa.rxp(to_earth(midnights_s), apparent_sun_m(midnights_s)))[1])
    for found, limit_deg in ((penumbras, 8.67 + 0.268), (umbras, 8.67 - 0.268)):
        assert [each.when.lowest_s for each in found] == pytest.approx(
            midnights_s[np.abs(declinations_deg) < limit_deg], abs=600
        )
    assert penumbras[0].sun_covered < 1 and penumbras[20].sun_covered == pytest.approx(1)


@pytest.mark.parametrize("night", ["2026-02-28", "2026-03-20", "2026-04-10"])
def test_the_earths_shadow_is_where_rays_from_the_sun_meet_the_ellipsoid(sky, night):
    times_s = at(f"{night}T22:00:00Z") + np.arange(0.0, 6000.0)
    rotations = to_earth(times_s)
    satellite_m = RADIUS_M * erfa.s2c(SLOT_RAD, 0.0)
    to_sun_m = erfa.rxp(rotations, apparent_sun_m(times_s)) - satellite_m
    aside = erfa.pn(np.cross(to_sun_m, [0, 0, 1]))[1]
    above, turns = erfa.pn(np.cross(aside, to_sun_m))[1], np.linspace(0, math.tau, 120)[:, None, None]
    axes_m = np.array([6378137.0, 6378137.0, 6356752.3])
    rays = erfa.pn((to_sun_m + 6.957e8 * (np.cos(turns) * aside + np.sin(turns) * above)) / axes_m)[1]
    blocked = erfa.pm(np.cross(satellite_m / axes_m, rays)) < 1
    penumbra, umbra = search(sky, f"{night}T12:00:00Z", 1).eclipses()
    assert (penumbra.kind, umbra.kind) == ("earth_penumbra", "earth_umbra")
    assert penumbra.when[:2] == ends(times_s, blocked.any(axis=0))
    assert umbra.when[:2] == ends(times_s, blocked.all(axis=0))


@pytest.mark.case
def test_each_moon_shadow_of_a_year_is_where_erfas_moon_casts_it(sky):
    """Worked about the Sun, as cones. ERFA's Moon is good to 10 km or so, and the satellite crosses at 2 to 4 km/s."""
    nodes_s = at("2024-01-01T00:00:00Z") + np.arange(-1, 366 * 8) * DAY_S / 8
    tt = 2451544.5, (nodes_s + 32.184) / DAY_S
    earth_m, moon_m = (CubicSpline(nodes_s, erfa.DAU * each["p"]) for each in (erfa.epv00(*tt)[0], erfa.moon98(*tt)))

    def radii_beyond_penumbra(times_s):
        satellite_m = earth_m(times_s) + in_slot_m(times_s)
        then_s = times_s - erfa.pm(earth_m(times_s) + moon_m(times_s) - satellite_m) / erfa.CMPS
        from_sun_m, axis = erfa.pn(earth_m(then_s) + moon_m(then_s))
        behind_m = erfa.pdp(satellite_m, axis) - from_sun_m
        penumbra_m = 1737.4e3 + behind_m * (6.957e8 + 1737.4e3) / from_sun_m
        return np.where(behind_m > 0, erfa.pm(np.cross(satellite_m, axis)) / penumbra_m - 1, np.inf)

    new_moons_s = nodes_s[erfa.sepp(moon_m(nodes_s), -earth_m(nodes_s)) < math.radians(9)]
    times_s = (new_moons_s[:, None] + np.arange(0, DAY_S / 8, 20)).ravel()
    inside_s = times_s[radii_beyond_penumbra(times_s) < 0]
    expected_s = np.split(inside_s, np.flatnonzero(np.diff(inside_s) > 20) + 1)
    found = search(sky, "2024-01-01T00:00:00Z", 366).eclipses()
    assert len(expected_s) >= 2
    for event, span_s in zip(of_kind(found, "moon_penumbra"), expected_s, strict=True):
        assert event.when[:2] == pytest.approx(span_s[[0, -1]], abs=30)
        assert np.abs(radii_beyond_penumbra(np.array(event.when[:2]))).max() < 10 / 3500


@pytest.mark.parametrize(
    ("body", "apart", "share"),
    [(1, 2.1, 0), (1, 1, 2 / 3 - math.sqrt(3) / math.tau), (1, 0, 1), (0.9, 0.05, 0.81), (1e4, 1e4, 0.5), (30, 9, 1)],
)
def test_the_share_of_the_sun_that_is_covered(body, apart, share):
    assert Discs(*1e-5 * np.array([[1], [body], [apart]])).covered == pytest.approx(share, abs=1e-4)


def test_sun_outages_are_as_worked_by_hand_and_by_erfa(spring):
    outages = list(spring.outages("LUX", LUX, math.radians(1.5)))
    # The dish looks at a declination of -7.2 deg, which the Sun passes on 2 March at 0.38 deg a day.
    assert len(outages) == round(2 * 1.5 / 0.38)
    deepest = min(outages, key=lambda each: each.sun_angle_rad)
    assert LEAPS.format_s(deepest.when.lowest_s).startswith("2026-03-02")
    chord_deg = 2 * math.sqrt(1.5**2 - math.degrees(deepest.sun_angle_rad) ** 2)
    assert minutes(deepest) == pytest.approx(chord_deg / 0.25 / math.cos(math.radians(7.2)), abs=0.02)

    site_m = erfa.gd2gc(1, *np.radians([LUX.longitude_deg, LUX.latitude_deg]), LUX.height_m)
    for outage in outages:
        times_s = round(outage.when.lowest_s) + np.arange(-500.0, 500.0)
        sun_m = erfa.rxp(to_earth(times_s), apparent_sun_m(times_s))
        angles_rad = erfa.sepp(sun_m - site_m, RADIUS_M * erfa.s2c(SLOT_RAD, 0.0) - site_m)
        assert outage.when[:2] == ends(times_s, angles_rad < math.radians(1.5))
        assert math.degrees(outage.sun_angle_rad - angles_rad.min()) == pytest.approx(0, abs=1e-3)


def test_a_station_that_cannot_see_the_satellite_has_no_outage(sky):
    beneath, opposite = Station(0, 19.2, 0), Station(0, -160.8, 0)
    day = search(sky, "2026-03-20T00:00:00Z", 1)
    assert [len(list(day.outages("A", each, math.radians(1.5)))) for each in (beneath, opposite)] == [1, 0]


@pytest.mark.parametrize("lowest_s", [3.0, 1490.0, 1500.0, 2997.0])
def test_a_dip_between_two_samples_is_found(lowest_s):
    (dip,) = dips(lambda times_s: np.abs(times_s - 8e8 - lowest_s) - 2, 8e8 + np.arange(0.0, 3001.0, 600.0))
    assert np.subtract(dip, 8e8) == pytest.approx([lowest_s - 2, lowest_s + 2, lowest_s], abs=0.02)


def predict(tmp_path, *options, time="2026-03-01T00:00:00Z", hours=48):
    after_s = np.arange(0, hours * 3600 + 1, 600.0)
    positions_m, before_m, later_m = (in_slot_m(at(time) + after_s + shift_s) for shift_s in (0, -0.5, 0.5))
    products = lines_of(ephemeris_of(after_s, np.hstack([positions_m, later_m - before_m]), time))
    return kods("predict", write(tmp_path, CONFIG), *options, input=products)


def test_the_command_lists_the_events_in_order_and_whole(tmp_path):
    # The span begins and ends within an eclipse.
    result = predict(tmp_path, "--events", "--station", "LUX", "--start", "2026-03-01T22:55:00Z", "--sun-angle", 1)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    eclipse = [("earth_penumbra", ""), ("earth_umbra", "")]
    assert [(row["event"], row["station"]) for row in rows] == [*eclipse, ("sun_outage", "LUX"), *eclipse]
    for row in rows:
        start, peak, end = (datetime.fromisoformat(row[key]) for key in ("start", "peak", "end"))
        assert start < peak < end == start + timedelta(seconds=int(row["duration_s"]))
    assert datetime.fromisoformat(rows[0]["start"]) < datetime(2026, 3, 1, 22, 55, tzinfo=UTC)
    assert int(rows[2]["duration_s"]) == pytest.approx(2 * 1 / 0.25 * 60, rel=0.02)
    assert (rows[0]["sun_covered"], rows[0]["sun_angle_deg"], rows[2]["sun_covered"]) == ("1.000", "", "")


@pytest.mark.case
def test_an_end_beyond_the_ephemeris_is_left_empty(tmp_path):
    result = predict(tmp_path, "--events", "--station", "MADRID", time="2026-03-20T22:50:00Z", hours=24)
    rows = [row for row in csv.DictReader(result.stdout.splitlines()) if row["event"] == "earth_umbra"]
    assert [(bool(row["start"]), bool(row["end"]), row["duration_s"]) for row in rows] == [(0, 1, ""), (1, 0, "")]
    assert "2 eclipses by the Earth, the first already under way" in result.stderr


@pytest.mark.case
def test_one_stations_table_keeps_its_reference_and_tells_of_the_events(tmp_path):
    whole, one = (predict(tmp_path, "--step", 3600, *more) for more in ((), ("--station", "MADRID") * 2))
    header, *rows = whole.stdout.splitlines()
    assert one.stdout.splitlines() == [header, *rows[25:]]
    assert "SAT: 1 eclipse by the Earth, from 2026-03-01 22:3" in one.stderr
    assert "1 Sun outage at LUX" in whole.stderr and "LUX" not in one.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--station", "OSLO"), "--station OSLO is not one of LUX, MADRID"),
        (("--station", "LUX", "--link", "range:LUX"), "a --link names its own"),
        (("--events", "--to", "tdm"), "a CSV of its own"),
        (("--sun-angle", "nan"), "--sun-angle must be"),
    ],
)
def test_options_that_make_no_sense_are_refused(tmp_path, options, message):
    assert_refused(predict(tmp_path, *options, hours=1), message)
