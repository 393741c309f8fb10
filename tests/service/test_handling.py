"""Acknowledging and shelving alarms: the rules on a real store, and then real daemons."""

import json
import signal

import pytest

from tests.daemon import Daemon, free_port, wait_until
from tests.service.feed import LEAP_SECONDS, START, config, config_text, ranges, time_text
from tests.service.products import alarm
from tracker.client import Sender
from tracker.client.wire import Refusal
from tracker.messages import AcknowledgeAlarm, Retract, ShelveAlarm, UnacknowledgeAlarm, UnshelveAlarm
from tracker.service.handling import NOTE_NAME, AlarmDesk
from tracker.service.ingest.admission import Ingest
from tracker.service.publishing.product_log import ProductLog
from tracker.service.publishing.product_metrics import gauges
from tracker.store.archive import Archive

TOPIC = "alarm/A/observability/"
SPAN = {"start": time_text(4 * 3600), "stop": time_text(6 * 3600)}


class Console:
    """The desk between a real store and the log of products, with a wall clock that starts at `time_text(0)`."""

    def __init__(self, store, folder):
        self.store, self.folder, self.after_s = store, folder, 0
        self.restart()

    def restart(self):
        with Archive(self.folder, LEAP_SECONDS) as archive:
            self.log, saved = ProductLog(self.store, archive.latest(), archive.last_seqs(), 30), archive.note(NOTE_NAME)
        self.desk = AlarmDesk(self.log.latest, LEAP_SECONDS, saved, lambda: START.timestamp() + self.after_s)
        self.desk.shown = "A", "B", "_network", "_service"

    def publish(self, *alarms):
        for each in alarms:
            self.log.enter(self.desk.take(each))
        self.log.save()

    def store_only(self, command, name="observability", satellite="A", **fields):
        request = json.dumps({"command": f"{command}_alarm", "satellite": satellite, "name": name} | fields).encode()
        return Ingest(config("A", "B"), self.store, desk=self.desk).admit([[request]]).replies[0]

    def order(self, *arguments, **fields):
        reply = self.store_only(*arguments, **fields)
        self.wait(0)
        return reply

    def wait(self, span_s):
        """Returns the alarms that are published again."""
        self.after_s += span_s
        return [self.log.enter(each, is_repeat=True) for each in self.desk.changes()]

    def marks(self, topic=TOPIC):
        current = self.desk.current(topic)
        return current.acknowledged_at, current.shelved_until, current.note

    def gauge(self, name):
        families = gauges(list(self.log.latest.values()), {}, LEAP_SECONDS)
        return [each.value for family in families for each in family.samples if each.name == f"kods_alarm_{name}"]


@pytest.fixture
def console(store, tmp_path):
    console = Console(store, tmp_path)
    console.publish(alarm(0))
    return console


@pytest.mark.parametrize(
    ("changes", "lasts"),
    [
        ([{"message": "Look again."}], True),
        ([{"severity": "critical"}], False),
        ([{"severity": "critical"}, {}], False),
        ([{"active": False}, {}], False),
    ],
)
def test_an_acknowledgement_ends_when_the_alarm_clears_or_gets_more_severe(console, changes, lasts):
    console.wait(5.9)
    assert console.order("acknowledge", note="Seen").accepted == 1
    console.publish(*(alarm(60, **each) for each in changes))
    assert console.marks() == ((time_text(5), None, "Seen") if lasts else (None, None, None))


def test_an_alarm_that_eases_stays_acknowledged_until_it_worsens_again(console):
    console.publish(alarm(60, severity="critical"))
    console.order("acknowledge")
    console.publish(alarm(120))
    assert console.marks()[0] == time_text(0)
    console.publish(alarm(180, severity="critical"))
    assert console.marks()[0] is None


def test_a_repeat_changes_nothing_and_a_new_note_does(console):
    console.order("acknowledge", note="Seen")
    console.wait(60)
    assert [console.order("acknowledge", **fields).duplicates for fields in ({}, {"note": "Seen"})] == [1, 1]
    assert (console.marks(), console.desk.current(TOPIC).seq) == ((time_text(0), None, "Seen"), 2)
    assert console.order("acknowledge", note="Tromsø is told").accepted == 1
    assert console.marks() == (time_text(60), None, "Tromsø is told")
    assert [console.order("unacknowledge").accepted for _ in range(2)] == [1, 0]
    assert console.marks() == (None, None, None)


def test_a_shelf_runs_out_and_leaves_the_acknowledgement(console):
    console.order("acknowledge", note="Seen")
    console.order("shelve", duration_s=3600, note="Maintenance")
    assert console.wait(3599) == []
    assert console.marks() == (time_text(0), time_text(3600), "Maintenance")
    assert console.gauge("shelved_until_timestamp_seconds") == [START.timestamp() + 3600]
    assert len(console.wait(1)) == 1
    assert console.marks() == (time_text(0), None, "Seen")
    assert (console.gauge("shelved_until_timestamp_seconds"), console.gauge("acknowledged")) == ([], [1])


