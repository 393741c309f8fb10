"""Hints about signs and units. The right values are Orekit's."""

import math

import pytest

from tests.formats.samples import CONFIG, GEO, LEAPS, TIME_NS, config_of
from tests.shared import shared
from tracker.astro.sky import Sky
from tracker.formats.configuration.loading import load_config
from tracker.formats.observations.files import read_all
from tracker.formats.observations.plausibility import likely_mistakes
from tracker.formats.observations.rough_geometry import RoughGeometry
from tracker.measurements.observation import Link, Observation

KEYS = {
    "delay": "delay_s",
    "range": "range_m",
    "range_rate": "range_rate_m_s",
    "azimuth": "azimuth_deg",
    "elevation": "elevation_deg",
}
STATE = GEO["state"]["ITRF"]
BY_STATE = f'time = "2026-01-15T00:00:00Z"\nframe = "ITRF"\nposition_m = {STATE[:3]}\nvelocity_m_s = {STATE[3:]}'


@pytest.fixture(scope="module")
def sky():
    return Sky.load()


def observed(kind, change=lambda value: value):
    link = Link(kind, ("LUX", "MADRID") if kind == "delay" else ("LUX",))
    return Observation("SAT", link, TIME_NS, change(GEO["measurements_at_epoch"][KEYS[kind]]), 1.0)


def geometry(sky, initial):
    return RoughGeometry(config_of(CONFIG.replace("longitude_deg = 19.2", initial)), sky)


@pytest.mark.parametrize(
    ("kind", "change", "cause"),
    [
        ("delay", lambda value: -value, "the sign looks reversed"),
        ("range", lambda value: value / 2, "halved twice"),
        ("range_rate", lambda value: -value, "positive when receding"),
        ("range_rate", lambda value: 2 * value, "full round trip"),
        ("range_rate", lambda value: value / 1000, "km/s"),
        ("azimuth", math.radians, "radians"),
        ("azimuth", lambda value: value - 180, "from south"),
        ("elevation", math.radians, "radians"),
        ("elevation", lambda value: 90 - value, "zenith angles"),
    ],
)
def test_the_cause_is_named(sky, kind, change, cause):
    [line] = likely_mistakes([observed(kind, change)], geometry(sky, BY_STATE))
    assert cause in line
    assert ("wrong_sign" in line) == (change(1.0) == -1.0)


@pytest.mark.parametrize("place", ["links", "satellites.SAT.links"])
def test_settings_that_name_a_delay_backwards_are_pointed_out(sky, place):
    def lines(*names):
        tables = "".join(f'\n[{place}."{name}"]\nbias = 1e-6' for name in names)
        return likely_mistakes(map(observed, KEYS), geometry(sky, BY_STATE + tables))

    [line] = lines("delay:MADRID:LUX")
    assert "observed on delay:LUX:MADRID, so the settings of delay:MADRID:LUX do not apply" in line
    assert lines("delay:LUX:MADRID", "range:LUX") == lines("delay:LUX:MADRID", "delay:MADRID:LUX") == []


@pytest.mark.parametrize("initial", [BY_STATE, *(f"longitude_deg = {deg}" for deg in (19.2, 14, 24))], ids=range(4))
def test_right_values_raise_no_doubt_even_on_a_poor_guess(sky, initial):
    assert likely_mistakes(map(observed, KEYS), geometry(sky, initial)) == []


@pytest.mark.parametrize("case", ["telstar_months", "beidou_eclipse", "burns", "drift"])
def test_the_cases_raise_no_doubt_until_their_delays_are_reversed(sky, case):
    config = load_config(shared(f"cases/{case}/config.toml"))
    observations = read_all([shared(f"cases/{case}/observations.jsonl.gz")], config, LEAPS).observations
    assert likely_mistakes(observations, RoughGeometry(config, sky)) == []
    reversed_delays = [each._replace(value=-each.value) for each in observations if each.link.type == "delay"]
    assert len(likely_mistakes(reversed_delays, RoughGeometry(config, sky))) == len(
        {each.link for each in reversed_delays}
    )
