"""Checking what the configuration says of links and stations: their names, and that sizes are in the right unit."""

from collections.abc import Collection

from tracker.config.error_kinds import MEMORY_KEY
from tracker.config.errors import LinkSettings, StatedErrors
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.tables import join, suggestion
from tracker.formats.text import about
from tracker.measurements.carriers import Carriers, frequency_keys
from tracker.measurements.observation import Link, UnknownTypeError
from tracker.measurements.observation_types import RANGE, STATION_ERRORS, TYPES
from tracker.measurements.sizes import check_size
from tracker.measurements.type_definition import TypeDefinition


def check_link_settings(config: Config) -> None:
    """Raises InputError, with the full key."""
    for name in config.files.link_sigmas:
        with about(join("files.link_sigmas", name)):
            _check_stations(_parsed(name), config.stations)
    for name, station in config.stations.items():
        _check_errors(join("stations", name), station.errors, STATION_ERRORS)
    observed = *config.satellites, *config.calibrators
    own = {f"{join('satellites', name)}.links": config.observed(name).links for name in observed}
    for place, tables in {"links": config.links, **own}.items():
        for name, table in tables.items():
            with about(key := join(place, name)):
                kind = _type_of_table(name, config.stations)
            _check_table(key, table, kind)
            _check_carriers(key, table, kind, has_map=config.corrections.ionex is not None)
    if config.corrections.ionex is not None:
        _check_ionosphere(config, observed)


def _check_carriers(key: str, table: LinkSettings, kind: TypeDefinition, *, has_map: bool) -> None:
    needed = frequency_keys(kind)
    for name in (name for name in Carriers._fields if getattr(table, name)):
        if not needed:
            raise InputError(f"{key}.{name}: the ionosphere is corrected in ranges and delays only")
        if name not in (*needed, "ionosphere"):
            raise InputError(f"{key}.{name}: a link of this type takes {needed[0]} alone")
        if not has_map and getattr(table, name) != "removed":
            raise InputError(f"{key}.{name}: it is of no use without a map; name an IONEX file in corrections.ionex")


def _check_ionosphere(config: Config, observed: Collection[str]) -> None:
    for name, plugin in config.plugins.items():
        if (plugin.use or name) == "ionosphere":
            raise InputError(f"{join('plugins', name)}: corrections.ionex would correct the ionosphere a second time")
    stated = [
        Carriers.of(config, satellite, Link.parse(name))
        for satellite in observed
        for name in (*config.links, *config.observed(satellite).links)
    ]
    if not any(each.uplink_hz or each.downlink_hz for each in stated):
        raise InputError("corrections.ionex: no link has its frequencies; give uplink_hz and downlink_hz under [links]")


def _type_of_table(name: str, stations: Collection[str]) -> TypeDefinition:
    if name in stations and name not in TYPES:
        raise InputError(f"{name} is a station, not a link; state its errors under [{join('stations', name)}]")
    link = _parsed(name)
    if link.stations:
        _check_stations(link, stations)
    if link.repeated_station:
        raise InputError(link.definition.needs_different_stations)
    return link.definition


def _parsed(name: str) -> Link:
    try:
        return Link.parse(name)
    except UnknownTypeError as error:
        hint = suggestion(error.text, TYPES) or f"; the types are {', '.join(TYPES)}"
        raise InputError(f"{error}{hint}") from None


def _check_stations(link: Link, stations: Collection[str]) -> None:
    if not link.fills_roles:
        forms = [RANGE.form, *(kind.form for kind in TYPES.values() if len(kind.roles) > 1)]
        raise InputError(f"a link is written like {' or '.join(forms)}")
    for station in link.stations:
        if station not in stations:
            raise InputError(f"unknown station {station[:70]!r}{suggestion(station, stations)}")


def _check_table(key: str, table: LinkSettings, kind: TypeDefinition) -> None:
    for name, size in (("bias", table.bias), ("bias_sigma", table.bias_sigma)):
        with about(f"{key}.{name}"):
            check_size(size or 0.0, kind)
    _check_errors(key, table.errors, kind)


def _check_errors(key: str, errors: StatedErrors, kind: TypeDefinition) -> None:
    for name, size in errors.items():
        if name != MEMORY_KEY:
            with about(f"{key}.errors.{name}"):
                check_size(size, kind)
