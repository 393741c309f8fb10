"""Publishers that are old, quiet or unsteady."""

import json
from contextlib import closing

import pytest
import zmq

from tests.daemon import PATIENCE_S, Daemon, free_port, wait_until
from tests.service.feed import config_text, ranges
from tests.service.old_publisher import OldPublisher
from tracker.service.ingest.greeting import answers_pings
from tracker.service.ingest.sockets import UpstreamSocket


@pytest.fixture
def endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def context():
    context = zmq.Context()
    context.linger = 0
    yield context
    context.destroy()


def tend_until(upstream, condition):
    wait_until(lambda: upstream.tend() == 0 and condition(), "the connection")


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{port}", "ipc://{folder}/pub", "ipc://@kods-test-{port}"])
def test_the_greeting_tells_libzmq_from_an_old_publisher_and_from_none(context, tmp_path, form):
    old, new = (form.format(port=free_port(), folder=tmp_path) for _ in range(2))
    assert answers_pings(old, PATIENCE_S) is None
    with OldPublisher(old):
        assert answers_pings(old, PATIENCE_S) is False
    with context.socket(zmq.PUB) as publisher:
        publisher.curve_server, publisher.curve_secretkey = True, zmq.curve_keypair()[1]
        publisher.bind(new)
        assert answers_pings(new, PATIENCE_S) is True


def test_pings_follow_a_publisher_that_comes_late_and_is_then_upgraded(context, endpoint):
    with closing(UpstreamSocket(context, endpoint, "", None)) as upstream:
        with OldPublisher(endpoint) as old:
            tend_until(upstream, lambda: len(old.subscribers) == 2)
            assert not upstream.socket.heartbeat_ivl
            old.publish(b"[]")
            assert wait_until(upstream.read) == [[b"[]"]]
        with context.socket(zmq.PUB) as new:
            new.bind(endpoint)
            tend_until(upstream, lambda: upstream.socket.heartbeat_ivl)
            assert wait_until(lambda: new.send(b"{}") or upstream.read())[0] == [b"{}"]
        assert not upstream.is_unsteady


@pytest.mark.case
def test_a_quiet_old_publisher_is_kept_and_one_that_keeps_hanging_up_is_named(tmp_path, endpoint):
    service = f'[service.upstream.old]\nendpoint = "{endpoint}"'
    with OldPublisher(endpoint) as old, Daemon(tmp_path, config_text("A"), service) as daemon:
        recorder = daemon.record()
        wait_until(lambda: old.subscribers, "the subscription")
        recorder.wait_heartbeats(7)  # unanswered pings end a connection within 5
        assert (len(old.subscribers), old.ended, old.commands) == (1, 0, [])
        assert daemon.logged("upstream is not pinged") and not recorder.messages("alarm/_service/")
        old.publish(json.dumps(ranges("A", 0)).encode())
        wait_until(lambda: daemon.metric("kods_observations_total") == 4, "the observations")

        for count in range(1, 4):
            wait_until(lambda count=count: len(old.subscribers) == count, "the next connection")
            old.hang_up()
        assert "keeps dropping" in recorder.wait_for("alarm/_service/upstream_down/old/", active=True)["message"]
