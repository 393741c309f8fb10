"""Pending burns, the exit's certainty and thrusters, in each place that shows them."""

import json
import re

import msgspec
import pytest
from msgspec.structs import replace

from tests.views.made_up import alarm, at, box, ephemeris, maneuver, pending, solution, state, thrusters
from tests.views.test_report import MARKUP, Parsed, histories_of
from tests.views.test_screen import lines_of, picture_of
from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published
from tracker.messages import Approach, Approaches, BurnPerformance, kind_of
from tracker.service.publishing.product_metrics import gauges
from tracker.store.writer import Record
from tracker.views.burn_wording import chance, exit_line, exit_window
from tracker.views.report.page import page
from tracker.views.screen import event_line

EXIT = {"exit_time": at(200), "exit_side": "east", "earliest_exit_time": at(150), "latest_exit_time": at(260)}
BOX = replace(box(2), burns=pending(56, 14), exit_probability=0.874, **EXIT)
EPHEMERIS = ephemeris(2, burns=pending(8, 2), unforeseen_delta_v_rtn_m_s=(0.001, 0.0042, 0.0))
FLOWN = maneuver(2, plan_id="p-1", thruster="NW", performance=BurnPerformance(2.13, 0.31, 0.84, 0.2))
PRODUCTS = [state(1), state(2), solution(2), BOX, EPHEMERIS, FLOWN, thrusters(2)]


def as_released(product):
    new = "burns", "unforeseen", "exit_probability", "earliest_exit", "latest_exit", "thruster", "performance"
    fields = {key: value for key, value in msgspec.to_builtins(product).items() if not key.startswith(new)}
    return json.dumps(fields).encode()


def samples(products, encode=msgspec.json.encode):
    records = [Record("", "", each.satellite, kind_of(each), 1, 0, encode(each)) for each in products]
    found = (each for family in gauges(records, {}, LeapSeconds.load()) for each in family.samples)
    return {(each.name.removeprefix("kods_"), *list(each.labels.values())[1:]): each.value for each in found}


def test_two_weeks_of_burns_fit_a_small_screen():
    lines = lines_of(picture_of("A", PRODUCTS))
    text = " ".join(" ".join(lines).split())
    assert not any(line.endswith("…") for line in lines)
    for part in (
        "exit: 2024-06-24 08:00 east (chance 87%)",
        "3 sigma: 2024-06-22 06:00 to 2024-06-26 20:00",
        "56 planned and 14 expected burns",
        "2024-06-16 05:00 R -0.0347 T +0.0082 N -0.0343 m/s plan p0 (NW)",
        "expected ±5 min",
        "and 66 more",
        "unforeseen burns of R 0.001 T 0.0042 N 0 m/s a day",
        "size +2.13% ± 0.31%, pointing 0.84° ± 0.20° against plan p-1",
        "SE scale 1.0213 ± 0.0021, pointing 0.84° ± 0.11°, from 7 burns",
    ):
        assert part in text


def test_a_fleet_counts_each_satellites_burns_and_does_not_take_unknown_for_none():
    products = [BOX, replace(EPHEMERIS, satellite="B"), box(2, "C"), *(state(2, name) for name in "ABCD")]
    assert [line.split()[-2] for line in lines_of(picture_of("ABCD", products))[2:]] == [
        "pending",
        "70",
        "10",
        "0",
        "-",
    ]


def test_burns_of_an_ephemeris_that_refreshes_have_left_behind_are_not_shown():
    assert picture_of("A", [EPHEMERIS, solution(2)]).of("A").pending == EPHEMERIS.burns
    assert picture_of("A", [EPHEMERIS, solution(9)]).of("A").pending == []


def test_the_log_tells_of_burns_only_where_there_are_some():
    assert "(chance 87%), with 56 planned and 14 expected burns" in event_line(BOX)
    assert "8 planned and 2 expected burns" in event_line(EPHEMERIS)
    assert "room for unforeseen R 0.001" in event_line(replace(EPHEMERIS, burns=[]))
    assert "size +2.13%" in event_line(FLOWN)
    assert "NW scale 1.0213" in event_line(thrusters(2))
    assert (event_line(box(2)), event_line(ephemeris(2))) == (None, None)


