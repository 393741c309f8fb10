"""Observations and commands as JSON: one to a line, or as arrays like those that the ingest socket takes."""

import re
from collections.abc import Iterable, Iterator
from typing import get_args

import msgspec

from tracker.errors import InputError
from tracker.formats.reading import Reading, Skips
from tracker.formats.settings import suggestion
from tracker.formats.text import split_lines
from tracker.messages import Command, ObservationMessage, ObservationType
from tracker.tracking.intake import Intake

_decode_observation = msgspec.json.Decoder(ObservationMessage).decode
_decode_command = msgspec.json.Decoder(Command).decode
_decode_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_JSON_ERRORS = (msgspec.DecodeError, RecursionError)
_INDENTED_OBJECT = re.compile(r"\s*\{[ \t]*\n")


def read_json(text: str, intake: Intake, skips: Skips) -> Reading:
    """Everything that passes the intake's checks; the rest goes to `skips`."""
    reading = Reading()
    append, check = reading.observations.append, intake.observation
    for place, item in _items(text, skips):
        try:
            append(check(_decode_observation(item)))
        except InputError as error:
            skips.add(place, error)
        except _JSON_ERRORS:
            _read_other(item, place, intake, reading, skips)
    return reading


def json_text(messages: Iterable[ObservationMessage | Command]) -> str:
    """One line for each."""
    return msgspec.json.Encoder().encode_lines(messages).decode()


def _items(text: str, skips: Skips) -> Iterator[tuple[int, str | msgspec.Raw]]:
    if _INDENTED_OBJECT.match(text):  # as jq prints a stream
        text = "[" + re.sub(r"\n\}\s*\{", "},{", text) + "]"
    try:
        items = _decode_array(text)
    except _JSON_ERRORS:
        return enumerate(split_lines(text), 1)
    skips.unit = "item"
    return enumerate(items, 1)


def _read_other(item: str | msgspec.Raw, place: int, intake: Intake, reading: Reading, skips: Skips) -> None:
    """The slow path: a blank, a comment, an array on a line, a command, or a fault."""
    line = (item if isinstance(item, str) else bytes(item).decode()).strip().removesuffix(",")
    if not line or line.startswith(("#", "//")):
        return
    try:
        parts: list[str] | list[msgspec.Raw] = _decode_array(line) if line.startswith("[") else [line]
    except _JSON_ERRORS:
        parts = [line]
    for part in parts:
        try:
            if "command" in _decode_fields(part):
                command = _decode_command(part)
                intake.check_command(command)
                reading.commands.append(command)
            else:
                reading.observations.append(intake.observation(_decode_observation(part)))
        except (InputError, *_JSON_ERRORS) as error:
            skips.add(place, _explain(error))


def _explain(error: Exception) -> str:
    reason = str(error)
    if isinstance(error, RecursionError):
        return "nested too deeply"
    if unknown := re.match(r"Object contains unknown field `(.*)`", reason):
        if unknown[1] == "kind":
            return "this is a product, not an observation"
        return reason + suggestion(unknown[1], ObservationMessage.__struct_fields__)
    if reason.endswith("`$.type`"):
        return f"{reason}; the types are {', '.join(get_args(ObservationType))}"
    return reason
