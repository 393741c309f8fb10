"""CCSDS Orbit Mean-Elements Messages (502.0-B-3, section 4) in KVN and XML, and the catalogues' JSON and CSV."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import msgspec

from tracker.astro.mean_elements import Identity, MeanElements
from tracker.astro.timescales import DAY_S, LeapSeconds
from tracker.astro.tle import SGP4_TYPES
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import entries, instant, message_kind
from tracker.formats.conventions import number, snake_case
from tracker.formats.csv_tables import Header, check_width, cut_last_row, find_header, rows
from tracker.formats.element_sets.listed import Listed
from tracker.formats.observations.spreadsheet_numbers import decimal_marks, spreadsheet_number
from tracker.formats.text import about, one_line, split_lines

Fields = dict[str, str]
Record = tuple[str, Fields]
"""Where in the file a message is, and its values by keyword."""

ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_UNITS = {"MEAN_MOTION": "rev/day", "ECCENTRICITY": "n/a", **dict.fromkeys(ANGLES, "deg"), "BSTAR": "1/er"}
_REQUIRED = ("EPOCH", "MEAN_MOTION", "ECCENTRICITY", *ANGLES)
_LIMITS = {"MEAN_MOTION": (0.01, 20), "ECCENTRICITY": (0, 0.9999999), "INCLINATION": (0, 180), "BSTAR": (-1e3, 1e3)}
_ALLOWED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
}
_IMPLIED = {key: values[0] for key, values in _ALLOWED.items()} | {"TIME_SYSTEM": "UTC"}
"""CelesTrak leaves these out of its JSON and CSV."""
_KEYS = {*_REQUIRED, *_IMPLIED, "BSTAR", "OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID", "EPHEMERIS_TYPE"}


def omm_listing(records: Iterator[Record], leap_seconds: LeapSeconds) -> Iterator[Listed]:
    for place, fields in records:
        with about(place):
            identity = _identity(fields)
        yield Listed(place, identity, partial(_elements, fields, leap_seconds))


def ccsds_records(text: str) -> Iterator[Record]:
    """The OMMs in KVN or XML. Raises InputError."""
    records: list[Record] = []
    kind, last_line = None, text.count("\n") + 1
    for entry in entries(text):
        if begun := message_kind(entry):
            kind = begun
            records += [(f"line {entry.line}", {})] * (kind == "OMM")
        elif kind == "OMM" and entry.key in _KEYS:
            if entry.key in records[-1][1]:
                raise InputError(f"line {entry.line}: {entry.key} is given twice")
            if entry.line == last_line and entry.key in _REQUIRED and text[-1].isdigit():
                raise InputError(f"line {entry.line}: the file ends in {entry.key}; is it cut short?")
            records[-1][1][entry.key] = entry.value
    yield from records


def json_records(text: str) -> Iterator[Record]:
    """An array of objects, one object, or one on each line. Raises InputError."""
    try:
        try:
            content = msgspec.json.decode(text)
        except msgspec.DecodeError:
            if text.lstrip().startswith("["):
                raise
            content = msgspec.json.Decoder().decode_lines(text)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"not valid JSON: {one_line(error)}") from None
    for k, item in enumerate(content if isinstance(content, list) else [content], 1):
        if not isinstance(item, dict):
            raise InputError(f"item {k} is not an object with an OMM's keywords")
        given = {key: str(value).strip() for name, value in item.items() if (key := _key(name)) and value is not None}
        yield f"item {k}", _IMPLIED | given


def csv_header(lines: list[str]) -> Header | None:
    header = find_header(lines, _key, _REQUIRED)
    return header if len(header.columns.keys() & _REQUIRED) > len(_REQUIRED) / 2 else None


def csv_records(text: str, header: Header) -> Iterator[Record]:
    """Raises InputError."""
    lines = split_lines(text)
    if doubt := cut_last_row(lines, header, _REQUIRED):
        raise InputError(f"line {len(lines)}: {doubt}")
    table = [(line, cells) for line, cells in rows(lines, header) if cells != header.cells]
    numeric = {key: place for key, place in header.columns.items() if key in _UNITS}
    marks = decimal_marks(cells[k] for _, cells in table for k in numeric.values() if k < len(cells))
    for line, cells in table:
        with about(f"line {line}"):
            check_width(cells, header)
            fields = {key: cells[place] for key, place in header.columns.items() if cells[place]}
        for key in numeric.keys() & fields:
            # What is no number stays as it is written, and is refused only if this object is the wanted one.
            with suppress(InputError):
                fields[key] = repr(spreadsheet_number(fields[key], marks, key))
        yield f"line {line}", _IMPLIED | fields


def _key(heading: str) -> str | None:
    key = snake_case(heading[:40]).upper()
    return key if key in _KEYS else None


def _identity(fields: Fields) -> Identity:
    name, object_id, catalogue = (fields.get(key, "") for key in ("OBJECT_NAME", "OBJECT_ID", "NORAD_CAT_ID"))
    whole = re.fullmatch(r"\+?([0-9]{0,9})(?:\.0+)?", catalogue)
    if not whole:
        raise InputError(f"NORAD_CAT_ID {catalogue[:20]!r} is not a catalogue number")
    designator = re.fullmatch(r"\d{4}-\d{3}[A-Z]{1,3}", object_id.upper())
    return Identity(name[:70] or None, designator[0] if designator else None, int(whole[1] or 0) or None)


def _elements(fields: Fields, leap_seconds: LeapSeconds) -> MeanElements:
    for key, allowed in _ALLOWED.items():
        if (value := fields.get(key, "").upper()) not in allowed:
            raise InputError(f"{key} is {value[:40] or 'missing'}, and only an OMM with {allowed[0]} can be read")
    if (kind := fields.get("EPHEMERIS_TYPE", "").removesuffix(".0")) not in SGP4_TYPES:
        raise InputError(f"EPHEMERIS_TYPE is {kind[:20]}, so the elements are not SGP4's")
    if missing := [key for key in _REQUIRED if not fields.get(key)]:
        raise InputError(f"{missing[0]} is missing")
    values = {key: _value(key, fields.get(key) or "0") for key in _UNITS}
    inclination_rad, node_rad, perigee_rad, anomaly_rad = (math.radians(values[key]) for key in ANGLES)
    return MeanElements(
        instant(fields["EPOCH"], fields, leap_seconds),
        values["MEAN_MOTION"] * math.tau / DAY_S,
        values["ECCENTRICITY"],
        inclination_rad,
        node_rad,
        perigee_rad,
        anomaly_rad,
        values["BSTAR"],
    )


def _value(key: str, written: str) -> float:
    text, _, unit = written.partition("[")
    if unit and unit.rstrip("]").strip().lower() != _UNITS[key]:
        raise InputError(f"{key} is in [{unit[:20]}, but must be in [{_UNITS[key]}]")
    value, (least, most) = number(text.strip(), key), _LIMITS.get(key, (-360, 360))
    if not least <= value <= most:
        raise InputError(f"{key} is {value:g}, outside {least:g} to {most:g}")
    return value
