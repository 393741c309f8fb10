"""Errors of stations and links, from the short form that the command line takes."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.config.base import composed
from tracker.config.error_kinds import KINDS, MEMORY_KEY
from tracker.config.errors import LinkSettings, StatedErrors, check_errors
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import STATION_ERRORS
from tracker.measurements.sizes import check_size
from tracker.measurements.type_definition import TypeDefinition
from tracker.studies.scenario_text import number

ALL_STATIONS = "all"


def with_errors(config: Config, texts: Sequence[str], links: Sequence[Link]) -> Config:
    """The configuration as if it stated these too, such as `LUX,correlated,1e-9,3600` or `range,daily,0.5`.

    Each overrides what is configured of its kind. Among them, one for a station or a link overrides a broader one.
    """
    stations = list(dict.fromkeys(name for link in links for name in link.clock_signs))
    broad: dict[str, TypeDefinition] = {ALL_STATIONS: STATION_ERRORS} if stations else {}
    broad |= {link.type: link.definition for link in links}
    types = broad.copy()
    types.update((name, STATION_ERRORS) for name in stations)
    types.update((link.name, link.definition) for link in links)
    parsed = []
    for text in texts:
        try:
            who, errors = _parsed(text, types)
            if who in broad and who in stations:
                raise InputError(f"{who} is also a station's name; state this error in the configuration")
        except (InputError, ValueError) as error:
            raise InputError(f"error {text!r}: {error}") from None
        parsed.append((who, errors))
    for who, errors in sorted(parsed, key=lambda pair: pair[0] not in broad):
        if who == ALL_STATIONS or who in stations:
            config = _for_stations(config, [who] if who in stations else stations, errors)
        else:
            config = _for_links(config, [link.name for link in links if who in (link.type, link.name)], errors)
    return config


def _parsed(text: str, types: dict[str, TypeDefinition]) -> tuple[str, StatedErrors]:
    if text.count(",") not in (2, 3):
        raise InputError("the form is WHO,KIND,SIZE[,MEMORY_S]")
    who, kind, size, *memory = (field.strip() for field in composed(text).split(","))
    if who not in types:
        raise InputError(
            f"WHO must be one of {', '.join(types)}; a station's errors enter only its delays and three-way ranges"
        )
    if kind not in KINDS:
        raise InputError(f"KIND must be one of {', '.join(KINDS)}")
    if memory and KINDS[kind].memory_s is not None:
        raise InputError(f"a {kind} error takes no memory")
    errors = {kind: number(size)} | ({MEMORY_KEY: number(memory[0])} if memory else {})
    if errors[kind] < 0:
        raise InputError("a size cannot be negative")
    check_size(errors[kind], types[who])
    check_errors(errors)
    return who, errors


def _for_stations(config: Config, names: Sequence[str], errors: StatedErrors) -> Config:
    changed = {name: replace(config.stations[name], errors=config.stations[name].errors | errors) for name in names}
    return replace(config, stations=config.stations | changed)


def _for_links(config: Config, names: Sequence[str], errors: StatedErrors) -> Config:
    """They go in each satellite's table for the link itself, which overrides all others."""
    satellites = {}
    for satellite, own in config.satellites.items():
        tables = {name: own.links.get(name, LinkSettings()) for name in names}
        changed = {name: replace(table, errors=table.errors | errors) for name, table in tables.items()}
        satellites[satellite] = replace(own, links=own.links | changed)
    return replace(config, satellites=satellites)
