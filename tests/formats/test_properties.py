"""Seeded damage to good files: each parser answers with checked values or one clear line, and nothing else."""

import gzip
import math
import re

import ccsds_ndm
import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.samples import (
    CONFIG,
    CSV,
    DIFFERENCE,
    EPHEMERIS,
    JSON_LINES,
    LEAPS,
    STATE,
    config_of,
    read,
    tdm,
    write,
)
from tests.shared import ROOT
from tracker.errors import InputError
from tracker.formats.ccsds.oem_writer import oem_text
from tracker.formats.ccsds.opm_writer import opm_text
from tracker.formats.configuration.loading import load_config
from tracker.formats.observations.spreadsheet_numbers import spreadsheet_number
from tracker.formats.product_files import read_newest
from tracker.messages import Ephemeris
from tracker.tracking.inbox.intake import Intake

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)

TDM = tdm(
    "RANGE 901.196",
    "DOPPLER_INTEGRATED 0.001",
    "ANGLE_1 163.3",
    ANGLE_TYPE="AZEL",
    RANGE_MODULUS="1000",
    CORRECTION_RANGE="0.5",
    CORRECTIONS_APPLIED="NO",
    RECEIVE_DELAY_1="1e-6",
    INTEGRATION_INTERVAL="10",
    INTEGRATION_REF="END",
)
OBSERVATIONS = {
    "csv": CSV,
    "json": JSON_LINES,
    "tdm": TDM + tdm("DOR -0.0015", **DIFFERENCE),
    "tdm xml": ccsds_ndm.from_str(TDM).to_str("xml"),
}
ORBITS = {"opm": opm_text(STATE), "oem": oem_text(EPHEMERIS)}
ORBITS = {name: text.replace(text.split("\n")[2], "CREATION_DATE = 2026-015T00:00:00") for name, text in ORBITS.items()}
ORBITS["oem xml"] = ccsds_ndm.from_str(ORBITS["oem"]).to_str("xml")
AWKWARD = ["nan", "inf", "1e999", "-1e308", "1e-320", "0", "-1", "9" * 400, "", "null", "true", "[]", "{}", '"', "\0"]
AWKWARD += [",", ";", "=", "\n", "<", "&", "[", "\\ud800", "\x1b[2J", "META_START", "DATA_STOP", "2059-365T23:59:59"]


@st.composite
def damaged(draw, text):
    """The text with a few words replaced, and perhaps cut or with stray bytes."""
    words = re.split(r"([\w.+:-]+)", text)
    for _ in range(draw(st.integers(1, 3))):
        new = draw(st.sampled_from(AWKWARD) | st.sampled_from(words) | st.text(max_size=5))
        words[draw(st.sampled_from(range(len(words))))] = new
    data = "".join(words).encode()
    at = draw(st.integers(0, len(data)))
    stray = data[:at] + draw(st.binary(max_size=4)) + data[at:]
    return draw(st.sampled_from([data, data, data, data[:at], stray, gzip.compress(data, mtime=0)[: at + 10]]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def outcome(call):
    """The result, or None after a refusal in one printable line."""
    try:
        return call()
    except InputError as error:
        assert str(error).isprintable()
        return None


@pytest.mark.parametrize("form", OBSERVATIONS)
@seeded
@given(data=st.data())
def test_observation_files(folder, form, data):
    config = config_of(tdm_round_trip="full", tdm_doppler_round_trip="full")
    if reading := outcome(lambda: read(folder, data.draw(damaged(OBSERVATIONS[form])), config)):
        intake = Intake(config, LEAPS)
        assert [intake.observation(intake.message(each)) for each in reading.observations] == reading.observations
        assert all(line.isprintable() for line in reading.skipped)
        assert reading.observations or reading.skipped


@seeded
@given(content=damaged(re.sub(r"(?m)^# (?=\[\[|\w+ = )|^#.*\n", "", (ROOT / "config/example.toml").read_text())))
def test_configurations(folder, content):
    if config := outcome(lambda: load_config(write(folder, content))):
        assert msgspec.json.decode(msgspec.json.encode(config), type=type(config)) == config  # NaN would become null


@pytest.mark.parametrize("form", ORBITS)
@seeded
@given(data=st.data())
def test_orbit_files(folder, form, data):
    write(folder, data.draw(damaged(ORBITS[form])), "orbit")
    time = "" if form == "opm" else "time = 2026-01-15T00:05:00Z"
    path = write(folder, CONFIG.replace("longitude_deg = 19.2", f'file = "orbit"\n{time}'))
    if config := outcome(lambda: load_config(path)):
        guess = config.satellites["SAT"].initial
        sigmas = guess.position_sigma_m or 1, guess.velocity_sigma_m_s or 1
        assert all(map(math.isfinite, [*guess.position_m, *guess.velocity_m_s, *sigmas]))


@seeded
@given(content=damaged(msgspec.json.Encoder().encode_lines([STATE, EPHEMERIS]).decode()))
def test_product_files(folder, content):
    if newest := outcome(lambda: read_newest([write(folder, content)], ("state", "ephemeris"), LEAPS)):
        for product in newest.products.values():
            text = oem_text(product) if isinstance(product, Ephemeris) else opm_text(product)
            assert all(line.isprintable() for line in text.split("\n"))


@seeded
@given(st.floats(-1e9, 1e9), st.integers(1, 12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_survives_any_locale(value, decimals, marks):
    cell = f"{value:,.{decimals}f}".translate(str.maketrans(",.", marks))
    assert spreadsheet_number(cell, {marks[1]}, "value") == float(f"{value:.{decimals}f}")
