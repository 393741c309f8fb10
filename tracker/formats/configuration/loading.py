"""Reading the configuration file."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec.inspect import type_info
from msgspec.structs import replace

from tracker.astro.timescales import LeapSeconds
from tracker.astro.tle import check_tle, tle_identity
from tracker.astro.written_times import iso_8601
from tracker.config.network import Calibrator, Satellite
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.ccsds.first_guess import ccsds_initial
from tracker.formats.ccsds.syntax import is_ccsds
from tracker.formats.configuration.links import check_link_settings
from tracker.formats.configuration.tables import (
    check_names,
    convert,
    join,
    suggestion,
    with_absolute_paths,
    with_composed_keys,
)
from tracker.formats.conventions import Conventions
from tracker.formats.element_sets.first_guess import element_set_initial
from tracker.formats.element_sets.reader import has_element_sets
from tracker.formats.names import fold, spellings
from tracker.formats.reference_orbit import read_reference
from tracker.formats.text import MAX_NESTING, MIB, about, one_line, read_text
from tracker.messages import PlanBurn
from tracker.tracking.inbox.intake import Intake

MAX_CONFIG_SIZE = 8 * MIB
_FOR_TRACKING = set(Satellite.__struct_fields__) - set(Calibrator.__struct_fields__)


def load_config(path: Path, warn: Callable[[str], None] = lambda _: None) -> Config:
    """The checked settings, with absolute paths and each `initial.file` replaced by its state. Raises InputError.

    Whoever tracks by them gives `warn`, which is told of what such a file holds in vain.
    """
    text = read_text(path, MAX_CONFIG_SIZE, unicode_only=True)
    with about(path):
        schema, folder = type_info(Config), path.absolute().parent
        config: Config = with_absolute_paths(_converted(_parse(text), warn), schema, folder)
        config = replace(config, service=config.service.located_in(folder))
        with about("tables.leap_seconds"):
            leap_seconds = LeapSeconds.load(config.tables.leap_seconds)
        timed = {name: _with_iso_times(name, each, leap_seconds) for name, each in config.satellites.items()}
        config = replace(config, satellites=timed)
        _check_aliases(config)
        check_link_settings(config)
        conventions = Conventions(config, leap_seconds)
        for name, satellite in config.satellites.items():
            _check_satellite(name, satellite, conventions.intake)
        satellites = {name: _with_state(name, folder, conventions, warn) for name in config.satellites}
        return with_references(replace(config, satellites=satellites), leap_seconds)


def with_references(config: Config, leap_seconds: LeapSeconds) -> Config:
    """With the calibrators' orbits as their files now stand."""
    conventions = Conventions(config, leap_seconds)
    return replace(config, references={name: read_reference(name, conventions) for name in config.calibrators})


def _parse(text: str) -> dict[str, Any]:
    too_deep = InputError(f"nested deeper than the limit of {MAX_NESTING}")
    # tomllib's time grows with the square of the number of parts in a dotted key.
    part = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
    if re.search(rf"(?m)(?:^|[\[{{,])(?:{part}){{{MAX_NESTING}}}", text):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        shown = f": {line[:80]!r}" if line else ""
        if line.startswith("[") and '"' not in line and re.search(r"\w \w|[^ -~]|['()+]", line.partition("]")[0]):
            shown += '; a name with a space, an accent or a sign needs quotes, as in [satellites."ASTRA 1N"]'
        raise InputError(f"not valid TOML: {one_line(error)}{shown}") from None


