"""Reading TLEs and OMMs, against the sgp4 library's own reading and Orekit's state."""

import json

import numpy as np
import pytest
from sgp4.api import Satrec

from tests.formats.element_sets import ALPHA_5, FORMS, OLDER, OTHER, OURS, kvn, three_lines, tle
from tests.formats.samples import CSV, JSON_LINES, LEAPS, tdm
from tests.shared import DATA
from tracker.astro.mean_elements import Identity
from tracker.errors import InputError
from tracker.formats.element_sets.reader import has_element_sets, read_element_set

ASTRA = Identity("ASTRA 1N")


def read(text, wanted=ASTRA):
    assert has_element_sets(text)
    return read_element_set(text, wanted, LEAPS)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        (Identity("astra-1n"), OURS),
        (Identity("IS-902"), OTHER),
        (Identity("ASTRA 1N", catalogue_number=26900), OTHER),
        (Identity("X", object_id="2001-039A"), OTHER),
        (Identity("X", catalogue_number=100123), ALPHA_5),
    ],
)
def test_the_objects_newest_set_is_found_in_every_form(form, wanted, expected):
    found = read(FORMS[form]([OTHER, OURS, OLDER, ALPHA_5]), wanted)
    record = Satrec.twoline2rv(*expected[1])
    assert (found.identity.name, found.identity.catalogue_number) == (expected[0], record.satnum)
    assert LEAPS.format(found.elements.epoch_ns) == "2026-01-15T06:00:00Z"
    [state] = found.elements.states_teme(LEAPS, np.array([found.elements.epoch_ns / 1e9 + 14 * 86400]))
    assert state == pytest.approx(1000 * np.concatenate(record.sgp4_tsince(14 * 1440)[1:]), abs=0.01)


def test_gcrf_states_agree_with_orekit():
    case = json.loads((DATA / "orekit_models.json").read_text())["tle"]
    elements = read("\n".join(case["lines"])).elements
    [state] = elements.states_gcrf(LEAPS, np.array([LEAPS.parse(case["utc"]) / 1e9]))
    assert state[:3] == pytest.approx(case["state_gcrf"][:3], abs=1.0)
    assert state[3:] == pytest.approx(case["state_gcrf"][3:], abs=1e-3)


def test_another_objects_theory_does_not_matter():
    assert read(three_lines([("XP", tle("11111", kind=4)), OURS])).identity == ("ASTRA 1N", "2011-041A", 37775)


FIRST, SECOND = OURS[1]
OMM = kvn([OURS])


@pytest.mark.parametrize(
    ("text", "wanted", "message"),
    [
        (f"{FIRST}\n{OTHER[1][1]}", ASTRA, "different catalogue numbers, 37775 and 26900"),
        (f"{FIRST}\n{SECOND.replace('200.', '201.')}", ASTRA, "line 2 fails its checksum"),
        (f"{FIRST}\n{SECOND.replace('200.0', '20.00')}", ASTRA, "line 2 is malformed"),
        (f"{FIRST}\n{' '.join(SECOND.split())}", ASTRA, "with their spaces kept"),
        (f"{FIRST}\n{SECOND[:30]}", ASTRA, "its line 2 has 30"),
        (f"{FIRST}\n", ASTRA, "cut short"),
        ("\n".join(tle(kind=4)), ASTRA, "ephemeris type is 4"),
        (three_lines([OTHER, ALPHA_5]), ASTRA, "no elements of ASTRA 1N, only of 'INTELSAT 902.*catalogue_number"),
        (three_lines([OURS, ("ASTRA 1N", OTHER[1])]), ASTRA, "could be .*37775.* or .*26900"),
        (three_lines([OURS]), Identity("ASTRA 1N", catalogue_number=37776), "no elements of ASTRA 1N 37776"),
        (three_lines([OURS]), Identity("ASTRA 1N", "2011-041B", 37775), "no elements of"),
        (OMM.replace("= SGP4", "= DSST"), ASTRA, "MEAN_ELEMENT_THEORY is DSST"),
        (OMM.replace("= SGP4", "= SGP4-XP"), ASTRA, "MEAN_ELEMENT_THEORY is SGP4-XP"),
        (OMM.replace("EPHEMERIS_TYPE = 0", "EPHEMERIS_TYPE = 4"), ASTRA, "EPHEMERIS_TYPE is 4"),
        (OMM.replace("TEME", "EME2000"), ASTRA, "REF_FRAME is EME2000"),
        (OMM.replace("\nRA_OF", " [rad]\nRA_OF"), ASTRA, r"INCLINATION is in \[rad\]"),
        (OMM.replace("MEAN_MOTION ", "SEMI_MAJOR_AXIS "), ASTRA, "MEAN_MOTION is missing"),
        (OMM[: OMM.index("MEAN_ANOMALY") + 19], ASTRA, "ends in MEAN_ANOMALY"),
        (FORMS["celestrak.json"]([OURS])[:-9], ASTRA, "not valid JSON"),
        (FORMS["celestrak.csv"]([OURS])[:-60], ASTRA, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_a_doubtful_file_is_refused_with_its_cause(text, wanted, message):
    with pytest.raises(InputError, match=message):
        read(text, wanted)


@pytest.mark.parametrize("text", [CSV, JSON_LINES, tdm("RANGE 1"), "", "1 2 3"], ids=range(5))
def test_other_files_are_not_taken_for_element_sets(text):
    assert not has_element_sets(text)


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [
        ("celestrak.csv", ",0,U,", ",0.0,U,"),
        ("celestrak.csv", ",33.0,", ",#DIV/0!,"),
        ("celestrak.csv", "2026-01-15T", "15 Jan 2026 "),
        ("celestrak.json", '"EPHEMERIS_TYPE": 0', '"EPHEMERIS_TYPE": 0.0'),
        ("celestrak.json", "[{", "// exported today\n[{"),
    ],
)
def test_a_list_that_was_saved_again_gives_the_same_set(form, old, new):
    text = FORMS[form]([OTHER, OURS])
    assert old in text
    assert read(text.replace(old, new)) == read(text)


def test_a_bad_number_in_the_wanted_row_is_refused():
    with pytest.raises(InputError, match="line 3: MEAN_ANOMALY '#DIV/0!' is not a number"):
        read(FORMS["celestrak.csv"]([OTHER, OURS]).replace(",200.0,", ",#DIV/0!,"))
