"""The commands that read files, given a calibrator."""

import json
import math

import msgspec
import numpy as np
import pytest

from tests.calibration.network import SLOT_DEG, Clocks, calibrator, flown, in_order, settings
from tests.calibration.test_daemon import CONFIG, write_orbit
from tests.studies.test_fit_and_simulate import kods
from tests.tracking.world import sky
from tracker.errors import InputError
from tracker.tracking.inbox.intake import Intake

HOURS = 18


@pytest.fixture
def folder(tmp_path):
    clocks, message = Clocks.drawn(), Intake(settings(), sky().leap_seconds).message
    for name, truth in {"own": flown("SAT", SLOT_DEG, HOURS), "ref": calibrator(HOURS)}.items():
        rows = (message(each._replace(value=float(each.value))) for each in in_order(clocks.on(truth.observations)))
        (tmp_path / f"{name}.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(list(rows)))
    write_orbit(tmp_path / "ref.oem", calibrator(HOURS), HOURS)
    (tmp_path / "kods.toml").write_text(CONFIG)
    return tmp_path


def fit(folder, *names, options=()):
    result = kods("fit", folder / "kods.toml", *(folder / f"{name}.jsonl" for name in names), "--json", *options)
    [solution] = map(json.loads, result.stdout.splitlines())
    error_m = math.dist(solution["position_m"], flown("SAT", SLOT_DEG, HOURS).state(solution["epoch"])[:3])
    return error_m, math.sqrt(np.trace(np.array(solution["covariance"])[:3, :3])), result.stderr


def test_one_fit_is_calibrated(folder):
    error_m, sigma_m, _ = fit(folder, "own", "ref")
    assert error_m < 3 * sigma_m
    assert sigma_m < fit(folder, "own")[1] / 5


def test_one_fit_says_once_that_the_calibrators_file_ran_out(folder):
    write_orbit(folder / "ref.oem", calibrator(HOURS), 9)
    error_m, sigma_m, warnings = fit(folder, "own", "ref")
    assert warnings.count("REF is not calibrating") == 1
    assert error_m < 3 * sigma_m


@pytest.mark.case
def test_a_calibrator_is_left_out_while_a_station_is_estimated(folder):
    error_m, sigma_m, warnings = fit(folder, "own", "ref", options=["--time-tag", "LIMA"])
    assert "REF cannot calibrate while stations are estimated" in warnings
    assert error_m < 3 * sigma_m


def test_a_calibrator_alone_has_no_orbit_to_fit(folder):
    with pytest.raises(InputError, match="only calibrate"):
        fit(folder, "ref")


def test_a_bad_download_stops_only_the_commands_that_need_the_calibrators_orbit(folder):
    (folder / "ref.oem").write_text("<html>404</html>")
    with pytest.raises(InputError, match=r"REF\.reference\.file: .*not an OEM or SP3 file"):
        fit(folder, "own", "ref")
    result = kods("convert", folder / "ref.jsonl", "--config", folder / "kods.toml", "--to", "csv")
    assert len(result.stdout.splitlines()) > len(calibrator(HOURS).observations)
    assert "calibrator REF cannot be read" in result.stderr


@pytest.mark.parametrize("command", ["simulate", "plan", "advise"])
def test_a_calibrator_is_not_called_unknown(folder, command):
    with pytest.raises(InputError, match="REF is a calibrator"):
        kods(command, folder / "kods.toml", "--satellite", "REF", *["--days", "1"] * (command == "advise"))
