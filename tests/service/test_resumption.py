"""What subscribers hear while a restored track works through its past."""

import pytest

from tests.service.feed import LEAP_SECONDS, time_text
from tests.service.products import alarm, maneuver, state
from tracker.service.publishing.product_log import ProductLog
from tracker.service.resumption import Resumption


@pytest.fixture
def resume(store):
    def heard(before, after):
        product_log = ProductLog(store, [], 30)
        for product in before:
            product_log.enter(product)
        resumption = Resumption(product_log.latest.values(), LEAP_SECONDS)
        return resumption.sift(after) + resumption.conclude()

    return heard


def test_states_resume_at_the_last_one_published(resume):
    assert resume([state(60)], [state(59.5), state(60), state(60.5)]) == [state(60), state(60.5)]


def test_alarms_and_maneuvers_that_were_published_are_not_acted_out_again(resume):
    past = [alarm(10), maneuver(15, "m"), alarm(20, active=False), alarm(30, "box_exit"), maneuver(40, "m", 0.2)]
    again = [alarm(10), maneuver(15, "m"), alarm(20, active=False), alarm(31, "box_exit"), maneuver(41, "m", 0.2)]
    assert resume([*past, state(60)], again) == []


def test_differences_are_put_right_at_the_present_time(resume):
    before = [alarm(10, "gone"), alarm(20, "back", False), maneuver(30, "m"), state(60)]
    heard = resume(before, [alarm(5, "back"), maneuver(25, "m", 0.2), alarm(40, "new")])
    assert {each.time for each in heard} == {time_text(60)}
    assert [(each.name, each.active) for each in heard if hasattr(each, "name")] == [
        ("gone", False),
        ("back", True),
        ("new", True),
    ]
    assert maneuver(60, "m", 0.2) in heard


def test_what_is_new_passes_and_is_not_undone(resume):
    after = [alarm(10), alarm(70, active=False), alarm(80)]
    assert resume([alarm(10), state(60)], after) == after[1:]
