"""Each neighbour's file, whose form is told by its content."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from tracker.astro.mean_elements import Identity
from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import is_ccsds
from tracker.formats.conventions import Conventions
from tracker.formats.element_sets.listed import Entry, is_called, newest_set, of_object
from tracker.formats.element_sets.reader import element_sets, has_element_sets
from tracker.formats.neighbours.elements import elements_orbit
from tracker.formats.neighbours.ephemeris import creation_s, ephemeris_orbit, identified_segments
from tracker.formats.text import about, read_text
from tracker.monitoring.approach.given import FileOrbit, Given, GivenOrbit


def read_neighbours(config: Config, sky: Sky, names: Iterable[str] | None = None) -> dict[str, Given]:
    """Those neighbours, or all. A file that lists several is read once, and a bad one spoils no other."""
    by_file, found = defaultdict[str, list[str]](list), dict[str, Given]()
    for name in config.neighbours if names is None else names:
        by_file[config.neighbours[name].file].append(name)
    conventions = Conventions(config, sky.leap_seconds)
    for file, sharing in by_file.items():
        try:
            orbit_of = _opened(Path(file), conventions, sky)
        except InputError as error:
            found |= dict.fromkeys(sharing, Given(fault=str(error)))
            continue
        for name in sharing:
            try:
                with about(file):
                    found[name] = Given(GivenOrbit.of(orbit_of(name), config.neighbours[name], sky))
            except InputError as error:
                found[name] = Given(fault=str(error))
    return found


def _opened(path: Path, conventions: Conventions, sky: Sky) -> Callable[[str], FileOrbit]:
    text, chosen = read_text(path), partial(_chosen, conventions.config)
    with about(path):
        if not text.strip():
            raise InputError("it is empty")
        if has_element_sets(text):
            sets = element_sets(text, sky.leap_seconds)
            return lambda name: elements_orbit(newest_set(chosen(name, sets), Identity(), name), sky.leap_seconds)
        if not is_ccsds(text):
            raise InputError("not an OEM, a TLE, or an OMM in KVN, XML, JSON or CSV")
        segments, created_s = identified_segments(text), creation_s(text, sky.leap_seconds)
        return lambda name: ephemeris_orbit(_chosen(conventions.config, name, segments), created_s, conventions, sky)


def _chosen(config: Config, name: str, listing: Sequence[Entry]) -> list[Entry]:
    """Screening the wrong object would call the right one safe, so a file's only object is not taken on trust."""
    settings = config.neighbours[name]
    wanted = Identity(settings.object_name or name, settings.object_id, settings.catalogue_number)
    chosen = of_object(listing, wanted, name)
    found = chosen[-1].identity
    if settings.object_name and found.name and not (_is_same(found, wanted) or is_called(found, name)):
        raise InputError(f"it is of {found}, not of {settings.object_name}")
    for satellite, own in config.satellites.items():
        if _is_same(found, Identity(own.object_name or satellite, own.object_id, own.catalogue_number)):
            raise InputError(f"it is of {found}, which is tracked here as {satellite}")
    return chosen


def _is_same(found: Identity, known: Identity) -> bool:
    """By the surest identifier that both have."""
    for one, other in ((found.catalogue_number, known.catalogue_number), (found.object_id, known.object_id)):
        if one and other:
            return one == other
    return is_called(found, known.name)
