"""The publishing socket and the client's subscriber, over loopback."""

from pathlib import Path

import msgspec
import pytest
import zmq

from tests.daemon import PATIENCE_S, free_port, open_socket
from tests.service.products import alarm, maneuver, state
from tracker.client import Subscriber
from tracker.service.access import Authenticator
from tracker.service.publishing.product_log import ProductLog
from tracker.service.publishing.publisher import Publisher


class Desk:
    """The daemon's publishing, driven by hand."""

    def __init__(self, store, satellites):
        self.context, self.endpoint = zmq.Context(), f"tcp://127.0.0.1:{free_port()}"
        self.authenticator, self.product_log = Authenticator(self.context, None), ProductLog(store, [], {}, 30)
        self.publisher = Publisher(self.context, self.authenticator, self.endpoint, len(satellites))
        self.satellites = satellites

    def publish(self, product):
        record = self.product_log.enter(product)
        self.publisher.send(record.topic, record.body)

    def welcome(self):
        assert self.publisher.socket.poll(1000 * PATIENCE_S)
        while self.publisher.socket.poll(100):
            self.publisher.welcome(self.product_log.latest, self.satellites)
        while self.publisher.busy:
            self.publisher.repeat_some(self.product_log.latest)


@pytest.fixture
def desk(store, request):
    desk = Desk(store, getattr(request, "param", {"A"}))
    yield desk
    desk.context.destroy(0)


def receive(subscriber, count):
    return [subscriber.receive(PATIENCE_S) for _ in range(count)]


@pytest.mark.parametrize("desk", [{f"S{k}" for k in range(600)}], indirect=True)
def test_a_newcomer_that_is_slow_to_read_gets_each_of_thousands_of_topics(desk):
    for name in desk.satellites:
        for k in range(12):
            desk.publish(alarm(0, f"fault{k}", satellite=name, message="x" * 2000))
    with open_socket(zmq.SUB, desk.endpoint, rcvhwm=1, rcvbuf=65536) as subscriber:
        subscriber.subscribe("")
        desk.welcome()
        assert len({subscriber.recv_multipart()[0] for _ in range(7200)}) == 7200


def test_a_newcomer_gets_each_maneuver_and_an_old_hand_no_repeat(desk):
    with Subscriber(desk.endpoint, ["maneuver/"], reconnect_s=600) as old:
        desk.welcome()
        for product in (maneuver(1, "a"), maneuver(2, "b"), maneuver(3, "a", 0.2), state(3)):
            desk.publish(product)
        assert [each.message.seq for each in receive(old, 3)] == [1, 2, 3]
        with Subscriber(desk.endpoint, "maneuver/A/") as new:
            desk.welcome()
            assert [(each.message.id, each.message.seq) for each in receive(new, 2)] == [("b", 2), ("a", 3)]
        desk.publish(maneuver(4, "c"))
        assert [(each.message.id, each.missed) for each in receive(old, 1)] == [("c", 0)]


@pytest.mark.case
def test_a_stalled_subscriber_takes_bounded_memory_harms_nobody_and_sees_its_gap(desk):
    def send(seq, text):
        desk.publisher.send("alarm/A/observability/", msgspec.json.encode(alarm(0, seq=seq, message=text)))

    def resident_mb():
        return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6

    with Subscriber(desk.endpoint, ["alarm/"], reconnect_s=600) as stalled:
        desk.welcome()
        with open_socket(zmq.SUB, desk.endpoint) as healthy:
            healthy.subscribe("")
            desk.welcome()
            padding, count = "x" * 4000, 40_000
            for k in range(count):
                if k == count // 2:
                    before_mb = resident_mb()
                send(k + 1, padding)
                assert b'"seq":%d,' % (k + 1) in healthy.recv_multipart()[1]
            assert resident_mb() - before_mb < 20  # of the 80 MB sent meanwhile
        heard = missed = 0
        while heard + missed < count:
            if delivery := stalled.receive(0.2):
                heard, missed = heard + 1, missed + delivery.missed
            else:
                send(count := count + 1, "")
        assert heard + missed == delivery.message.seq
        assert missed > count / 2
