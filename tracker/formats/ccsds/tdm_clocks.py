"""The meaning of a TDM's CLOCK_BIAS: participant 2's clock minus participant 1's (503.0-B-2, 3.5.6.1)."""

import re

from tracker.errors import InputError
from tracker.formats.ccsds.tdm_meaning import Meaning
from tracker.formats.ccsds.tdm_metadata import Metadata
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import CLOCK_DIFFERENCE, CLOCK_OFFSET
from tracker.messages import NETWORK

_SCALES = "UTC|TAI|GPS|GPST|GNSS|GST|BDT"
_TIME_SCALE = re.compile(rf"(?:{_SCALES})(?:[-_ (].*)?", re.IGNORECASE)
_STATION_MINUS_SCALE = re.compile(rf"(?:clock|station)\s{{1,9}}minus\s{{1,9}}(?:{_SCALES})\b", re.IGNORECASE)
_SET_IT = 'set files.tdm_clock_offset to "station_minus_scale" or "scale_minus_station"'


def claims_station_minus_scale(text: str) -> bool:
    """Whether a file's comments give that sign, as those of the standard's own example E-15 do against its rule."""
    return "CLOCK_BIAS" in text and _STATION_MINUS_SCALE.search(text) is not None


def clock_meaning(metadata: Metadata, *, claimed_station_minus_scale: bool) -> Meaning:
    if not (metadata.word("PARTICIPANT_1") and metadata.word("PARTICIPANT_2")):
        raise InputError("needs two clocks, as PARTICIPANT_1 and PARTICIPANT_2")
    clocks = [index for index in "12" if not _is_time_scale(metadata, index)]
    if not clocks:
        raise InputError("neither participant is a configured station (files.aliases can map names)")
    try:
        stations = tuple(map(metadata.station, clocks))
    except InputError as error:
        raise InputError(f"{error} (each participant is a station, or a time scale such as UTC or GPS)") from None
    link = Link((CLOCK_DIFFERENCE if len(stations) == 2 else CLOCK_OFFSET).name, stations)
    sign, warning, setting = 1.0, "", metadata.files.tdm_clock_offset
    if len(stations) == 1 and setting:
        sign = 1.0 if setting == "station_minus_scale" else -1.0
    elif clocks == ["1"]:
        if claimed_station_minus_scale:
            raise InputError(f"a comment says station minus time scale, but the standard says the reverse; {_SET_IT}")
        sign = -1.0
        warning = (
            "CLOCK_BIAS is taken as the time scale minus the station's clock, as the standard says. "
            f"Its own example has the reverse, so ask the sender and {_SET_IT}"
        )
    return Meaning(NETWORK, link, metadata.conventions.sigma(link), "s", sign, warning=warning)


def _is_time_scale(metadata: Metadata, index: str) -> bool:
    """A laboratory's UTC(k) may be the alias of a station."""
    return not metadata.is_a("station", index) and _TIME_SCALE.fullmatch(metadata.participant(index)) is not None
