"""Checking what the configuration says of links and stations: their names, and that sizes are in the right unit."""

from collections.abc import Collection

from tracker.config.error_kinds import MEMORY_KEY
from tracker.config.errors import LinkSettings, StatedErrors
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.tables import join, suggestion
from tracker.formats.text import about
from tracker.measurements.observation import UNITS, Link
from tracker.measurements.sizes import check_size
from tracker.messages import ObservationType


def check_link_settings(config: Config) -> None:
    """Raises InputError, with the full key."""
    for name in config.files.link_sigmas:
        with about(join("files.link_sigmas", name)):
            _link(name, config.stations)
    for name, station in config.stations.items():
        _check_errors(join("stations", name), station.errors, "delay")
    own = {f"{join('satellites', name)}.links": satellite.links for name, satellite in config.satellites.items()}
    for place, tables in {"links": config.links, **own}.items():
        for name, table in tables.items():
            with about(key := join(place, name)):
                kind = _type_of_table(name, config.stations)
            _check_table(key, table, kind)


def _type_of_table(name: str, stations: Collection[str]) -> ObservationType:
    if name in stations and name not in UNITS:
        raise InputError(f"{name} is a station, not a link; state its errors under [{join('stations', name)}]")
    if ":" not in name:
        return _type(name)
    link = _link(name, stations)
    if len(set(link.stations)) < len(link.stations):
        raise InputError("a delay needs two different stations")
    return link.type


def _link(name: str, stations: Collection[str]) -> Link:
    first, *ends = name.split(":")
    link = Link(_type(first), tuple(ends))
    if len(ends) != 1 + (link.type == "delay"):
        raise InputError("a link is written like range:STATION or delay:FIRST:SECOND")
    for station in ends:
        if station not in stations:
            raise InputError(f"unknown station {station[:70]!r}{suggestion(station, stations)}")
    return link


def _type(name: str) -> ObservationType:
    for kind in UNITS:
        if kind == name:
            return kind
    raise InputError(f"unknown type {name[:70]!r}" + (suggestion(name, UNITS) or f"; the types are {', '.join(UNITS)}"))


def _check_table(key: str, table: LinkSettings, kind: ObservationType) -> None:
    for name, size in (("bias", table.bias), ("bias_sigma", table.bias_sigma)):
        with about(f"{key}.{name}"):
            check_size(size or 0.0, kind)
    _check_errors(key, table.errors, kind)


def _check_errors(key: str, errors: StatedErrors, kind: ObservationType) -> None:
    for name, size in errors.items():
        if name != MEMORY_KEY:
            with about(f"{key}.errors.{name}"):
                check_size(size, kind)
