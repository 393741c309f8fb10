"""`kods acknowledge` and `kods shelve`."""

from pathlib import Path
from typing import Annotated

import typer

from tracker.cli import terminal
from tracker.cli.connection import SenderKeyOption, ServerKeyOption, TimeoutOption, ToOption, open_sender
from tracker.cli.inputs import ConfigArgument
from tracker.errors import InputError
from tracker.messages import AcknowledgeAlarm, AlarmCommand, ShelveAlarm, UnacknowledgeAlarm, UnshelveAlarm

OwnerArgument = Annotated[
    str, typer.Argument(metavar="SATELLITE", help="Whose alarm it is: a satellite, _network or _service.")
]
NameArgument = Annotated[str, typer.Argument(metavar="ALARM", help="Its name, such as silent_link.")]
AboutArgument = Annotated[
    str | None, typer.Argument(metavar="ABOUT", help="Its station, link or subject, if several have that name.")
]
NoteOption = Annotated[str | None, typer.Option(help="One line for the other operators.")]


def acknowledge(
    config: ConfigArgument,
    satellite: OwnerArgument,
    name: NameArgument,
    about: AboutArgument = None,
    note: NoteOption = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the acknowledgement back.")] = False,
    to: ToOption = None,
    key: SenderKeyOption = None,
    server_key: ServerKeyOption = None,
    timeout: TimeoutOption = 60.0,
) -> None:
    """Mark an active alarm as seen, until it clears or gets more severe. It still counts, and still pages.

    Exits with 1 if the daemon refuses or does not answer.
    """
    if undo and note is not None:
        raise InputError("--undo takes no --note")
    named = satellite, name, about
    command = UnacknowledgeAlarm(*named) if undo else AcknowledgeAlarm(*named, note=note)
    _carry_out(command, config, to, key, server_key, timeout)


def shelve(
    config: ConfigArgument,
    satellite: OwnerArgument,
    name: NameArgument,
    about: AboutArgument = None,
    hours: Annotated[float | None, typer.Option(help="For how long from now; up to 30 days.")] = None,
    note: NoteOption = None,
    undo: Annotated[bool, typer.Option("--undo", help="End the shelf now.")] = False,
    to: ToOption = None,
    key: SenderKeyOption = None,
    server_key: ServerKeyOption = None,
    timeout: TimeoutOption = 60.0,
) -> None:
    """Keep an active alarm from paging for a time, unless it gets more severe.

    Exits with 1 if the daemon refuses or does not answer.
    """
    if undo == (hours is not None) or (undo and note is not None):
        raise InputError("give --hours, with a --note if you wish; or --undo alone")
    named = satellite, name, about
    command = UnshelveAlarm(*named) if hours is None else ShelveAlarm(*named, duration_s=3600 * hours, note=note)
    _carry_out(command, config, to, key, server_key, timeout)


def _carry_out(
    command: AlarmCommand, config: Path, to: str | None, key: Path | None, server_key: Path | None, timeout_s: float
) -> None:
    from tracker.client import NotAcknowledgedError
    from tracker.formats.configuration.loading import load_config
    from tracker.tracking.inbox.intake import check_alarm_command
    from tracker.views import wording

    check_alarm_command(command)
    try:
        with open_sender(load_config(config).service, to, key, server_key, timeout_s) as sender:
            reply = sender.send([command])
    except NotAcknowledgedError as error:
        terminal.note(f"{error} (it may have been carried out; repeating it is harmless)")
        raise typer.Exit(1) from None
    if reply.rejected:
        terminal.note(f"rejected: {reply.rejected[0].reason}")
        raise typer.Exit(1)
    (alarm,) = reply.alarms
    standing = wording.handling(alarm) or "neither acknowledged nor shelved"
    severity = alarm.severity if alarm.active else "cleared"
    print(f"{wording.owner(alarm)}: {wording.alarm_title(alarm)}, {severity}, {standing}")
    print(alarm.message)
