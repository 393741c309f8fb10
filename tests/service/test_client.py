"""The client, against servers that the tests make."""

import math
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta, timezone

import msgspec
import pytest
import zmq

from tests.daemon import PATIENCE_S, free_port
from tests.service.feed import LEAP_SECONDS, one_range
from tests.service.products import state
from tests.service.relay import Relay
from tracker.client import Interpolator, NotAcknowledgedError, Sender, Subscriber
from tracker.errors import InputError
from tracker.messages import Ephemeris, ObservationMessage

RADIUS_M, RATE_RAD_S = 42_164_000.0, 7.292e-5


@pytest.fixture
def bind():
    context = zmq.Context()

    def bound(kind):
        server, endpoint = context.socket(kind), f"tcp://127.0.0.1:{free_port()}"
        server.rcvtimeo = 1000 * PATIENCE_S
        server.bind(endpoint)
        return server, endpoint

    yield bound
    context.destroy(0)


def test_it_loads_no_numerical_library():
    code = "import sys, tracker.client, tracker.plugin_api; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "zmq" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "erfa", "structlog", "prometheus_client", "typer"}


def test_the_sender_tries_again_after_silence_and_after_a_passing_fault(bind):
    server, endpoint = bind(zmq.ROUTER)
    replies = [
        None,
        b'{"error":"disk","retry":true}',
        b'{"accepted":0,"duplicates":1,"rejected":[]}',
        b'{"error":"no"}',
    ]

    def serve():
        for reply in replies:
            *envelope, _ = server.recv_multipart()
            if reply:
                server.send_multipart([*envelope, reply])

    (thread := threading.Thread(target=serve)).start()
    with Sender(endpoint) as sender:
        assert sender.send([ObservationMessage(**one_range())]).duplicates == 1
        with pytest.raises(InputError, match="refused the request: no"):
            sender.send([ObservationMessage(**one_range())])
    thread.join()


def test_the_sender_gives_up_on_a_server_that_never_answers(bind):
    _, endpoint = bind(zmq.ROUTER)
    with Sender(endpoint, timeout_s=0.2) as sender, pytest.raises(NotAcknowledgedError, match=endpoint):
        sender.send([ObservationMessage(**one_range())])


def test_the_subscriber_reconnects_after_a_silent_death_and_reports_the_gap(bind):
    server, endpoint = bind(zmq.PUB)

    def publish_until_heard(seq):
        for _ in range(10 * PATIENCE_S):
            server.send_multipart([b"state/A/", b'{"kind": "of a later release"}'])
            server.send_multipart([b"state/A/", msgspec.json.encode(msgspec.structs.replace(state(seq), seq=seq))])
            if delivery := subscriber.receive(0.1):
                return delivery.message.seq, delivery.missed
        return None

    with Relay(endpoint) as relay, Subscriber(relay.endpoint, ["state/"], reconnect_s=1) as subscriber:
        assert publish_until_heard(5) == (5, 0)
        relay.forget()
        assert publish_until_heard(9) == (9, 3)


def circle(time_ns):
    angle_rad = RATE_RAD_S * (time_ns % 10**16) / 1e9
    return [RADIUS_M * math.cos(angle_rad), RADIUS_M * math.sin(angle_rad), 0.0]


def interpolator(start, rows=30):
    times_ns = [LEAP_SECONDS.parse(start) + 600 * 10**9 * k for k in range(rows)]
    points = list(map(circle, times_ns))
    fields = {"positions_m": points, "velocities_m_s": points, "positions_itrf_m": points}
    times = list(map(LEAP_SECONDS.format, times_ns))
    return Interpolator(
        Ephemeris(satellite="A", time=start, times=times, covariance_times=[], covariances=[], **fields)
    )


@pytest.mark.parametrize(
    "start",
    [
        "2016-12-31T22:00:00Z",
        "2016-12-31T22:03:20Z",
        "2016-12-31T23:59:60Z",
        "2016-12-31T19:10:00Z",
        "2018-12-31T22:00:00Z",
    ],
    ids=["a row in the leap second", "between rows", "the first row", "the last row", "no leap second"],
)
def test_interpolation_is_good_to_a_centimetre_across_a_leap_second(start):
    interpolate, first_ns = interpolator(start), LEAP_SECONDS.parse(start)
    leap_ns = LEAP_SECONDS.parse("2016-12-31T23:59:60.5Z")
    for time_ns in [
        *range(first_ns, first_ns + 17400 * 10**9 + 1, 43_500_000_000),
        leap_ns - 10**9,
        leap_ns,
        leap_ns + 10**9,
    ]:
        if 0 <= time_ns - first_ns <= 17400 * 10**9:
            assert math.dist(interpolate.position_m(LEAP_SECONDS.format(time_ns)), circle(time_ns)) < 0.01


def test_interpolation_takes_aware_datetimes_and_refuses_what_it_cannot_serve():
    interpolate = interpolator("2018-12-31T22:00:00Z")
    local = datetime(2018, 12, 31, 23, 1, 2, 500000, UTC).astimezone(timezone(timedelta(hours=9)))
    assert interpolate.position_itrf_m(local) == interpolate.position_itrf_m("2018-12-31T23:01:02.5Z")
    faults = {
        "2018-12-31T21:59:59Z": "outside",
        "2018-12-31T23:59:60Z": "no leap",
        "noon": "ISO",
        local.replace(tzinfo=None): "zone",
    }
    for time, cause in faults.items():
        with pytest.raises(InputError, match=cause):
            interpolate.velocity_m_s(time)
