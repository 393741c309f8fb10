"""Observations and commands as JSON: one to a line, or in arrays like those that the ingest socket takes."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, get_args

import msgspec

from tracker.astro.written_times import iso_8601
from tracker.errors import InputError
from tracker.formats.configuration.tables import suggestion
from tracker.formats.conventions import Conventions, snake_case
from tracker.formats.observations.retractions import checked_retraction
from tracker.formats.plans.listing import schedules
from tracker.formats.reading import Reading, Skips
from tracker.formats.text import MAX_LINE_LENGTH, split_lines
from tracker.messages import AlarmCommand, BurnCommand, Command, ObservationMessage, PlanBurn, Retract

_decode_observation = msgspec.json.Decoder(ObservationMessage).decode
_decode_fields = msgspec.json.Decoder(dict[str, Any]).decode
_decode_array = msgspec.json.Decoder(list[msgspec.Raw]).decode
_JSON_ERRORS = (msgspec.DecodeError, RecursionError)
_OBJECT_START = re.compile(r"\s*+(?:\[\s*+)?\{\s*+[\"'}]|\[\s*+\]\s*+\Z")
_INDENTED_OBJECT = re.compile(r"\s*\{[ \t]*\n")
_CHANGES_MEANING = re.compile(r"(?:^|_)units?$|^time_?(?:system|scale|zone)$")
_MOST_KEYS = 100


class _Loose(msgspec.Struct, forbid_unknown_fields=True):
    """An observation before its spelling is put right. A null sigma is refused, since encoders write NaN so."""

    type: str
    stations: list[str]
    time: str
    value: float
    satellite: str | None = None
    sigma: float | msgspec.UnsetType = msgspec.UNSET
    modulus: float | None = None


def is_json(text: str) -> bool:
    """Whether one of the first lines opens a JSON object. The very first may be a title, or cut by `tail`."""
    return any(
        _OBJECT_START.match(text[:65536], line.start()) for line in islice(re.finditer(r"(?m)^.", text[:65536]), 20)
    )


def read_json(text: str, conventions: Conventions, skips: Skips) -> Reading:
    """Everything that passes the intake's checks; the rest goes to `skips`."""
    reading = Reading()
    append, check = reading.observations.append, conventions.intake.observation
    for place, item in _items(text, skips):
        if not item:
            continue
        try:
            append(check(_decode_observation(item)))
        except (InputError, *_JSON_ERRORS):
            for part in _parts(item):
                try:
                    _read_loosely(part, conventions, reading, skips)
                except (InputError, *_JSON_ERRORS) as error:
                    skips.add(place, _explain(error, part))
    reading.schedules = schedules(reading.commands, conventions.leap_seconds)
    return reading


def json_text(messages: Iterable[ObservationMessage | Command]) -> str:
    """One line for each."""
    return msgspec.json.Encoder().encode_lines(messages).decode()


def _items(text: str, skips: Skips) -> Iterator[tuple[int, str | msgspec.Raw]]:
    whole = "[" + re.sub(r"\n\}\s*\{", "},{", text) + "]" if _INDENTED_OBJECT.match(text) else text  # as jq prints
    # Splitting an array costs memory for each item, so one of millions of bare numbers is left to fail as a line.
    if whole[:MAX_LINE_LENGTH].lstrip().startswith("[") and whole.count(",") <= len(whole) / 8:
        try:
            items = _decode_array(whole)
        except _JSON_ERRORS:
            pass
        else:
            skips.unit = "item"
            return enumerate(items, 1)
    return enumerate(split_lines(text), 1)


def _parts(item: str | msgspec.Raw) -> list[str] | list[msgspec.Raw]:
    """The objects on a line: none for a blank or a comment, several for an array."""
    line = (item if isinstance(item, str) else bytes(item).decode()).strip().removesuffix(",")
    if line in ("", "[", "]") or line.startswith(("#", "//")):
        return []
    try:
        return _decode_array(line)
    except _JSON_ERRORS:
        return [line]


def _read_loosely(part: str | msgspec.Raw, conventions: Conventions, reading: Reading, skips: Skips) -> None:
    written = _decode_fields(part)
    fields = {snake_case(key): value for key, value in written.items()}
    if len(fields) < len(written):
        raise InputError("a field is given twice")
    if "kind" in fields:
        raise InputError("this is a product, not an observation")
    if "command" in fields:
        command = msgspec.convert(fields, Command, strict=False)
        if isinstance(command, Retract):
            reading.retractions.append((len(reading.observations), checked_retraction(command, conventions)))
        elif isinstance(command, AlarmCommand):
            conventions.intake.check_command(command)
            reading.alarm_commands.append(command)
        else:
            reading.commands.append(_checked_burn(command, conventions))
        return
    extra = _extra_keys(tuple(fields))
    loose = msgspec.convert({key: fields[key] for key in fields if key not in extra}, _Loose, strict=False)
    sigma = None if loose.sigma is msgspec.UNSET else loose.sigma
    reading.observations.append(
        conventions.observation(
            loose.satellite or "", loose.type, loose.stations, loose.time, loose.value, sigma, loose.modulus or 0.0
        )
    )
    skips.add_unused(extra)


def _checked_burn(command: BurnCommand, conventions: Conventions) -> BurnCommand:
    """A time that a daemon takes is left as it is written, so that it knows a repeat of what it was sent directly."""
    command.satellite = conventions.name("source", command.satellite)
    try:
        conventions.intake.check_command(command)
    except InputError:
        if isinstance(command, PlanBurn):
            command.start = iso_8601(command.start.strip())
        conventions.intake.check_command(command)
    return command


@lru_cache(maxsize=64)
def _extra_keys(keys: tuple[str, ...]) -> tuple[str, ...]:
    """Those that can be passed over: not a missing field misspelt, nor one that would change the others' meaning."""
    missing = [name for name in _Loose.__struct_fields__ if name not in keys]
    unknown = (key for key in keys[:_MOST_KEYS] if key not in _Loose.__struct_fields__)
    return tuple(
        key
        for key in unknown
        if not (_CHANGES_MEANING.search(key) or any(name in key for name in missing) or suggestion(key, missing))
    )


def _explain(error: Exception, part: str | msgspec.Raw) -> str:
    if isinstance(part, str) and (word := re.search(r":\s?-?(NaN|Infinity)", part)):
        return f"{word[1]} is not a number"
    if isinstance(error, RecursionError):
        return "nested too deeply"
    unknown = re.match(r"Object contains unknown field `(.*)`", str(error))
    if not unknown:
        return str(error)
    text = part if isinstance(part, str) else bytes(part).decode()
    meant = next((kind for kind in get_args(Command) if f'"{kind.__struct_config__.tag}"' in text), _Loose)
    return str(error) + suggestion(unknown[1], meant.__struct_fields__)
