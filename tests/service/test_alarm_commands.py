"""`kods acknowledge` and `kods shelve`, and the same commands in files."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from tests.daemon import Daemon, free_port, kods, wait_until
from tests.service.feed import config_text, ranges

pytestmark = pytest.mark.case
ACKNOWLEDGE = {"command": "acknowledge_alarm", "satellite": "_service", "name": "stale_input", "note": "From a file"}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    plugin = '[plugins.drop_folder]\nfolder = "in"\noptions = { settle_s = 0 }'
    with Daemon(
        tmp_path_factory.mktemp("alarms"), config_text("A", "B", "C", more=plugin), "stale_input_s = 1"
    ) as daemon:
        daemon.alarms = daemon.record("alarm/")
        for name in "ABC":
            daemon.alarms.wait_for(f"alarm/_service/stale_input/{name}/")
        yield daemon


def lines(*items):
    return "".join(json.dumps(each) + "\n" for each in items)


def test_an_alarm_is_acknowledged_and_shelved_and_both_are_undone(daemon):
    def run(command, *options):
        result = kods(command, daemon.config_path, "A", "stale_input", *options)
        assert (result.returncode, result.stderr) == (0, "")
        assert "No new observation of A" in result.stdout
        return result.stdout.splitlines()[0]

    assert run("acknowledge", "--note", "Ticket 41").endswith(": Ticket 41")
    assert "shelved until" in run("shelve", "--hours", 1.5, "--note", "New feed horn")
    shelved = daemon.alarms.wait_for("alarm/_service/stale_input/A/", note="New feed horn")
    left = datetime.fromisoformat(shelved["shelved_until"]) - datetime.now(UTC)
    assert timedelta(minutes=85) < left <= timedelta(minutes=90)
    assert "New feed horn" in " ".join(kods("status", daemon.config_path).stdout.split())
    assert run("shelve", "--undo").endswith(": Ticket 41")
    assert run("acknowledge", "--undo").endswith("neither acknowledged nor shelved")


def test_the_commands_fail_with_the_cause(daemon):
    nowhere = "--to", f"tcp://127.0.0.1:{free_port()}", "--timeout", 0.2
    for command, arguments, code, cause in [
        ("acknowledge", ("A", "box_exit"), 1, "the active ones are: _service stale_input A, _service stale_input B"),
        ("acknowledge", ("A", "box_exit", *nowhere), 1, "no acknowledgement"),
        ("shelve", ("A", "stale_input"), 2, "give --hours"),
        ("shelve", ("A", "stale_input", "--hours", "inf"), 2, "1 s to 30 days"),
    ]:
        result = kods(command, daemon.config_path, *arguments)
        assert (result.returncode, result.stdout) == (code, "")
        assert cause in result.stderr


def test_send_and_the_drop_folder_forward_them(daemon):
    result = kods("send", daemon.config_path, "-", input=lines(ACKNOWLEDGE | {"about": "B"}))
    assert (result.returncode, result.stdout) == (0, "accepted 1, duplicates 0, rejected 0\n")
    (draft := daemon.folder / "seen.jsonl").write_text(lines(ACKNOWLEDGE | {"about": "C"}))
    wait_until((daemon.folder / "in").exists, "the folder")
    draft.rename(daemon.folder / "in" / draft.name)
    for name in "BC":
        assert daemon.alarms.wait_for(f"alarm/_service/stale_input/{name}/", note="From a file")["acknowledged_at"]


@pytest.mark.parametrize("command", [["replay"], ["fit", "--json"]])
def test_work_on_files_leaves_them_out_with_a_note(tmp_path, command):
    (path := tmp_path / "kods.toml").write_text(config_text("A"))
    observations, shelve = ranges("A", 3), ACKNOWLEDGE | {"command": "shelve_alarm", "duration_s": 60}
    result = kods(*command, path, "-", input=lines(*observations[:20], ACKNOWLEDGE, shelve, *observations[20:]))
    assert result.returncode == 0
    assert "left out: 2 command(s) about alarms" in result.stderr
    solution = [each for each in map(json.loads, result.stdout.splitlines()) if each["kind"] == "solution"][-1]
    assert sum(each["used"] + each["rejected"] for each in solution["residuals"]) == len(observations)
