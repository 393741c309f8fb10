"""One object's SGP4 elements from a file of TLEs or OMMs, whose form is told by its content."""

import re
from collections.abc import Iterator

from tracker.astro.mean_elements import ElementSet, Identity
from tracker.astro.timescales import LeapSeconds
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import is_ccsds
from tracker.formats.element_sets.listed import Listed, newest_set
from tracker.formats.element_sets.omm_reader import ccsds_records, csv_header, csv_records, json_records, omm_listing
from tracker.formats.element_sets.tle_files import has_tle, tle_listing

_HEAD = 65536
_OMM = re.compile(r"^[ \t]*CCSDS_OMM_VERS[ \t]*=|<(?:\w+:)?omm[\s>]", re.MULTILINE | re.IGNORECASE)
_JSON = re.compile(r'(?:\s*+(?:#|//).*+)*+\s*+(?P<content>(?:\[\s*+)?\{\s*+")')


def has_element_sets(text: str) -> bool:
    """Whether the text is meant as TLEs or OMMs."""
    return _listing(text, LeapSeconds((0,), (0,), 0)) is not None


def read_element_set(text: str, wanted: Identity, leap_seconds: LeapSeconds, other_name: str = "") -> ElementSet:
    """The object's newest set. Raises InputError.

    It is found by its catalogue number, or else its designator, its name or `other_name`, in that order.
    """
    return newest_set(element_sets(text, leap_seconds), wanted, other_name)


def element_sets(text: str, leap_seconds: LeapSeconds) -> list[Listed]:
    """All that the text lists. Raises InputError."""
    listing = _listing(text, leap_seconds)
    if listing is None:
        raise InputError("not a TLE, nor an OMM in KVN, XML, JSON or CSV")
    if not (listed := list(listing)):
        raise InputError("it holds no element set")
    return listed


def _listing(text: str, leap_seconds: LeapSeconds) -> Iterator[Listed] | None:
    """Nothing is parsed until the listing is gone through."""
    head = text[:_HEAD]
    if is_ccsds(head):
        return omm_listing(ccsds_records(text), leap_seconds) if _OMM.search(head) else None
    if json := _JSON.match(head):
        records = json_records(text[json.start("content") :])
        return omm_listing(records, leap_seconds) if "MEAN_MOTION" in head.upper() else None
    if header := csv_header(head.split("\n")):
        return omm_listing(csv_records(text, header), leap_seconds)
    return tle_listing(text, leap_seconds) if has_tle(head) else None
