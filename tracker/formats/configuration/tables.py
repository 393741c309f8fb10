"""From parsed TOML to typed settings, with each fault told by its full key.

msgspec does the checking, but its errors hide the names of stations and satellites. Converting each table after
the ones inside it keeps the key in hand.
"""

import datetime
import difflib
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect, structs

from tracker.config.base import NAME_PATTERN, PROPER_NAME_PATTERN, composed
from tracker.errors import InputError
from tracker.formats.names import spellings
from tracker.formats.text import MAX_NESTING, one_line

NAME_RULE = (
    "must be 1 to 64 letters, digits, single spaces or any of _.+-'(), start with a letter or digit, and not end with "
    "a space or an apostrophe"
)
_RULES = {
    PROPER_NAME_PATTERN: NAME_RULE,
    NAME_PATTERN: "must be 1 to 64 letters, digits or any of _.+-, in ASCII, and start with a letter or digit",
}

_IN_TOML_WORDS = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "a string",
    "`bool`": "true or false",
    "`object`": "a table",
    "`array`": "an array",
    "Object missing required field": "missing key",
    "Invalid enum value": "unknown value",
}


def convert(value: Any, schema: inspect.Type, key: str = "", depth: int = 0) -> Any:
    """The value with each table that the schema describes turned into its struct. Raises InputError."""
    if depth > MAX_NESTING:
        raise InputError(f"{one_line(key, 60)}: nested deeper than the limit of {MAX_NESTING}")
    schema = _bare(schema)
    if isinstance(value, dict):
        if isinstance(schema, inspect.StructType):
            return _table(value, schema, key, depth)
        inner = schema.value_type if isinstance(schema, inspect.DictType) else inspect.AnyType()
        if isinstance(schema, inspect.DictType):
            value = with_composed_keys(value, key)
            if _is_name(schema.key_type):
                check_names(value, key)
        return {name: convert(item, inner, join(key, name), depth + 1) for name, item in value.items()}
    if isinstance(value, list):
        inner = getattr(schema, "item_type", inspect.AnyType())
        return [convert(item, inner, f"{key}[{k}]", depth + 1) for k, item in enumerate(value)]
    return _scalar(value, schema, key)


def with_absolute_paths(value: Any, schema: inspect.Type, folder: Path) -> Any:
    """The converted settings with each `PathSetting` made absolute, those left at their default included."""
    if isinstance(value, str):
        return absolute(value, folder) if _is_path(schema) else value
    schema = _bare(schema)
    if isinstance(schema, inspect.StructType) and value is not None:
        fields = {f.name: with_absolute_paths(getattr(value, f.name), f.type, folder) for f in schema.fields}
        return structs.replace(value, **fields)
    if isinstance(schema, inspect.DictType) and value:
        return {name: with_absolute_paths(item, schema.value_type, folder) for name, item in value.items()}
    if isinstance(schema, inspect.CollectionType) and value:
        return type(value)(with_absolute_paths(item, schema.item_type, folder) for item in value)
    return value


def absolute(path: str, folder: Path) -> str:
    """A path as the configuration in `folder` means it."""
    return str(folder / path)


def join(key: str, name: str) -> str:
    """The full key as TOML would spell it."""
    part = name if re.fullmatch(r"[A-Za-z0-9_-]{1,70}", name) else f'"{one_line(name, 70)}"'
    return f"{key}.{part}" if key else part


def suggestion(word: str, known: Iterable[str]) -> str:
    """Such as `; did you mean height_m?`, or nothing."""
    by_lower = {name.lower(): name for name in known}
    word = word[:70].lower()
    close = [name for name in by_lower if word and name.startswith(f"{word}_")]
    close = close or difflib.get_close_matches(word, by_lower, n=1)
    return f"; did you mean {by_lower[close[0]]}?" if close else ""


