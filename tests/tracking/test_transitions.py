"""The decisions of a track, on plain values."""

from dataclasses import replace

import pytest

from tracker.tracking.transitions import (
    LOST,
    Action,
    BatchReport,
    FilterReport,
    Phase,
    Status,
    Trigger,
    after_epoch,
    after_refresh,
    on_refresh,
)

HOUR = 3600.0
QUIET, FILTER, BATCH = Status(0.0, 0.0), FilterReport(HOUR, 5.0), BatchReport()


@pytest.mark.parametrize(
    ("status", "now_s", "failing_from_s", "has_news", "expected"),
    [
        (QUIET, HOUR - 1, None, True, None),
        (QUIET, HOUR, None, True, Trigger.SCHEDULE),
        (replace(QUIET, requested=True), 0.0, None, False, Trigger.REQUEST),
        (QUIET, 600.0, 480.0, True, Trigger.EVENT),
        (QUIET, 600.0, 480.0, False, None),
        (replace(QUIET, event_s=-2 * HOUR), 600.0, None, True, None),
        (replace(QUIET, event_s=-2 * HOUR), 1500.0, None, True, Trigger.EVENT),
        (replace(QUIET, event_s=-2 * HOUR), 600.0, 480.0, True, Trigger.EVENT),
        (replace(QUIET, extra_refreshes=0.0), 300.0, 180.0, True, None),
    ],
)
def test_when_a_refresh_is_due(status, now_s, failing_from_s, has_news, expected):
    assert after_epoch(status, now_s, HOUR, failing_from_s, has_news) is expected


@pytest.mark.parametrize(("before_m", "now_m"), [(0.0, 500.0), (500.0, 0.0)])
def test_a_mirror_image_that_comes_or_goes_resets_the_filter_without_an_alarm(before_m, now_m):
    decision = after_refresh(replace(QUIET, mirror_m=before_m), FILTER, replace(BATCH, mirror_m=now_m), 50.0)
    assert (decision.action, decision.disagreement_sigmas) == (Action.RESET_FILTER, 0.0)
    assert decision.status.mirror_m == now_m


def test_innovations_that_fail_for_ever_get_six_extra_refreshes_an_hour():
    status, triggers = QUIET, []
    for now_s in range(10, 100 * 3600 + 1, 10):
        if trigger := after_epoch(status, now_s, HOUR, now_s - 10, True):
            status = on_refresh(status, trigger, now_s)
            triggers.append(trigger)
    assert triggers.count(Trigger.SCHEDULE) == 100
    assert triggers.count(Trigger.EVENT) == pytest.approx(80 + 600, abs=2)


def test_estimators_that_agree_are_left_alone():
    decision = after_refresh(QUIET, FILTER, BATCH, 4.9)
    assert (decision.action, decision.status, decision.disagreement_sigmas) == (Action.KEEP_FILTER, QUIET, 0.0)


@pytest.mark.parametrize(
    ("status", "filtered", "batch", "alarmed_sigmas"),
    [
        (QUIET, FILTER, BATCH, 9.0),
        (QUIET, replace(FILTER, innovations_failed=True), BATCH, 9.0),
        (QUIET, replace(FILTER, innovations_failed=True), replace(BATCH, settling=True), 0.0),
        (QUIET, FILTER, replace(BATCH, knows_more=True), 0.0),
        (QUIET, replace(FILTER, missed_epochs=True), BATCH, 0.0),
        (QUIET, replace(FILTER, position_sigma_m=2000.0), BATCH, 0.0),
        (replace(QUIET, phase=Phase.AMBIGUOUS), FILTER, BATCH, 0.0),
        (replace(QUIET, thrust_noise_m2_s3=1e-6), FILTER, BATCH, 0.0),
    ],
)
def test_a_filter_that_differs_is_reset_with_an_alarm_unless_it_has_cause(status, filtered, batch, alarmed_sigmas):
    decision = after_refresh(status, filtered, batch, 9.0)
    assert (decision.action, decision.disagreement_sigmas) == (Action.RESET_FILTER, alarmed_sigmas)


def test_an_event_goes_from_ambiguous_to_watched_to_settled():
    status, seen = QUIET, []
    for hours, batch in enumerate([BatchReport(ambiguous=True)] * 2 + [BatchReport(event_s=900.0), BATCH], 1):
        status = after_refresh(status, FilterReport(hours * HOUR), batch, 0.0).status
        seen.append((status.phase, status.event_s))
    assert seen == [(Phase.AMBIGUOUS, HOUR), (Phase.AMBIGUOUS, HOUR), (Phase.WATCHING, 900.0), (Phase.NOMINAL, None)]


def test_the_track_restarts_when_it_is_lost_or_three_refreshes_in_a_row_fail():
    assert after_refresh(QUIET, FILTER, BatchReport(lost=True), 0.0).reason == LOST
    status, actions = QUIET, []
    for batch in (None, None, BATCH, None, None, None):
        decision = after_refresh(status, FILTER, batch, 0.0)
        status = decision.status
        actions.append(decision.action)
    assert actions == [Action.KEEP_FILTER] * 5 + [Action.RESTART_TRACK]


def test_an_event_that_is_found_at_its_first_epoch_does_not_take_an_earlier_ones_age():
    watching = replace(QUIET, phase=Phase.WATCHING, event_s=-5 * HOUR)
    assert after_refresh(watching, FILTER, BatchReport(event_s=HOUR), 0.0).status.event_s == HOUR
    assert after_refresh(watching, FILTER, BatchReport(ambiguous=True), 0.0).status.event_s == -5 * HOUR


def test_failing_again_on_the_same_observations_does_not_count():
    twice = replace(QUIET, failed_refreshes=2)
    assert after_refresh(twice, replace(FILTER, has_news=False), None, 0.0).action is Action.KEEP_FILTER
