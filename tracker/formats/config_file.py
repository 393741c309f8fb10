"""Reading the configuration file."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec.inspect import type_info
from msgspec.structs import replace

from tracker.astro.timescales import LeapSeconds
from tracker.config.network import Satellite
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.settings import absolute, convert, join, with_absolute_paths
from tracker.formats.text import MAX_NESTING, MIB, one_line, read_text
from tracker.messages import PlanBurn
from tracker.tracking.intake import Intake

MAX_CONFIG_SIZE = 8 * MIB


def load_config(path: Path) -> Config:
    """The checked settings, with absolute paths and each `initial.file` replaced by its state. Raises InputError."""
    text = read_text(path, MAX_CONFIG_SIZE)
    with _about(str(path)):
        schema, folder = type_info(Config), path.absolute().parent
        config: Config = with_absolute_paths(convert(_parse(text), schema), schema, folder)
        config = _with_core_paths(config, folder)
        with _about("tables.leap_seconds"):
            leap_seconds = LeapSeconds.load(config.tables.leap_seconds)
        intake = Intake(config, leap_seconds)
        for name, satellite in config.satellites.items():
            _check_satellite(name, satellite, intake, leap_seconds)
        return config


@contextmanager
def _about(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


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
        raise InputError(f"not valid TOML: {one_line(error)}" + (f": {one_line(line, 80)}" if line else "")) from None


def _with_core_paths(config: Config, folder: Path) -> Config:
    tables = {
        key: absolute(path, folder) for key in config.tables.__struct_fields__ if (path := getattr(config.tables, key))
    }
    service = replace(config.service, state_dir=absolute(config.service.state_dir, folder))
    return replace(config, tables=replace(config.tables, **tables), service=service)


def _check_satellite(name: str, satellite: Satellite, intake: Intake, leap_seconds: LeapSeconds) -> None:
    key = join("satellites", name)
    if satellite.initial.time is not None:
        with _about(f"{key}.initial.time"):
            leap_seconds.parse(satellite.initial.time)
    ids: set[str] = set()
    for k, burn in enumerate(satellite.burns):
        with _about(f"{key}.burns[{k}]"):
            intake.check_command(PlanBurn(name, burn.id, burn.start, burn.duration_s, burn.delta_v_rtn_m_s))
            if burn.id in ids:
                raise InputError(f"the id {burn.id!r} is used twice")
        ids.add(burn.id)
