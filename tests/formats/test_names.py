"""Names with spaces, accents and other scripts, and names that look like numbers."""

import json
import unicodedata

import ccsds_ndm
import pytest

from tests.formats.samples import CLEAN, CONFIG, CSV, JSON_LINES, LEAPS, read, write
from tracker.errors import InputError
from tracker.formats.ccsds.tdm_writer import tdm_text
from tracker.formats.configuration.loading import load_config
from tracker.formats.observations.csv_files import csv_text
from tracker.formats.observations.json_lines import json_text
from tracker.measurements.observation import Link
from tracker.tracking.inbox.intake import Intake

NAMES = [
    ("ASTRA 1N", "Kötzting", "São João"),
    ("Es'hail 2", "UTC(PTB)", "Tromsø"),
    ("1E5", "007", "7"),
    ("2026-01-15", "NaN", "None"),
    ("Экспресс-80", "臼田", "Weßling"),
]
STATION = "latitude_deg = 0\nlongitude_deg = 0\nheight_m = 0\n"


def renamed(text, names, quote=""):
    for old, new in zip(("SAT", "LUX", "MADRID"), names, strict=True):
        text = text.replace(old, f"{quote}{new}{quote}")
    return text


def config_with(tmp_path, names, more=""):
    text = renamed(CONFIG, names, '"') + '[files]\ntdm_round_trip = "half"\ntdm_doppler_round_trip = "half"\n' + more
    return load_config(write(tmp_path, text, "kods.toml"))


def expected(names):
    satellite, *stations = names
    return [(satellite, Link(link.type, tuple(stations[: len(link.stations)])), *rest) for _, link, *rest in CLEAN]


def apart(text):
    return unicodedata.normalize("NFD", text)


@pytest.mark.parametrize("names", NAMES, ids=range(len(NAMES)))
def test_a_name_comes_back_from_each_format(tmp_path, names):
    config = config_with(tmp_path, names)
    observations = read(tmp_path, renamed(CSV, names), config).observations
    assert observations == expected(names)
    messages = list(map(Intake(config, LEAPS).message, observations))
    assert json.loads(json_text(messages[:1]))["stations"] == list(names[1:])
    for text in (csv_text(messages), json_text(messages)):
        assert read(tmp_path, text, config).observations == observations
    text = tdm_text(observations, config, LEAPS)
    assert text.isascii() and len(ccsds_ndm.from_str(text).body.segments) == 2
    assert [each[:3] for each in read(tmp_path, text, config).observations] == [each[:3] for each in observations]


@pytest.mark.parametrize("clean", [CSV, JSON_LINES], ids=["csv", "json"])
@pytest.mark.parametrize(
    "saved",
    [
        apart,
        str.upper,
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(" ", "\u00a0"),
        lambda text: text.replace(" ", "_"),
    ],
    ids=["nfd", "upper case", "windows", "unbreakable spaces", "underscores"],
)
def test_a_file_may_spell_it_another_way(tmp_path, clean, saved):
    reading = read(tmp_path, saved(renamed(clean, NAMES[0])), config_with(tmp_path, NAMES[0]))
    assert (reading.observations, reading.skipped) == (expected(NAMES[0]), [])


def test_a_configuration_in_nfd_is_the_same_one(tmp_path):
    more = 'aliases = { KOE = "Kötzting" }\n[links."range:Kötzting"]\nbias = 2\n'
    assert config_with(tmp_path, list(map(apart, NAMES[0])), apart(more)) == config_with(tmp_path, NAMES[0], more)


def test_a_name_that_a_spreadsheet_made_a_number_of_is_not_guessed(tmp_path):
    config = config_with(tmp_path, ("1E5", "007", "X"))
    for names in (("1.00E+05", "007", "X"), ("1E5", "7", "X")):
        reading = read(tmp_path, renamed(CSV, names), config)
        assert reading.observations == [] and "unknown" in reading.skipped[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        *(
            (name, "a name must be")
            for name in ("A/B", "A:B", "A@B", "A,B", "A;B", "A  B", "A ", " A", "_A", "A\u202eB")
        ),
        ("KÖTZTING", "differs from Kötzting only in letter case"),
        ("Kotzting", "differs from Kötzting only in accents or spacing"),
        ("São_João", "differs from São João only in accents or spacing"),
        (apart("Kötzting"), "given twice"),
    ],
)
def test_a_name_that_could_be_mistaken_is_refused(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        config_with(tmp_path, NAMES[0], f'[stations."{name}"]\n{STATION}')


@pytest.mark.parametrize("name", ["Kötzting", "ASTRA 1N"])
def test_missing_quotes_and_a_wrong_encoding_are_explained(tmp_path, name):
    with pytest.raises(InputError, match="needs quotes"):
        load_config(write(tmp_path, CONFIG.replace("LUX", name)))
    with pytest.raises(InputError, match="save the file as UTF-8"):
        load_config(write(tmp_path, CONFIG.replace("LUX", f'"{name}é"').encode("cp1252")))
