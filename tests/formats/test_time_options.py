"""Each option that takes a time reads it in the same way."""

import json

import pytest
from typer.testing import CliRunner

from tests.shared import ROOT
from tracker.cli.main import app
from tracker.errors import InputError

CONFIG = ROOT / "config" / "example.toml"


def kods(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("start", ["2026-06-12", "12 Jun 2026", "12-Jun-2026 00:00"])
def test_a_simulation_starts_on_a_date(start):
    first = kods("simulate", CONFIG, "--start", start, "--days", 0.01).stdout.splitlines()[0]
    assert json.loads(first)["time"] == "2026-06-12T00:00:00Z"


@pytest.mark.parametrize(
    ("command", "option"),
    [
        (["simulate", CONFIG, "--start"], "--start"),
        (["plan", CONFIG, "--start"], "--start"),
        (["advise", CONFIG, "--days", 7, "--not-before"], "--not-before"),
        (["export", CONFIG, "observations", "--since"], "--since"),
        (["export", CONFIG, "observations", "--until"], "--until"),
        (["report", CONFIG, "--since"], "--since"),
        (["report", CONFIG, "--until"], "--until"),
        (["retract", CONFIG, "SAT1", "2026-11-01"], "STOP"),
    ],
)
def test_a_date_is_understood_well_enough_to_say_that_it_does_not_exist(command, option):
    with pytest.raises(InputError, match=f"^{option}: date 2026-11-31 does not exist"):
        kods(*command, "31 Nov 2026")