def test_a_shelf_covers_an_alarm_that_comes_and_goes_but_not_a_worse_one(console):
    console.order("shelve", duration_s=3600)
    console.publish(alarm(60, active=False), alarm(120))
    assert console.marks()[1] == time_text(3600)
    console.publish(alarm(180, severity="critical"))
    assert console.marks()[1] is None


def test_the_shelf_of_a_cleared_alarm_can_be_ended_and_otherwise_lapses_in_silence(console):
    console.publish(alarm(0, "uncertainty"))
    for name in ("observability", "uncertainty"):
        console.order("shelve", name, duration_s=3600)
        console.publish(alarm(60, name, active=False))
    assert console.order("unshelve").accepted == 1
    assert console.marks() == (None, None, None)
    assert console.wait(3600) == []
    assert console.desk.handlings == {}


def test_a_kill_between_the_reply_and_the_alarm_loses_nothing(console):
    console.store_only("shelve", duration_s=60)
    console.restart()
    assert len(console.wait(0)) == 1
    assert console.marks()[1] == time_text(60)


def test_a_command_that_could_not_be_stored_has_no_effect(console, connection):
    connection.execute("CREATE TEMP TRIGGER full BEFORE INSERT ON notes BEGIN SELECT raise(FAIL, 'disk full'); END")
    assert console.order("acknowledge") == Refusal("nothing was stored: disk full", retry=True)
    assert console.marks() == (None, None, None)


def test_an_alarm_is_named_with_as_little_as_tells_it_from_the_others(console):
    console.publish(
        *(alarm(0, "silent_link", station=name) for name in ("LUX", "CAPE")),
        alarm(0, "station_fault", station="LUX"),
        alarm(0, "stale_input", satellite="_service", subject="B"),
    )
    (rejection,) = console.order("acknowledge", "silent_link").rejected
    assert rejection.reason == "say which of these is meant: A silent_link CAPE, A silent_link LUX"
    console.order("acknowledge", "silent_link", about="cape")
    console.order("acknowledge", "station_fault")
    console.order("acknowledge", "stale_input", "B")
    topics = {"alarm/A/silent_link/CAPE/", "alarm/A/station_fault/LUX/", "alarm/_service/stale_input/B/"}
    assert console.desk.handlings.keys() == topics


def test_naming_one_that_is_not_active_lists_those_that_are(console):
    console.publish(
        alarm(0, "box_exit", satellite="B", active=False),
        alarm(0, "silent_link", satellite="B", link="range:LUX"),
        alarm(0, "store_failed", satellite="_service"),
        alarm(0, "box_exit", satellite="REMOVED"),
    )
    for command, fields in (("acknowledge", {}), ("shelve", {"duration_s": 60}), ("unshelve", {})):
        assert console.order(command, "box_exit", "B", **fields).rejected[0].reason == (
            "B box_exit is not an active alarm; the active ones are:"
            " B silent_link range:LUX, _service store_failed, A observability"
        )
    console.publish(*(alarm(0, "burn_missed", subject=f"east-{k}") for k in range(100)))
    assert console.order("acknowledge", "box_exit").rejected[0].reason.endswith(" and 83 more")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "missing required field `duration_s`"),
        ({"duration_s": 0}, "1 s to 30 days"),
        ({"duration_s": 31 * 86400}, "1 s to 30 days"),
        ({"duration_s": 60, "note": "x" * 501}, "the limit is 500"),
        ({"duration_s": 60, "note": "Two\nlines"}, "one line"),
        ({"duration_s": 60, "station": "LUX"}, "unknown field `station`"),
    ],
)
def test_a_bad_command_is_told_why(console, fields, cause):
    assert cause in console.order("shelve", **fields).rejected[0].reason
    assert console.marks() == (None, None, None)


def test_a_fault_of_the_network_is_handled_once_for_all_that_it_affects(console):
    whole, fault = "alarm/_network/station_fault/LUX/", {"name": "station_fault", "station": "LUX"}
    console.publish(alarm(0, satellite="_network", **fault), alarm(0, part_of=whole, **fault))
    console.order("shelve", "station_fault", "A", duration_s=60)
    console.publish(alarm(0, satellite="B", part_of=whole, **fault))
    topics = whole, "alarm/A/station_fault/LUX/", "alarm/B/station_fault/LUX/"
    assert [console.marks(topic)[1] for topic in topics] == [time_text(60)] * 3
    console.order("unshelve", "station_fault", "_network")
    assert [console.marks(topic)[1] for topic in topics] == [None] * 3


