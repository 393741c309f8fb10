"""The meaning of a TDM's angles, and bringing those against the stars into their station's convention."""

from dataclasses import replace
from typing import NamedTuple

from tracker.errors import InputError
from tracker.formats.ccsds.tdm_meaning import Meaning, plain_meaning
from tracker.formats.ccsds.tdm_metadata import Metadata

_FRAMES = {
    **dict.fromkeys(("ICRF", "ICRF2", "ICRF3", "ICRS", "GCRF"), "GCRF"),
    **dict.fromkeys(("EME2000", "J2000", "EMEJ2000"), "EME2000"),
    **dict.fromkeys(("TOD", "TOD_EARTH"), "TOD"),
    "TEME": "TEME",
}


class Reduction(NamedTuple):
    """What sets a segment's right ascensions and declinations apart from those that its station is modelled with."""

    frame: str = "GCRF"
    yearly: int = 0
    """1 if the file has the annual correction and the station does not, and -1 for the reverse."""
    daily: int = 0
    """1 if the file has the diurnal correction, which no station does."""


def angle_meaning(metadata: Metadata, keyword: str) -> Meaning:
    """The angles are those of the path's last leg (503.0-B-2, 3.3.2.6)."""
    if metadata.is_differenced:
        raise InputError("not used with MODE = SINGLE_DIFF")
    path = metadata.path("PATH") if metadata.word("PATH") else ["2", "1"]
    # Some programs write the line of sight, from the station to the satellite, which can only be the same angles.
    is_backwards = metadata.is_a("station", path[-2]) and metadata.is_a("source", path[-1])
    if is_backwards and metadata.is_tagged_at_transmission:
        raise InputError("PATH ends at the satellite, so TIMETAG_REF = TRANSMIT does not say when the angle was taken")
    meaning = plain_meaning(metadata, [keyword], "deg", path[-2:][:: -1 if is_backwards else 1])
    legs = (len(path) - 1) * metadata.is_tagged_at_transmission
    meaning = replace(meaning, offset=metadata.correction(keyword), legs_to_tag=legs)
    if meaning.link.definition.is_optical:
        return _against_the_stars(metadata, meaning)
    if metadata.correction("ABERRATION_YEARLY") or metadata.correction("ABERRATION_DIURNAL"):
        raise InputError("an aberration correction is still to be applied, and does not say to which angle")
    return meaning


def reduction(metadata: Metadata, station: str) -> Reduction:
    """An aberration's keyword tells only that it was or was not corrected: one number cannot hold the correction."""
    frame = metadata.word("REFERENCE_FRAME")
    if frame not in _FRAMES:
        raise InputError(f"REFERENCE_FRAME is {frame or 'missing'}; ICRF, GCRF, EME2000, TOD and TEME can be read")
    applied, yearly = metadata.corrections_are_applied, 0
    if metadata.number("CORRECTION_ABERRATION_YEARLY"):
        yearly = applied - bool(metadata.conventions.config.stations[station].aberration_removed)
    return Reduction(_FRAMES[frame], yearly, int(applied and metadata.number("CORRECTION_ABERRATION_DIURNAL") != 0))


def _against_the_stars(metadata: Metadata, meaning: Meaning) -> Meaning:
    (station,) = meaning.link.stations
    reduction(metadata, station)  # so that a frame which cannot be read is the reason to skip
    if metadata.correction("RECEIVE"):
        raise InputError("CORRECTION_RECEIVE is still to be applied, and has no defined meaning for an angle")
    is_set = metadata.conventions.config.stations[station].aberration_removed is not None
    if is_set or metadata.number("CORRECTION_ABERRATION_YEARLY"):
        return meaning
    return replace(
        meaning,
        warning=f"the angles of {station} are taken as a plate solution gives them, not corrected for annual aberration"
        f" (up to 4 km). Set stations.{station}.aberration_removed to true if they are corrected, or else to false",
    )
