"""`kods send`."""

import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.inputs import ConfigArgument, FilesArgument, load_setup
from tracker.cli.terminal import note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.measurements.observation import Observation

_PER_REQUEST = 500
_REJECTIONS_SHOWN = 10


def send(
    config: ConfigArgument,
    files: FilesArgument,
    to: Annotated[str | None, typer.Option(help="The ingest endpoint, if not the configuration's.")] = None,
    speed: Annotated[
        float | None, typer.Option(help="Pace by the time tags: 1 is real time, 60 a minute a second.")
    ] = None,
    key: Annotated[Path | None, typer.Option(help="This sender's .key_secret file, for CURVE.")] = None,
    server_key: Annotated[Path | None, typer.Option(help="The daemon's .key file, for CURVE.")] = None,
    timeout: Annotated[float, typer.Option(min=0.1, max=1e6, help="Seconds to keep trying a request.")] = 60.0,
) -> None:
    """Send files to a running daemon, merged by time. Exits with 1 if anything is skipped, rejected or unanswered."""
    from tracker.cli.connection import client_keys, reachable
    from tracker.client import NotAcknowledgedError, Sender
    from tracker.formats.observations.files import read_all
    from tracker.formats.observations.plausibility import likely_mistakes
    from tracker.formats.observations.rough_geometry import RoughGeometry
    from tracker.tracking.intake import Intake

    if speed is not None and not speed >= 1e-3:
        raise InputError("--speed must be at least 0.001")
    settings, sky = load_setup(config)
    keys = client_keys(settings.service, key, server_key, is_own=to is None)
    with working("Reading"):
        reading, intake = read_all(files, settings, sky.leap_seconds), Intake(settings, sky.leap_seconds)
    for line in reading.skipped:
        note(f"skipped: {line}")
    for line in likely_mistakes(reading.observations, RoughGeometry(settings, sky)):
        note(f"warning: {line}")
    if not reading.observations and not reading.commands:
        raise InputError("there is nothing to send")
    sender = Sender(to or reachable(settings.service.ingest), keys=keys, timeout_s=timeout)
    try:
        with sender, working("Sending", len(reading.observations)) as done:
            replies = [sender.send(reading.commands)]
            for part in _requests(reading.observations, speed):
                replies.append(sender.send(map(intake.message, part)))
                done(len(part))
    except NotAcknowledgedError as error:
        note(f"{error} (sending the files again is harmless)")
        raise typer.Exit(1) from None

    rejected = [each for reply in replies for each in reply.rejected]
    for each in rejected[:_REJECTIONS_SHOWN]:
        note(f"rejected: {each.reason}")
    accepted, duplicates = sum(each.accepted for each in replies), sum(each.duplicates for each in replies)
    print(f"accepted {accepted}, duplicates {duplicates + reading.duplicates}, rejected {len(rejected)}")
    if rejected or reading.skipped:
        raise typer.Exit(1)


def _requests(observations: Sequence["Observation"], speed: float | None) -> Iterator[list["Observation"]]:
    """Whole epochs, each no sooner than it is due."""
    began = time.monotonic()
    part: list[Observation] = []
    for each in observations:
        if part and each.time_ns != part[-1].time_ns:
            due = began + (each.time_ns - observations[0].time_ns) / 1e9 / speed if speed else began
            if len(part) >= _PER_REQUEST or due > time.monotonic():
                yield part
                part = []
                time.sleep(max(due - time.monotonic(), 0))
        part.append(each)
    if part:
        yield part
