"""Endpoints that are Unix sockets."""

import os
import signal
import socket
from pathlib import Path

import pytest
import zmq

from tests.daemon import Daemon, free_port, kods
from tests.service.feed import config_text, ranges
from tests.shared import ROOT
from tracker.errors import InputError
from tracker.formats.configuration.loading import load_config
from tracker.service.access import Authenticator


@pytest.fixture
def bind():
    context = zmq.Context()
    authenticator, sockets = Authenticator(context, None), []

    def bound(path):
        sockets.append(context.socket(zmq.ROUTER))
        authenticator.bind(sockets[-1], "ingest", f"ipc://{path}")

    yield bound
    context.destroy(0)


def test_a_socket_that_another_program_listens_on_is_refused_until_it_is_dead(bind, tmp_path):
    path = tmp_path / "in"
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(str(path))
        other.listen(0)
        inode = path.stat().st_ino
        for _ in range(3):  # its queue fills
            with pytest.raises(InputError, match=f"service.ingest: cannot bind ipc://{path}: Address already in use"):
                bind(path)
        assert path.stat().st_ino == inode
    bind(path)


def test_an_abstract_name_is_bound_once(bind):
    bind(name := f"@kods-test-{free_port()}")
    with pytest.raises(InputError, match="already in use"):
        bind(name)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("kods.toml", "not a socket"), ("", "not a socket"), ("absent/in", "No such"), ("x" * 108, "107")],
)
def test_a_path_that_cannot_be_a_socket_is_named_and_left_alone(bind, tmp_path, name, cause):
    (tmp_path / "kods.toml").write_text("mine")
    with pytest.raises(InputError, match=cause):
        bind(tmp_path / name)
    assert (tmp_path / "kods.toml").read_text() == "mine"


def mode_under(umask, bind, path):
    before = os.umask(umask)
    try:
        bind(path)
    finally:
        os.umask(before)
    return path.stat().st_mode & 0o222


@pytest.mark.parametrize("unit", ["kods.service", "kods@.service"])
def test_under_the_units_umask_the_group_may_connect_and_others_may_not(bind, tmp_path, unit):
    umask = (ROOT / "systemd" / unit).read_text().partition("\nUMask=")[2].split()[0]
    assert mode_under(int(umask, 8), bind, tmp_path / "in") == 0o220


def test_a_private_umask_keeps_the_socket_private(bind, tmp_path):
    assert mode_under(0o077, bind, tmp_path / "in") == 0o200


def test_a_relative_path_starts_from_the_configurations_folder(tmp_path, monkeypatch):
    (tmp_path / "etc").mkdir()
    monkeypatch.chdir(tmp_path)

    def service(ingest, publish):
        upstream = '[service.upstream.c]\nendpoint = "ipc://../c"'
        path = Path("etc/kods.toml")
        path.write_text(config_text("A", more=f'[service]\ningest = "{ingest}"\npublish = "{publish}"\n{upstream}'))
        return load_config(path).service

    found = service("ipc://run/in", "ipc://@out")
    assert (found.ingest, found.publish) == (f"ipc://{tmp_path}/etc/run/in", "ipc://@out")
    assert found.upstream["c"].endpoint == f"ipc://{tmp_path}/etc/../c"
    with pytest.raises(InputError, match="must differ"):
        service("ipc://in", f"ipc://{tmp_path}/etc/in")


@pytest.mark.case
def test_a_second_daemon_does_not_take_the_path_but_the_next_after_a_kill_does(tmp_path):
    first, second = (Daemon(tmp_path / name, config_text("A")) for name in ("first", "second"))
    for daemon, path in ((first, "in"), (second, "../first/in")):
        daemon.ingest = f"ipc://{path}"
        daemon.configure(config_text("A"))
        daemon.ingest = f"ipc://{first.folder}/in"
    with first:
        refused = kods("run", second.config_path)
        assert refused.returncode == 2 and refused.stderr.endswith("first/in: Address already in use\n")
        first.send(ranges("A", 0))
        assert first.metric("kods_observations_total") == 4
        first.stop(signal.SIGKILL)
    with second:
        second.send(ranges("A", 0))
