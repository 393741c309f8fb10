"""The ways to send a retraction to a real daemon."""

import json

import pytest

from tests.daemon import Daemon, free_port, kods, wait_until
from tests.service.feed import config_text, ranges, time_text
from tracker.client import Sender
from tracker.messages import Acknowledgement, ObservationMessage, Retract

SATELLITES = "COMMAND", "SENT", "DROPPED", "CLIENT"
pytestmark = pytest.mark.case


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    plugin = '[plugins.drop_folder]\nfolder = "in"\noptions = { settle_s = 0 }'
    with Daemon(tmp_path_factory.mktemp("retract"), config_text(*SATELLITES, more=plugin)) as daemon:
        yield daemon


def stored(daemon, satellite):
    return sorted(each["value"] for each in daemon.export("observations", "--satellite", satellite))


def test_the_command_counts_what_it_took_back(daemon):
    def retract(*options):
        result = kods("retract", daemon.config_path, "COMMAND", time_text(600), time_text(1800), *options)
        assert result.returncode == 0
        return result.stdout + result.stderr

    daemon.send(ranges("COMMAND", 1))
    assert retract("--station", "lux") == "retracted 3\n"
    assert retract("--link", "range:LUX").startswith("retracted 0\nkods: nothing matched: the observations of")
    assert retract("--link", "azimuth:LUX").startswith("retracted 0\nkods: nothing matched: the daemon holds no")
    assert retract() == "retracted 9\n"
    assert len(stored(daemon, "COMMAND")) == 16


def test_the_command_fails_if_it_is_refused_or_unanswered(daemon, tmp_path):
    (other := tmp_path / "kods.toml").write_text(config_text("OTHER"))
    for arguments, code, cause in [
        ((other, "OTHER", "--to", daemon.ingest), 1, "rejected: unknown satellite 'OTHER'"),
        ((other, "OTHER", "--to", f"tcp://127.0.0.1:{free_port()}", "--timeout", 0.2), 1, "no acknowledgement"),
        ((daemon.config_path, "COMAND"), 2, "did you mean COMMAND"),
    ]:
        result = kods("retract", *arguments, time_text(0), time_text(1))
        assert (result.returncode, result.stdout) == (code, "")
        assert cause in result.stderr


def corrections(daemon, satellite):
    """Some wrong values go to the daemon, and the rest into the file's text, ahead of the retraction."""
    right = ranges(satellite, 1)
    wrong = [each | {"value": each["value"] + 50} for each in right]
    daemon.send(wrong[:8])
    command = {"command": "retract", "satellite": satellite, "start": time_text(0), "stop": time_text(3600)}
    text = "".join(json.dumps(each) + "\n" for each in [*wrong[8:], command, *right])
    return text, sorted(each["value"] for each in right)


def test_send_forwards_a_retraction_in_its_place(daemon, tmp_path):
    text, right = corrections(daemon, "SENT")
    (path := tmp_path / "fix.jsonl").write_text(text)
    result = kods("send", daemon.config_path, path, "--speed", 36000)
    assert (result.returncode, result.stdout) == (0, "accepted 49, duplicates 0, rejected 0, retracted 28\n")
    assert stored(daemon, "SENT") == right
    kods("send", daemon.config_path, path)
    assert stored(daemon, "SENT") == right


def test_the_drop_folder_forwards_a_retraction_in_its_place(daemon):
    text, right = corrections(daemon, "DROPPED")
    (draft := daemon.folder / "fix.jsonl").write_text(text)
    wait_until((daemon.folder / "in").exists, "the folder")
    draft.rename(daemon.folder / "in" / "fix.jsonl")
    wait_until((daemon.folder / "in" / "done" / "fix.jsonl").exists, "the file to be done")
    assert stored(daemon, "DROPPED") == right


def test_the_client_sends_a_retraction(daemon):
    items = [ObservationMessage(**each) for each in ranges("CLIENT", 0)]
    with Sender(daemon.ingest) as sender:
        assert sender.send([*items, Retract("CLIENT", time_text(0), time_text(0))]) == Acknowledgement(5, 0, [], 4)