def _converted(tables: dict[str, Any], warn: Callable[[str], None]) -> Config:
    """With the calibrators apart from the satellites that are tracked."""
    for key in tables.keys() & {"calibrators", "references"}:
        raise InputError(f"{key}: unknown key; a calibrator is a satellite with a [satellites.NAME.reference]")
    satellites, calibrators = tables.get("satellites"), {}
    if isinstance(satellites, dict):
        tables["satellites"] = satellites = with_composed_keys(satellites, "satellites")
        check_names(satellites, "satellites")
        for table in satellites.values():
            match table:
                case {"initial": {"tle": [str(), str(), str(), *_] as lines}}:  # as catalogues print it, with a name
                    table["initial"]["tle"] = "\n".join(map(str, lines))
        for name in [name for name, table in satellites.items() if isinstance(table, dict) and "reference" in table]:
            key, table = join("satellites", name), satellites.pop(name)
            if unused := [each for each in table if each in _FOR_TRACKING]:
                warn(f"{key} has a reference, so it is not tracked, and {', '.join(unused)} will not be used")
            used = {each: value for each, value in table.items() if each not in unused}
            calibrators[name] = convert(used, type_info(Calibrator), key)
        if calibrators and not satellites:
            raise InputError("satellites: every one has a reference, so there is none to track")
    config: Config = convert(tables, type_info(Config))
    return replace(config, calibrators=calibrators)


def _with_iso_times(name: str, satellite: Satellite, leap_seconds: LeapSeconds) -> Satellite:
    def checked(text: str, key: str) -> str:
        with about(f"{join('satellites', name)}.{key}"):
            try:
                leap_seconds.parse(text)
            except InputError:
                leap_seconds.parse(text := iso_8601(text))
        return text

    initial = satellite.initial
    if initial.time is not None:
        initial = replace(initial, time=checked(initial.time, "initial.time"))
    burns = (replace(burn, start=checked(burn.start, f"burns[{k}]")) for k, burn in enumerate(satellite.burns))
    return replace(satellite, initial=initial, burns=tuple(burns))


def _check_satellite(name: str, satellite: Satellite, intake: Intake) -> None:
    key = join("satellites", name)
    if lines := satellite.initial.tle_lines:
        with about(f"{key}.initial.tle"):
            check_tle(*lines[-2:])
            number = tle_identity("", lines[-2]).catalogue_number
            if number and satellite.catalogue_number not in (None, number):
                raise InputError(f"the TLE is of object {number}, but catalogue_number is {satellite.catalogue_number}")
    ids: set[str] = set()
    for k, burn in enumerate(satellite.burns):
        with about(f"{key}.burns[{k}]"):
            intake.check_command(
                PlanBurn(name, burn.id, burn.start, burn.duration_s, burn.delta_v_rtn_m_s, burn.thruster)
            )
            if burn.id in ids:
                raise InputError(f"the id {burn.id!r} is used twice")
        ids.add(burn.id)


def _check_aliases(config: Config) -> None:
    names = [*config.stations, *config.satellites, *config.calibrators]
    meanings = {spelling: name for name in names for spelling in spellings(name)}
    for alias, name in config.files.aliases.items():
        key = join("files.aliases", alias)
        if name not in names:
            raise InputError(f"{key}: {name} is not a station or a satellite{suggestion(name, names)}")
        if not fold(alias) or meanings.setdefault(fold(alias), name) != name:
            raise InputError(f"{key}: this name already means {meanings.get(fold(alias), 'no station')}")


def _with_state(name: str, folder: Path, conventions: Conventions, warn: Callable[[str], None]) -> Satellite:
    satellite = conventions.config.satellites[name]
    if satellite.initial.file is None:
        return satellite
    path = folder / satellite.initial.file
    with about(f"{join('satellites', name)}.initial.file"):
        text = read_text(path)
        with about(path):
            if has_element_sets(text):
                initial = element_set_initial(text, name, satellite, conventions.leap_seconds)
            elif is_ccsds(text):
                initial = ccsds_initial(text, name, satellite.initial, conventions, lambda it: warn(f"{path}: {it}"))
            else:
                raise InputError("not a CCSDS OPM or OEM, a TLE, or an OMM in KVN, XML, JSON or CSV")
    return replace(satellite, initial=initial)
