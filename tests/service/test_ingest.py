"""From a request's bytes to the store, without sockets."""

import json
import math

import msgspec
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.service.feed import LEAP_SECONDS, config, one_range, time_text
from tracker.client.wire import Refusal
from tracker.service.ingest.admission import Ingest
from tracker.service.ingest.requests import MAX_ITEMS, MAX_REQUEST_BYTES
from tracker.store.archive import Archive

PLAN = {
    "command": "plan_burn",
    "satellite": "A",
    "id": "east-1",
    "start": time_text(600),
    "duration_s": 10,
    "delta_v_rtn_m_s": [0, 0.1, 0],
}
CANCEL = {"command": "cancel_burn", "satellite": "A", "id": "east-1"}
seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


@pytest.fixture
def ingest(store):
    return Ingest(config("A"), store)


def ask(ingest, request):
    frame = request if isinstance(request, bytes) else json.dumps(request).encode()
    return ingest.admit([[frame]]).replies[0]


def counts(reply):
    return reply.accepted, reply.duplicates, [each.index for each in reply.rejected]


def test_bad_items_cost_only_themselves(ingest):
    sigmas = [one_range(1, sigma=sigma) for sigma in (0, -1, math.nan, math.inf)]
    reply = ask(ingest, [one_range(0), *sigmas, one_range(2, stations=["LUXX"]), 7, [one_range(3)], one_range(4)])
    assert counts(reply) == (2, 0, [1, 2, 3, 4, 5, 6, 7])
    assert all("sigma" in each.reason for each in reply.rejected[:4])
    assert reply.rejected[4].reason == "unknown station 'LUXX'"


@pytest.mark.parametrize("apart", [1, 600], ids=["in one statement", "in different statements"])
def test_repeats_and_conflicts_within_a_request(ingest, apart):
    others = [one_range(k) for k in range(1, apart)]
    admission = ingest.admit([[json.dumps([one_range(), *others, one_range(), one_range(value=3.9e7)]).encode()]])
    assert counts(admission.replies[0]) == (apart, 1, [apart + 1])
    assert len(admission.observations) == apart
    assert "already stored with value 38300000.0" in admission.conflicts[0]


def test_identity_is_the_instant_and_not_its_spelling(ingest):
    assert counts(ask(ingest, one_range())) == (1, 0, [])
    assert counts(ask(ingest, one_range(time="2024-168T02:00:00.000+02:00"))) == (0, 1, [])
    assert counts(ask(ingest, one_range(time="2024-06-16T00:00:00.000000001Z"))) == (1, 0, [])


@pytest.mark.parametrize("change", [{"value": math.nextafter(3.83e7, 0)}, {"sigma": 0.6}, {"modulus": 1e8}])
def test_the_first_value_stands(ingest, tmp_path, change):
    ask(ingest, one_range())
    assert ask(ingest, one_range(**change)).rejected[0].reason.startswith("conflict: A range:LUX at 2024-06-16T00")
    with Archive(tmp_path, LEAP_SECONDS) as archive:
        assert [each[3:6] for each, _ in archive.observations("A")] == [(3.83e7, 0.5, 0.0)]


def test_requests_in_one_group_see_each_other(ingest):
    frame = json.dumps(one_range()).encode()
    first, refusal, second = ingest.admit([[frame], [frame, frame], [frame]]).replies
    assert (counts(first), refusal.error, counts(second)) == ((1, 0, []), "a request is one frame, not 2", (0, 1, []))


def test_commands_are_stored_alone_or_among_observations(ingest, tmp_path):
    assert ask(ingest, CANCEL).rejected[0].reason == "no burn 'east-1' is planned for A"
    assert counts(ask(ingest, PLAN)) == (1, 0, [])
    reply = ask(ingest, [PLAN, one_range(), PLAN | {"id": "../x"}, PLAN | {"id": "b"}, CANCEL, CANCEL])
    assert counts(reply) == (3, 2, [2])
    with Archive(tmp_path, LEAP_SECONDS) as archive:
        assert [(type(each).__name__, each.id) for each in archive.commands("A")] == [
            ("PlanBurn", "b"),
            ("CancelBurn", "east-1"),
        ]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (lambda: b"", "JSON object or an array"),
        (lambda: b"\xff\xfe[\0", "JSON object or an array"),
        (lambda: b'{"satellite": ', "truncated"),
        (lambda: b"{} {}", "trailing characters"),
        (lambda: b"[" * 100_000, "nested too deeply"),
        (lambda: b'{"a":' * 100_000, "nested too deeply"),
        (lambda: b"[" + b"1," * MAX_ITEMS + b"1]", "limit of 50,000 items"),
        (lambda: b"[" + b"1," * 8_000_000 + b"1]", "limit of 50,000 items"),
        (lambda: b"[" + b" " * MAX_REQUEST_BYTES + b"]", "the limit is 16,777,216"),
    ],
)
def test_an_unreadable_frame_is_refused_by_its_cause(ingest, frame, cause):
    reply = ask(ingest, frame())
    assert cause in reply.error
    assert not reply.retry


def test_the_longest_batch_is_taken(ingest):
    assert counts(ask(ingest, [one_range(k) for k in range(MAX_ITEMS)])) == (MAX_ITEMS, 0, [])


def test_a_full_database_acknowledges_nothing_and_recovers(ingest, connection):
    ask(ingest, one_range())
    connection.execute("PRAGMA max_page_count = 1")
    batch = json.dumps([one_range(k) for k in range(1000)]).encode()
    admission = ingest.admit([[json.dumps(PLAN).encode()], [batch]])
    assert [(reply.retry, "full" in reply.error) for reply in admission.replies] == [(True, True)] * 2
    assert not admission.observations and not admission.commands
    connection.execute("PRAGMA max_page_count = 100000")
    assert (counts(ask(ingest, batch)), counts(ask(ingest, PLAN))) == ((999, 1, []), (1, 0, []))


leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=30)
values = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3))
good = st.builds(one_range, st.integers(0, 50), value=st.floats(3e7, 4e7)) | st.sampled_from([PLAN, CANCEL])
spoilt = st.builds(lambda item, key, value: item | {key: value}, good, st.sampled_from([*one_range(), *PLAN]), values)
requests = st.lists(good | spoilt | values, max_size=6).map(lambda items: json.dumps(items).encode())
spliced = st.builds(lambda a, at, b: a[:at] + b + a[at + 1 :], requests, st.integers(0, 300), st.binary(max_size=3))


@settings(seeded, max_examples=300)
@given(frame=requests | spliced | st.binary())
def test_any_frame_is_answered_and_only_what_is_accepted_is_stored(ingest, connection, frame):
    before = connection.total_changes
    admission = ingest.admit([[frame]])
    (reply,) = admission.replies
    assert json.loads(msgspec.json.encode(reply))
    assert not admission.write_error
    accepted = 0 if isinstance(reply, Refusal) else reply.accepted
    assert connection.total_changes - before == accepted + (accepted > 0)  # with the count of deliveries
    assert accepted == len(admission.observations) + len(admission.commands)
    assert all(math.isfinite(each.value) and 0 < each.sigma < math.inf for each in admission.observations)
    if not isinstance(reply, Refusal):
        items = json.loads(frame.decode("utf-8-sig", "replace"), strict=False)
        assert accepted + reply.duplicates + len(reply.rejected) == (len(items) if isinstance(items, list) else 1)