def test_shelving_the_approach_of_one_neighbour_leaves_the_metric_paging_for_another(console):
    console.publish(*(alarm(0, "close_approach", subject=name) for name in "BC"))
    console.order("shelve", "close_approach", about="B", duration_s=600)
    assert console.gauge("shelved_until_timestamp_seconds") == []
    console.order("shelve", "close_approach", about="C", duration_s=60)
    assert console.gauge("shelved_until_timestamp_seconds") == [START.timestamp() + 60]


def marks(message):
    return message["active"], message["acknowledged_at"], message["shelved_until"], message["note"]


@pytest.mark.case
def test_the_marks_show_everywhere_and_outlast_a_rerun_a_kill_and_a_restart(tmp_path):
    # CAPE falls silent, the clocks are measured with no prior, and nothing listens upstream.
    observations = [each for each in ranges("A", 14) if each["stations"] != ["CAPE"] or each["time"] < time_text(28800)]
    clock = {"satellite": "_network", "type": "clock_offset", "stations": ["LUX"], "value": 0.0, "sigma": 1e-9}
    upstream = f'stale_input_s = 3\nupstream.correlator.endpoint = "tcp://127.0.0.1:{free_port()}"'
    named = (
        ("A", "silent_link"),
        ("_network", "no_clock_prior"),
        ("_service", "stale_input"),
        ("_service", "upstream_down"),
    )
    topics = [f"alarm/{satellite}/{name}/" for satellite, name in named]
    with Daemon(tmp_path, config_text("A"), upstream) as daemon, Sender(daemon.ingest) as sender:
        recorder = daemon.record()
        daemon.send([clock | {"time": time_text(0)}, *observations])
        for topic in topics[::-1]:
            recorder.wait_for(topic, active=True)
        sender.send(AcknowledgeAlarm(*each, note="Seen") for each in named)
        reply = sender.send(ShelveAlarm(*each, duration_s=3600, note="Work at the site") for each in named)
        expected = [(True, each.acknowledged_at, each.shelved_until, "Work at the site") for each in reply.alarms]
        assert len(expected) == 4
        assert all(all(each) for each in expected)

        def measured(what):
            return {(each.labels["satellite"], each.labels["name"]) for each in daemon.samples(f"kods_alarm_{what}")}

        def assert_shown():
            sender.catch_up()
            late = daemon.record("alarm/")
            assert [marks(late.wait_for(topic)) for topic in topics] == expected
            exported = {(each["satellite"], each.get("name")): each for each in daemon.export("products")}
            assert [marks(exported[each]) for each in named] == expected
            assert measured("acknowledged") == measured("shelved_until_timestamp_seconds") == set(named)

        assert_shown()
        sender.send([Retract("A", time_text(3600), time_text(7200), station="LUX")])
        assert_shown()
        assert recorder.messages("state/A/", flags=["reprocessing"])
        daemon.stop(signal.SIGKILL)
        daemon.start()
        recorder.wait_heartbeats(3)  # by then one of the daemon's alarms that was not confirmed would have cleared
        assert_shown()
        # None has been published again.
        assert [max(each["seq"] for each in recorder.messages(topic)) for topic in topics] == [
            e.seq for e in reply.alarms
        ]

        undone = sender.send([UnacknowledgeAlarm("A", "silent_link"), UnshelveAlarm("_service", "stale_input")]).alarms
        assert [(bool(each.acknowledged_at), bool(each.shelved_until)) for each in undone] == [(0, 1), (1, 0)]
        assert sender.send([AcknowledgeAlarm("A", "box_exit")]).rejected
        assert daemon.metric("kods_items_total", outcome="rejected") == 0

        # The acknowledgement ended as it cleared, and a restart does not bring it back.
        daemon.send(ranges("A", 15)[-3:])
        wait_until(lambda: [each["active"] for each in recorder.messages(topics[2])][-2:] == [False, True], "a silence")
        daemon.stop()
        daemon.start()
        assert measured("acknowledged") == {named[1], named[3]}


@pytest.mark.case
def test_acknowledging_a_withdrawal_does_not_withdraw_what_came_since(tmp_path):
    observations = ranges("A", 6)
    with Daemon(tmp_path, config_text("A")) as daemon, Sender(daemon.ingest) as sender:
        for items in (observations, [{"command": "retract", "satellite": "A"} | SPAN], observations[4 * 24 :]):
            daemon.request(items)
            sender.catch_up()
        assert sender.send([AcknowledgeAlarm("A", "products_withdrawn")]).accepted == 1
        assert sender.catch_up().ephemeris_times == {"A": time_text(6 * 3600)}
        assert time_text(6 * 3600) in [each["time"] for each in daemon.export("products") if each["kind"] == "state"]
