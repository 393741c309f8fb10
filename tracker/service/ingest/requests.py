"""From the bytes of a request to checked observations and commands, within stated limits."""

import re
from dataclasses import dataclass, field

import msgspec

from tracker.config.base import composed
from tracker.errors import InputError
from tracker.formats.text import MIB, one_line
from tracker.measurements.observation import Observation
from tracker.measurements.retraction import Retraction
from tracker.messages import AlarmCommand, BurnCommand, CatchUp, Command, ObservationMessage, Rejection, Retract
from tracker.tracking.inbox.intake import Intake, check_alarm_command

MAX_REQUEST_BYTES = 16 * MIB
MAX_ITEMS = 50_000
_MOST_COMMAS_PER_ITEM = 16

_decode_items = msgspec.json.Decoder(list[msgspec.Raw]).decode
_decode_observation = msgspec.json.Decoder(ObservationMessage).decode
_decode_command = msgspec.json.Decoder(Command | CatchUp).decode
_NOT_FINITE = re.compile(rb"(?<=[:,\[\s])(?:NaN|-?Infinity)(?=[\s,\]}])")
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


@dataclass(slots=True)
class Request:
    """A request's items by their index in it."""

    observations: dict[int, Observation] = field(default_factory=dict)
    commands: dict[int, BurnCommand] = field(default_factory=dict)
    retractions: dict[int, Retraction] = field(default_factory=dict)
    alarm_commands: dict[int, AlarmCommand] = field(default_factory=dict)
    catch_ups: dict[int, CatchUp] = field(default_factory=dict)
    """At most one, which names only tracked satellites."""
    rejected: list[Rejection] = field(default_factory=list)


def read_request(frame: bytes, intake: Intake) -> Request:
    """Sort the good items from the bad. Raises InputError if the frame cannot be read at all."""
    request, may_have_accents = Request(), not frame.isascii() or b"\\u" in frame
    for index, item in enumerate(_split(frame)):
        try:
            message = _decode(item)
            if may_have_accents:
                _compose_names(message)
            if isinstance(message, ObservationMessage):
                request.observations[index] = intake.observation(message)
            elif isinstance(message, Retract):
                request.retractions[index] = intake.retraction(message)
            elif isinstance(message, AlarmCommand):
                check_alarm_command(message)
                request.alarm_commands[index] = message
            elif isinstance(message, CatchUp):
                if request.catch_ups:
                    raise InputError("a request holds at most one catch_up")
                request.catch_ups[index] = CatchUp(intake.catching_up(message), message.delivery)
            else:
                intake.check_command(message)
                request.commands[index] = message
        except (InputError, *_UNREADABLE) as error:
            reason = str(error).replace("`float`, got `null`", "a finite number, got null, NaN or Infinity")
            request.rejected.append(Rejection(index, one_line(reason)))
    return request


def _compose_names(message: msgspec.Struct) -> None:
    """A sender may store an accent apart from its letter, which is the same name."""
    for key in message.__struct_fields__:
        if isinstance(value := getattr(message, key), str):
            setattr(message, key, composed(value))
        elif isinstance(value, list):
            setattr(message, key, [composed(each) if isinstance(each, str) else each for each in value])


def _split(frame: bytes) -> list[msgspec.Raw]:
    if len(frame) > MAX_REQUEST_BYTES:
        raise InputError(f"the request has {len(frame):,} bytes; the limit is {MAX_REQUEST_BYTES:,}")
    too_many = InputError(f"the request has more than the limit of {MAX_ITEMS:,} items")
    if frame.count(b",") > MAX_ITEMS * _MOST_COMMAS_PER_ITEM:  # before millions of tiny items take up memory
        raise too_many
    frame = frame.removeprefix(b"\xef\xbb\xbf").lstrip()
    if not frame.startswith((b"{", b"[")):
        raise InputError("a request is a JSON object or an array of them")
    # Python's json module writes these words. They should cost their own item, not the whole request.
    if b"NaN" in frame or b"Infinity" in frame:
        frame = _NOT_FINITE.sub(b"null", frame)
    try:
        items = _decode_items(frame) if frame.startswith(b"[") else [msgspec.json.decode(frame, type=msgspec.Raw)]
    except RecursionError:
        raise InputError("the request is nested too deeply") from None
    except _UNREADABLE as error:
        raise InputError(one_line(error)) from None
    if len(items) > MAX_ITEMS:
        raise too_many
    return items


def _decode(item: msgspec.Raw) -> ObservationMessage | Command | CatchUp:
    try:
        return _decode_observation(item)
    except msgspec.ValidationError:
        if b'"command"' not in bytes(item):
            raise
    command: Command | CatchUp = _decode_command(item)
    return command
