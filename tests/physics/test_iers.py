"""Leap seconds and Earth orientation against ERFA and the IERS's files, whole and damaged."""

import warnings
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
import pytest

from tests.physics.common import DAY_S, at, orbit, sky, within
from tracker.astro.frames import FRAMES, from_gcrf
from tracker.astro.sky import Sky
from tracker.dynamics.propagation import Forces, propagate
from tracker.errors import InputError

FINALS = Path(astropy_iers_data.IERS_A_FILE).read_bytes().splitlines(keepends=True)
LEAPS = Path(astropy_iers_data.IERS_LEAP_SECOND_FILE).read_bytes().splitlines(keepends=True)
ROW = 18_000  # in 2022


def test_a_leap_second_is_an_epoch_of_its_own():
    leaps = sky().leap_seconds
    texts = ["2016-12-31T23:59:59Z", "2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00Z"]
    times_ns = [leaps.parse(text) for text in texts]
    assert np.diff(times_ns).tolist() == [1_500_000_000, 500_000_000]
    assert [leaps.format(time_ns) for time_ns in times_ns] == texts
    labels = [leaps.to_label(time_ns) for time_ns in times_ns]
    assert labels == sorted(set(labels))
    assert [leaps.from_label(label) for label in labels] == times_ns
    assert leaps.parse("2017-01-01T08:59:60.5+09:00") == times_ns[1]
    assert leaps.format_all(times_ns[0] / 1e9 + np.arange(3)) == [texts[0], "2016-12-31T23:59:60Z", texts[2]]


@pytest.mark.parametrize("text", ["2016-12-30T23:59:60Z", "2024-06-30T23:59:60Z", "2016-12-31T12:00:60Z"])
def test_second_60_is_refused_at_any_other_time(text):
    with pytest.raises(InputError, match="no leap second"):
        sky().leap_seconds.parse(text)


def test_the_evening_of_a_leap_second_day_comes_back_unchanged():
    leaps, text = sky().leap_seconds, "2016-12-31T18:00:00Z"
    assert leaps.format(leaps.parse(text)) == leaps.format_s(at(text)) == text
    assert at(text) - at("2016-12-31T00:00:00Z") == 18 * 3600
    assert leaps.to_unix(leaps.parse(text)) == 1_483_207_200
    assert leaps.from_unix(1_483_207_200) == leaps.parse(text)


def test_tai_against_erfa_on_each_side_of_every_half_year():
    for year in range(1974, 2025):
        for fields in ((year, 1, 1, 0), (year, 6, 30, 23), (year, 7, 1, 0), (year, 12, 31, 23)):
            day, part = erfa.utctai(*erfa.dtf2d("UTC", *fields, 0, 0.0))
            text = "{}-{:02}-{:02}T{:02}:00:00".format(*fields)
            assert at(text) == pytest.approx((day - 2451544.5) * DAY_S + part * DAY_S, abs=1e-6, rel=0)


@pytest.mark.parametrize("mjd", [57753, 57754, 60477])
def test_the_tabulated_rotation_against_erfa(mjd):
    """At midnight, where the IERS's values need no interpolation. A leap second lies between the first two."""
    (line,) = (line for line in FINALS if float(line[7:15]) == mjd)
    pole_x, pole_y, ut1_s, dx, dy = map(float, line[134:185].split())
    tt = erfa.taitt(*erfa.utctai(erfa.DJM0, mjd))
    x, y, s = erfa.xys06a(*tt)
    theirs = erfa.c2tcio(
        erfa.c2ixys(x + dx * erfa.DMAS2R, y + dy * erfa.DMAS2R, s),
        erfa.era00(erfa.DJM0 + mjd, ut1_s / DAY_S),
        erfa.pom00(pole_x * erfa.DAS2R, pole_y * erfa.DAS2R, erfa.sp00(*tt)),
    )
    ours = from_gcrf(sky(), "ITRF", at("{}-{:02}-{:02}T00:00:00".format(*erfa.jd2cal(erfa.DJM0, mjd))))[:3, :3]
    within("Earth rotation (m at the satellite)", 42_164_000 * (ours - theirs), 0.003)


