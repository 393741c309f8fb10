"""A plan's candidate stations, from the short forms that the command line takes."""

from collections.abc import Sequence

import msgspec

from tracker.config.base import Name, composed
from tracker.config.network import Station
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.studies.scenario_text import number


def candidates(texts: Sequence[str], config: Config) -> dict[str, Station]:
    """From the name of a configured station, or a new name with its place."""
    found: dict[str, Station] = {}
    for text in texts:
        name, *place = (field.strip() for field in composed(text).split(","))
        if name in found or (place and name in config.stations):
            raise InputError(f"candidate {text!r}: the name {name} is taken")
        if name in config.stations:
            found[name] = config.stations[name]
        elif len(place) in (2, 3):
            found[name] = _new_station(name, [number(field) for field in place])
        else:
            raise InputError(f"candidate {text!r} is neither a configured station nor NAME,LATITUDE,LONGITUDE[,HEIGHT]")
    return found


def _new_station(name: str, place: Sequence[float]) -> Station:
    try:
        msgspec.convert(name, Name)
    except msgspec.ValidationError:
        raise InputError(
            f"candidate name {name[:70]!r} must be up to 64 letters, digits, spaces or any of _.+-'()"
        ) from None
    fields = dict(zip(("latitude_deg", "longitude_deg", "height_m"), (*place, 0.0), strict=False))
    try:
        return msgspec.convert(fields, Station)
    except msgspec.ValidationError as error:
        raise InputError(f"candidate {name}: {error}") from None
