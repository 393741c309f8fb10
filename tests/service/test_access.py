"""CURVE, its allow-lists, and the refusal to listen in the clear off loopback."""

import json

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from tests.daemon import PATIENCE_S, Daemon, free_port, kods, wait_until
from tests.service.feed import config_text, ranges
from tracker.client import Keys, Subscriber
from tracker.client.keys import read_public_key, read_secret_key
from tracker.config.service import Curve, Service, Upstream
from tracker.errors import InputError

CURVE = '[service.curve]\nsecret_key = "daemon.key_secret"\nsenders = [{}]\nsubscribers = ["reader.key"]\n'


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curve")
    for name in ("daemon", "writer", "reader", "stranger"):
        assert kods("keygen", folder / name).returncode == 0
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    upstream = f'[service.upstream.c]\nendpoint = "{endpoint}"\nserver_key = "writer.key"'
    with Daemon(folder, config_text("A", "B"), CURVE.format('"writer.key"') + upstream) as daemon:
        daemon.upstream_endpoint, daemon.upstream_table = endpoint, upstream
        yield daemon


def curve_options(daemon, name):
    return {
        "curve_secretkey": read_secret_key(daemon.folder / f"{name}.key_secret"),
        "curve_publickey": read_public_key(daemon.folder / f"{name}.key"),
        "curve_serverkey": read_public_key(daemon.folder / "daemon.key"),
    }


def is_admitted(kind, endpoint, options):
    failed = (
        zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    )
    with zmq.Context.instance().socket(kind) as client:
        for name, value in {"linger": 0, **options}.items():
            setattr(client, name, value)
        with client.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | failed) as events:
            client.connect(endpoint)
            assert events.poll(1000 * PATIENCE_S)
            event = recv_monitor_message(events)["event"]
            client.disable_monitor()
    return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


@pytest.mark.parametrize(
    ("name", "may_send", "may_subscribe"),
    [("writer", True, False), ("reader", False, True), ("stranger", False, False), (None, False, False)],
)
def test_each_list_admits_to_its_own_socket_alone(daemon, name, may_send, may_subscribe):
    options = curve_options(daemon, name) if name else {}
    assert is_admitted(zmq.DEALER, daemon.ingest, options) == may_send
    assert is_admitted(zmq.SUB, daemon.publish, options) == may_subscribe
    if name:
        wait_until(lambda: daemon.metric("kods_refused_connections_total"), "the count")


def test_send_and_the_client_work_with_keys(daemon):
    (path := daemon.folder / "feed.json").write_text(json.dumps(ranges("A", 1)))
    assert "give --key" in kods("send", daemon.config_path, path).stderr
    result = kods("send", daemon.config_path, path, "--key", daemon.folder / "writer.key_secret")
    assert result.stdout == "accepted 28, duplicates 0, rejected 0\n"
    keys = Keys.load(daemon.folder / "reader.key_secret", daemon.folder / "daemon.key")
    with Subscriber(daemon.publish, ["state/"], keys=keys) as subscriber:
        assert subscriber.receive(PATIENCE_S).topic == "state/A/"


def test_an_upstream_may_use_curve(daemon):
    with zmq.Context.instance().socket(zmq.XPUB) as correlator:
        correlator.linger, correlator.rcvtimeo = 0, 1000 * PATIENCE_S
        correlator.curve_server, correlator.curve_secretkey = True, read_secret_key(daemon.folder / "writer.key_secret")
        correlator.bind(daemon.upstream_endpoint)
        assert correlator.recv() == b"\x01"

        def publish():
            correlator.send_json(ranges("B", 0))
            return daemon.metric("kods_observations_total", satellite="B") == 4

        wait_until(publish, "the observations")


def test_a_reload_changes_the_lists(daemon):
    for reloads, senders in enumerate(('"stranger.key"', '"writer.key"'), 1):
        daemon.configure(config_text("A", "B"), CURVE.format(senders) + daemon.upstream_table)
        daemon.reload()
        wait_until(lambda reloads=reloads: len(daemon.logged("reloaded")) == reloads, "the reload")
        for name in ("stranger", "writer"):
            assert is_admitted(zmq.DEALER, daemon.ingest, curve_options(daemon, name)) == (name in senders)


def test_a_secret_key_is_private_and_never_overwritten(daemon):
    path = daemon.folder / "writer.key_secret"
    before, again = path.read_text(), kods("keygen", daemon.folder / "writer")
    assert (again.returncode, path.read_text(), path.stat().st_mode & 0o777) == (2, before, 0o600)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "No such file"),
        ("", "not a key"),
        ('public-key = "short"', "not a key"),
        (f'public-key = "{"a" * 40}"', "no secret"),
    ],
)
def test_a_bad_key_file_is_named(tmp_path, text, cause):
    if text is not None:
        (tmp_path / "k").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_secret_key(tmp_path / "k")


@pytest.mark.parametrize("host", ["0.0.0.0", "*", "[::]", "eth0", "192.0.2.1", "127.0.0.1.example"])
@pytest.mark.parametrize("key", ["ingest", "publish"])
def test_off_loopback_needs_keys_or_consent(key, host):
    """Only the settings are checked. No socket is opened."""
    setting = {key: f"tcp://{host}:5599"}
    with pytest.raises(ValueError, match=f"{key} .* off loopback"):
        Service(**setting)
    with pytest.raises(ValueError, match="off loopback"):
        Service(upstream={"c": Upstream(setting[key])}, curve=Curve("k"))
    assert Service(**setting, allow_unencrypted=True) and Service(**setting, curve=Curve("k"))


@pytest.mark.parametrize("endpoint", ["127.0.0.1:1", "tcp://127.0.0.1", "tcp://127.0.0.1:99999", "udp://127.0.0.1:1"])
def test_a_malformed_endpoint_is_refused(endpoint):
    with pytest.raises(ValueError, match="ingest"):
        Service(ingest=endpoint)
