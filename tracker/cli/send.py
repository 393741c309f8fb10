"""`kods send`."""

import time
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.catching_up import DEFAULT_WAIT_S, WaitOption, wait_for_products
from tracker.cli.connection import SenderKeyOption, ServerKeyOption, TimeoutOption, ToOption, open_sender
from tracker.cli.inputs import ConfigArgument, FilesArgument, load_setup, review
from tracker.cli.terminal import note, working
from tracker.errors import InputError
from tracker.messages import Acknowledgement, CancelBurn, Retract

if TYPE_CHECKING:
    from tracker.astro.timescales import LeapSeconds
    from tracker.config.root import Config
    from tracker.formats.plans.held import HeldPlans
    from tracker.formats.plans.revision import Revision
    from tracker.formats.reading import Reading
    from tracker.measurements.observation import Observation

_PER_REQUEST = 500
_REJECTIONS_SHOWN = 10


class LeftOut(StrEnum):
    CANCEL = "cancel"
    KEEP = "keep"


def send(
    config: ConfigArgument,
    files: FilesArgument,
    to: ToOption = None,
    speed: Annotated[
        float | None, typer.Option(help="Pace by the time tags: 1 is real time, 60 a minute a second.")
    ] = None,
    key: SenderKeyOption = None,
    server_key: ServerKeyOption = None,
    timeout: TimeoutOption = 60.0,
    left_out: Annotated[
        LeftOut | None,
        typer.Option(help="What becomes of burns already planned for the days of a file that leaves them out."),
    ] = None,
    plan_start: Annotated[str | None, typer.Option(help="UTC. The files are the plan from this time.")] = None,
    plan_stop: Annotated[str | None, typer.Option(help="UTC. The files are the plan up to this time.")] = None,
    wait: WaitOption = DEFAULT_WAIT_S,
) -> None:
    """Send files to a running daemon, merged by time, and wait until its products include them.

    Exits with 1 if anything is skipped, rejected or unanswered, or if the wait runs out.

    A retraction is sent after all that was read before it, and before the rest. A table or an OPM that leaves
    out burns already planned for its days is not sent until --left-out says what becomes of them.
    """
    from tracker.client import NotAcknowledgedError
    from tracker.formats.observations.files import read_all
    from tracker.formats.observations.retractions import sending_order
    from tracker.tracking.inbox.intake import Intake

    if speed is not None and not speed >= 1e-3:
        raise InputError("--speed must be at least 0.001")
    settings, sky = load_setup(config)
    with open_sender(settings.service, to, key, server_key, timeout) as sender:
        with working("Reading"):
            reading = read_all(files, settings, sky.leap_seconds, for_daemon=True)
        intake = Intake(settings, sky.leap_seconds)
        for line in reading.unused:
            note(f"fields that are not used: {line}")
        for line in reading.skipped:
            note(f"skipped: {line}")
        for line in review(reading, settings, sky, keep_wrong_dates=True):
            note(f"warning: {line}")
        _set_span(reading, plan_start, plan_stop, sky.leap_seconds)
        revision = _revision(reading, settings, left_out, sky.leap_seconds, is_own=to is None)
        for line in revision.warnings:
            note(f"warning: {line}")
        if not (reading.sequence or reading.commands or reading.alarm_commands):
            raise InputError("there is nothing to send")
        try:
            with working("Sending", len(reading.sequence)) as done:
                replies = [sender.send(revision.commands)]
                refused = [revision.commands[each.index] for each in replies[0].rejected]
                for burn in (each for each in revision.cancelled if CancelBurn(each.satellite, each.id) not in refused):
                    note(f"cancelled: {burn.satellite} {burn.id} at {burn.start}")
                for part in _requests(sending_order(reading.sequence), speed):
                    replies.append(
                        sender.send(each if isinstance(each, Retract) else intake.message(each) for each in part)
                    )
                    done(len(part))
                replies.append(sender.send(reading.alarm_commands))
        except NotAcknowledgedError as error:
            note(f"{error} (sending the files again is harmless)")
            raise typer.Exit(1) from None
        has_rejected = _summarise(replies, reading.duplicates)
        sent = {each.satellite for each in (*reading.sequence, *revision.commands)}
        newest_ns = {
            each.satellite: each.time_ns for each in reading.observations if each.satellite in settings.satellites
        }
        has_caught_up = wait_for_products(sender, sent, newest_ns, wait, sky.leap_seconds)
    if has_rejected or reading.skipped or not has_caught_up:
        raise typer.Exit(1)


def _summarise(replies: Sequence[Acknowledgement], repeats: int) -> bool:
    """Returns whether anything was rejected. `repeats` were in the files twice, and were sent once."""
    rejected = [each for reply in replies for each in reply.rejected]
    for each in rejected[:_REJECTIONS_SHOWN]:
        note(f"rejected: {each.reason}")
    accepted, duplicates = sum(each.accepted for each in replies), sum(each.duplicates for each in replies)
    counts = [each.retracted for each in replies if each.retracted is not None]
    retracted = f", retracted {sum(counts)}" if counts else ""
    print(f"accepted {accepted}, duplicates {duplicates + repeats}, rejected {len(rejected)}{retracted}", flush=True)
    return bool(rejected)


def _set_span(reading: "Reading", start: str | None, stop: str | None, leap_seconds: "LeapSeconds") -> None:
    from tracker.astro.written_times import option_time_ns

    if (start or stop) and not reading.schedules:
        raise InputError("--plan-start and --plan-stop are for files that plan burns, and these plan none")
    for k, schedule in enumerate(reading.schedules):
        start_ns = schedule.start_ns if start is None else option_time_ns("--plan-start", start, leap_seconds)
        stop_ns = schedule.stop_ns if stop is None else option_time_ns("--plan-stop", stop, leap_seconds)
        if stop_ns <= start_ns:
            raise InputError(f"the plan would stop at {leap_seconds.format(stop_ns)}, no later than it starts")
        first_ns = schedule.first_ns if start is None else start_ns
        reading.schedules[k] = schedule._replace(start_ns=start_ns, stop_ns=stop_ns, first_ns=first_ns)


def _revision(
    reading: "Reading", config: "Config", left_out: LeftOut | None, leap_seconds: "LeapSeconds", *, is_own: bool
) -> "Revision":
    from tracker.formats.plans.revision import UndecidedError, revise
    from tracker.service.held_plans import held_plans

    def held_by(satellite: str) -> "HeldPlans":
        if not is_own:
            raise InputError("with --to, the daemon's store is out of reach")
        return held_plans(config, satellite)

    try:
        return revise(reading, held_by, left_out.value if left_out else None, leap_seconds)
    except UndecidedError as error:
        raise InputError(
            f"nothing was sent: {error}. Give `--left-out cancel` if the files replace them, "
            "or `--left-out keep` if they add to them"
        ) from None


def _requests(items: Iterable["Observation | Retract"], speed: float | None) -> Iterator[list["Observation | Retract"]]:
    """Whole epochs, each no sooner than it is due. A retraction goes with what is before it."""
    began, first_ns, last_ns = time.monotonic(), None, None
    part: list[Observation | Retract] = []
    for each in items:
        if not isinstance(each, Retract) and each.time_ns != last_ns:
            first_ns, last_ns = each.time_ns if first_ns is None else first_ns, each.time_ns
            due = began + (each.time_ns - first_ns) / 1e9 / speed if speed else began
            if len(part) >= _PER_REQUEST or due > time.monotonic():
                yield part
                part = []
                time.sleep(max(due - time.monotonic(), 0))
        part.append(each)
    if part:
        yield part