def _table(table: dict[str, Any], schema: inspect.StructType, key: str, depth: int) -> Any:
    fields = {field.encode_name: field.type for field in schema.fields}
    for name in table:
        if name not in fields:
            hint = suggestion(name, fields) or f"; the keys here are {', '.join(fields)}"
            raise InputError(f"{join(key, name)}: unknown key{hint}")
    converted = {name: convert(item, fields[name], join(key, name), depth + 1) for name, item in table.items()}
    try:
        return msgspec.convert(converted, schema.cls)
    except msgspec.ValidationError as error:
        reason, _, place = str(error).partition(" - at `$")
        key = (key + place.rstrip("`")).lstrip(".")
        if "[...]" in key:
            key = key.replace("[...]", join(" ", _faulty_entry(converted, schema, place))[1:])
        raise InputError(f"{key}: {_in_toml_words(reason)}" if key else _in_toml_words(reason)) from None


def _faulty_entry(table: dict[str, Any], schema: inspect.StructType, place: str) -> str:
    """The name that msgspec shows as `[...]`."""
    name = place[1:].partition("[")[0]
    annotation = next(field.type for field in structs.fields(schema.cls) if field.encode_name == name)
    for entry, value in table[name].items():
        try:
            msgspec.convert({entry: value}, annotation)
        except msgspec.ValidationError:
            return str(entry)
    return "*"


def _scalar(value: Any, schema: inspect.Type, key: str) -> Any:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{key}: must be a finite number, not {value}")
    if isinstance(value, str):
        _check_readable(value, key)
    if isinstance(schema, inspect.LiteralType) and value not in schema.values:
        for choice in schema.values:
            if isinstance(value, str) and value.strip().lower() == str(choice).lower():
                return choice
        raise InputError(f"{key}: {one_line(repr(value), 70)} is not one of {', '.join(map(str, schema.values))}")
    return composed(value) if isinstance(value, str) and _is_name(schema) else value


def _check_readable(text: str, key: str) -> None:
    if "\ufffd" in text or "\0" in text:
        raise InputError(f"{key}: holds a character that cannot be read; save the file as UTF-8")


def _is_name(schema: inspect.Type) -> bool:
    return getattr(schema, "pattern", None) == PROPER_NAME_PATTERN


def check_names(names: Iterable[str], key: str) -> None:
    # Some file systems ignore case, and so do the readers of CSV and TDM files. CCSDS files hold no accents.
    seen: dict[str, str] = {}
    for name in names:
        _check_readable(name, join(key, name))
        if not re.match(PROPER_NAME_PATTERN, name):
            raise InputError(f"{join(key, name)}: a name {NAME_RULE}")
        for spelling in spellings(name):
            if (other := seen.setdefault(spelling, name)) != name:
                how = "letter case" if other.lower() == name.lower() else "accents or spacing, which files may lose"
                raise InputError(f"{join(key, name)}: differs from {other} only in {how}")


def with_composed_keys(table: dict[str, Any], key: str) -> dict[str, Any]:
    """Keys are names, or links that are made of them. Raises InputError."""
    result: dict[str, Any] = {}
    for name, item in table.items():
        if composed(name) in result:
            raise InputError(f"{join(key, composed(name))}: given twice, with its accents stored in two ways")
        result[composed(name)] = item
    return result


def _in_toml_words(reason: str) -> str:
    for pattern, rule in _RULES.items():
        if repr(pattern) in reason:
            return rule
    reason = reason.replace(" | null", "")
    for theirs, ours in _IN_TOML_WORDS.items():
        reason = reason.replace(theirs, ours)
    return one_line(reason.replace("Expected", "expected").replace("`", ""))


def _bare(schema: inspect.Type) -> inspect.Type:
    """Without annotations, and without the None of an optional setting."""
    if isinstance(schema, inspect.Metadata):
        return _bare(schema.type)
    if isinstance(schema, inspect.UnionType) and schema.includes_none and len(schema.types) == 2:
        return _bare(next(member for member in schema.types if not isinstance(member, inspect.NoneType)))
    return schema


def _is_path(schema: inspect.Type) -> bool:
    if isinstance(schema, inspect.UnionType):
        return any(map(_is_path, schema.types))
    return isinstance(schema, inspect.Metadata) and "path" in (schema.extra or {})