def test_2035_brings_no_warning_from_erfa_and_is_called_stale():
    time_s = at("2035-06-01T00:00:00")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        state = propagate(sky(), Forces(0.03), time_s, orbit(0, 0), (time_s, time_s + DAY_S)).state(time_s + DAY_S)
        radii_m = [np.linalg.norm((from_gcrf(sky(), frame, time_s + DAY_S) @ state)[:3]) for frame in FRAMES]
    assert radii_m == pytest.approx([42_164_700] * 5, abs=10_000)
    assert "table" in sky().staleness(at("2059-01-01T00:00:00"))
    assert sky().staleness(at("2024-06-16T00:00:00")) is None


def garbled(column, text):
    line = FINALS[ROW]
    return [*FINALS[:ROW], line[:column] + text + line[column + len(text) :], *FINALS[ROW + 1 :]]


DAMAGED_FINALS = {
    "empty": lambda: [],
    "cut at a line": lambda: FINALS[:ROW],
    "cut in a line": lambda: [*FINALS[:ROW], FINALS[ROW][:140]],
    "a line missing": lambda: FINALS[:ROW] + FINALS[ROW + 1 :],
    "a line twice": lambda: FINALS[: ROW + 1] + FINALS[ROW:],
    "a web page": lambda: [b"<html><head><title>404 Not Found</title></head>" * 3 + b"\n"] * 9,
    "binary": lambda: [bytes(range(256)) * 20],
    "letters in a number": lambda: garbled(138, b"xx"),
    "a wrong digit in the pole": lambda: garbled(136, b"7"),
    "a wrong digit in UT1": lambda: garbled(159, b"8" if FINALS[ROW][159:160] < b"5" else b"1"),
    "infinity in dX": lambda: garbled(165, b"       inf"),
    "the leap seconds": lambda: LEAPS,
}
DAMAGED_LEAPS = {
    "empty": lambda: [],
    "cut at a line": lambda: [line for line in LEAPS if b" 2017 " not in line],
    "cut in a line": lambda: [b"".join(LEAPS).rstrip()[:-1]],
    "a line missing": lambda: [line for line in LEAPS if b" 1999 " not in line],
    "a wrong date": lambda: [line.replace(b"57754", b"57764") for line in LEAPS],
    "binary": lambda: [bytes(range(256))],
    "the Earth's orientation": lambda: FINALS[:50],
}


@pytest.mark.parametrize("damage", DAMAGED_FINALS)
def test_a_damaged_orientation_table_is_refused_by_name(damage, tmp_path):
    (path := tmp_path / "finals.all").write_bytes(b"".join(DAMAGED_FINALS[damage]()))
    with pytest.raises(InputError, match=r"finals\.all: "):
        Sky.load(earth_orientation=path)


@pytest.mark.parametrize("damage", DAMAGED_LEAPS)
def test_a_damaged_leap_second_table_is_refused(damage, tmp_path):
    (path := tmp_path / "leaps.dat").write_bytes(b"".join(DAMAGED_LEAPS[damage]()))
    with pytest.raises(InputError, match=r"leaps\.dat: |leap-second table"):
        Sky.load(leap_seconds=path)


def test_a_table_cut_among_its_predictions_is_trusted_only_as_far_as_it_goes(tmp_path):
    first = next(k for k, line in enumerate(FINALS) if line[57:58] == b"P")
    (path := tmp_path / "finals.all").write_bytes(b"".join(FINALS[: first + 3]).replace(b"\n", b"\r\n"))
    last_s = (float(FINALS[first + 2][7:15]) - 51544) * DAY_S
    cut = Sky.load(earth_orientation=path)
    assert cut.staleness(last_s - 60) is None
    assert "Earth-orientation" in cut.staleness(last_s + DAY_S)