@pytest.mark.parametrize(
    ("probability", "text"), [(0, "under 1%"), (0.014, "1%"), (0.996, "over 99%"), (1, "over 99%")]
)
def test_no_chance_reads_as_certain(probability, text):
    assert chance(probability) == text


def test_an_exit_that_may_not_come_has_no_latest_time():
    assert exit_window(replace(BOX, latest_exit_time=None)) == "not before 2024-06-22 06:00"
    assert exit_window(replace(BOX, longitude_margin_deg=-0.01)) is None


def test_the_exit_of_a_satellite_that_steers_unannounced_is_not_stated_as_sure():
    products = [state(1), state(2), replace(BOX, exit_probability=None, latest_exit_time=None)]
    assert "08:00 east (unless it steers)" in " ".join(lines_of(picture_of("A", products)))
    assert "unknown it steers unannounced; not before 2024-06-22 06:00" in Parsed(page(histories_of(products))).text
    found = samples([*products, EPHEMERIS])
    assert (found.get(("box_exit_probability",)), found["box_earliest_exit_in_seconds",]) == (None, 148 * 3600)


def test_the_chance_beside_no_exit_is_that_of_an_exit():
    assert exit_line(replace(BOX, exit_time=None, exit_probability=0.12)) == "none in 14 d (chance of one 12%)"


def test_an_approach_has_its_chance_in_each_view():
    close = Approach("B", at(9), 2500.0, 400.0, (0, 2500.0, 0), 0.106)
    products = [state(1), state(2), Approaches(satellite="A", time=at(2), approaches=[close])]
    for text in (" ".join(lines_of(picture_of("A", products))), Parsed(page(histories_of(products))).text):
        assert "chance of too close 11%" in text
    assert samples(products)["approach_probability", "B"] == 0.106


def test_the_report_lists_every_burn_and_escapes_their_names():
    odd = replace(BOX, burns=[*BOX.burns, replace(BOX.burns[0], id=MARKUP, thruster=MARKUP)])
    parsed = Parsed(page(histories_of([*PRODUCTS, odd, thrusters(2, names=[MARKUP])])))
    assert not {"script", "img"} & set(parsed.tags)
    assert all(re.search(rf"p{k} on \w\w -0.0340", parsed.text) for k in range(56))
    for part in ("87%", "63 later", "14 planned on NW", "T 0.0042", "1.0213 ± 0.0021", "+2.13% ± 0.31% 0.84° ± 0.20°"):
        assert part in parsed.text


def test_a_calibration_goes_back_with_the_track():
    products = [thrusters(5, scale=0.5), state(5), alarm(3, "products_withdrawn")]
    assert histories_of(products).of("A").current.thrusters is None
    assert histories_of([*products, thrusters(3)]).of("A").current.thrusters == thrusters(3)


def test_the_metrics():
    found = samples(PRODUCTS)
    assert (found["pending_burns", "planned"], found["pending_burns", "expected"]) == (56, 14)
    assert found["pending_delta_v_meters_per_second", "expected"] == pytest.approx(14 * 0.002)
    assert found["next_burn_timestamp_seconds",] == 1718514000
    assert (found["box_exit_probability",], found["box_earliest_exit_in_seconds",]) == (0.874, 148 * 3600)
    assert (found["thruster_scale", "NW"], found["thruster_pointing_error_degrees", "SE"]) == (1.0213, 0.84)
    assert found["unforeseen_delta_v_meters_per_second", "along_track"] == 0.0042
    assert samples([EPHEMERIS])["pending_burns", "planned"] == 8


def test_products_of_an_earlier_release_are_shown_and_claim_nothing_about_burns():
    old = [decode_published(as_released(each)) for each in PRODUCTS[:-1]]
    for text in (" ".join(lines_of(picture_of("A", old))), Parsed(page(histories_of(old))).text):
        assert "2024-06-24" in text
        assert not any(word in text.lower() for word in ("pending", "chance", "unforeseen"))
    names = {key[0] for key in samples(PRODUCTS[:-1], as_released)}
    assert "box_exit_in_seconds" in names
    assert not names & {"pending_burns", "box_exit_probability"}
