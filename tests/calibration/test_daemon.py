"""A calibrated network as its operator meets it: a real daemon, its files, its metrics, its status and its report."""

import signal

import msgspec
import pytest

from tests.calibration.network import SLOT_DEG, Clocks, calibrator, flown, hour, in_order, settings
from tests.daemon import Daemon, kods, wait_until
from tests.tracking.world import NETWORKS, sky, text
from tracker.tracking.inbox.intake import Intake

CONFIG = (
    "".join(
        f"stations.{name} = {{ latitude_deg = {lat}, longitude_deg = {lon}, height_m = {height} }}\n"
        for name, (lat, lon, height) in NETWORKS["americas"][1].items()
    )
    + f"""
biases = {{ clock_sigma_s = 5e-8, delay_sigma_s = 3e-10, range_sigma_m = 1.0 }}
satellites.SAT.initial.longitude_deg = {SLOT_DEG}
satellites.REF.reference = {{ file = "ref.oem", position_sigma_m = 2.0 }}
"""
)


def write_orbit(path, truth, until_hours):
    head = (
        "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = REF\nCENTER_NAME = EARTH\nREF_FRAME = GCRF\nTIME_SYSTEM = UTC"
    )
    rows = [f"{text(k / 6)} {' '.join(map(repr, (state / 1000).tolist()))}" for k, state in enumerate(truth.states)]
    path.write_text("\n".join([head, "META_STOP", *rows[: 6 * until_hours + 1]]))


@pytest.mark.case
def test_a_file_runs_out_and_is_replaced_while_the_daemon_runs(tmp_path):
    clocks, reference, message = Clocks.drawn(), calibrator(12), Intake(settings(), sky().leap_seconds).message
    observations = in_order(
        clocks.on([*flown("SAT", SLOT_DEG, 12).observations, *reference.observations]), clocks.measured([0.25])
    )

    def between(start, stop):
        return [
            msgspec.to_builtins(message(e._replace(value=float(e.value))))
            for e in observations
            if start < hour(e) <= stop
        ]

    write_orbit(tmp_path / "ref.oem", reference, 4)
    with Daemon(tmp_path, CONFIG) as daemon:
        recorder = daemon.record()
        daemon.send(between(-1, 6))
        recorder.wait_for("alarm/_network/calibrator_orbit/REF/", active=True)
        recorder.wait_for("solution/SAT/", time=text(6))
        assert daemon.metric("kods_calibrator_in_use", source="REF") == 0
        assert daemon.metric("kods_alarm_part_of_network", satellite="SAT") == 1
        status = kods("status", daemon.config_path)
        assert status.returncode == 1 and status.stdout.count("REF is not calibrating") == 1

        write_orbit(tmp_path / "ref.oem", reference, 12)
        recorder.wait_for("alarm/_network/calibrator_orbit/REF/", active=False)
        recorder.wait_for("alarm/SAT/calibration_lapsed/REF/", active=False)
        daemon.stop(signal.SIGKILL)
        daemon.start().send(between(6, 9))
        last = daemon.record("calibration/").wait_for("calibration/_network/", time=text(9))
        assert [(each["name"], each["status"]) for each in last["sources"]] == [
            ("REF", "in_use"),
            ("_network", "in_use"),
        ]
        wait_until(lambda: daemon.metric("kods_calibrator_in_use", source="REF") == 1, "the metric")
        offset_s = daemon.metric("kods_clock_offset_seconds", station="MIAMI", relative_to="DENVER")
        assert offset_s == pytest.approx(clocks.of("MIAMI", 9) - clocks.of("DENVER", 9), abs=2e-9)
        assert "ahead of DENVER: LIMA -" in kods("status", daemon.config_path).stdout
        assert kods("report", daemon.config_path, "--output", tmp_path / "report.html").returncode == 0
        page = (tmp_path / "report.html").read_text()
        assert "Clock offsets (ns)" in page and "Clock, ahead of DENVER" in page and "calibrator_orbit" in page
        assert {each["satellite"] for each in daemon.export("observations")} == {"SAT", "REF", "_network"}
        assert not daemon.logged("bug in the tracker itself")
