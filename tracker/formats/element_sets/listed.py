"""An element set as a file lists it, and the choice of one among many."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from tracker.astro.mean_elements import ElementSet, Identity, MeanElements
from tracker.errors import InputError
from tracker.formats.names import fold
from tracker.formats.text import about, ascii_text

_MOST_SHOWN = 5


class Identified(Protocol):
    @property
    def identity(self) -> Identity: ...


Entry = TypeVar("Entry", bound=Identified)


class Listed(NamedTuple):
    place: str
    """Such as `line 4`."""
    identity: Identity
    elements: Callable[[], MeanElements]
    """Read only on demand, since a catalogue may hold other objects' sets that we could not use."""


def newest_set(listing: list[Listed], wanted: Identity, other_name: str) -> ElementSet:
    """The wanted object's set with the latest epoch; of equals, the last in the file. Raises InputError."""
    sets = []
    for each in of_object(listing, wanted, other_name):
        with about(each.place):
            sets.append(ElementSet(each.identity, each.elements()))
    return max(reversed(sets), key=lambda each: each.elements.epoch_ns)


def of_object(listing: Sequence[Entry], wanted: Identity, other_name: str) -> list[Entry]:
    """By the surest identifier that matches. A file about one object may call it anything."""
    possible = [each for each in listing if not _contradicts(each.identity, wanted)]
    tests: list[Callable[[Identity], bool]] = [
        lambda found: bool(found.catalogue_number and wanted.catalogue_number),
        lambda found: bool(found.object_id and wanted.object_id),
        lambda found: is_called(found, wanted.name),
        lambda found: is_called(found, other_name),
    ]
    for matches in tests:
        if matching := _objects([each for each in possible if matches(each.identity)]):
            if len(matching) > 1:
                raise InputError(f"{wanted} could be {_shown(matching, 'or')}; set its catalogue_number")
            return [each for each in possible if _key(each.identity) in matching]
    objects = _objects(listing)
    if len(objects) == 1 and possible:
        return possible
    hint = "" if wanted.catalogue_number else "; set its catalogue_number, object_id or object_name to one of these"
    raise InputError(f"it has no elements of {wanted}, only of {_shown(objects, 'and')}{hint}")


def _contradicts(found: Identity, wanted: Identity) -> bool:
    pairs = (found.catalogue_number, wanted.catalogue_number), (found.object_id, wanted.object_id)
    return any(one and other and one != other for one, other in pairs)


def is_called(found: Identity, name: str | None) -> bool:
    """Catalogues write `INTELSAT 902 (IS-902)`, and either name will do, however it is spaced."""
    spellings = [found.name, *re.split(r"[()]", found.name)] if found.name else []
    return bool(name) and _letters(name or "") in map(_letters, spellings)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(ascii_text(name)))


def _key(identity: Identity) -> Identity:
    """An object keeps its number when it is renamed."""
    return Identity(catalogue_number=identity.catalogue_number) if identity.catalogue_number else identity


def _objects(listing: Sequence[Identified]) -> dict[Identity, Identity]:
    return {_key(each.identity): each.identity for each in listing}


def _shown(objects: dict[Identity, Identity], joint: str) -> str:
    more = [f"{len(objects) - _MOST_SHOWN:,} more"] * (len(objects) > _MOST_SHOWN)
    return f" {joint} ".join([*(repr(str(each)) for each in list(objects.values())[:_MOST_SHOWN]), *more])
