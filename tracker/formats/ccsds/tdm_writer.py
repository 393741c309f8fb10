"""Writing observations as a CCSDS Tracking Data Message, in KVN."""

from collections import defaultdict
from collections.abc import Iterable

from tracker.astro.timescales import LeapSeconds
from tracker.config.files import Files
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.measurements.observation import Observation
from tracker.messages import ObservationType

_KEYWORDS: dict[ObservationType, str] = {
    "delay": "DOR",
    "range": "RANGE",
    "range_rate": "DOPPLER_INSTANTANEOUS",
    "azimuth": "ANGLE_1",
    "elevation": "ANGLE_2",
}
_PATHS = {
    "delay": ["MODE = SINGLE_DIFF", "PATH_1 = 2,1", "PATH_2 = 2,3"],
    "two_way": ["MODE = SEQUENTIAL", "PATH = 1,2,1"],
    "angles": ["MODE = SEQUENTIAL", "PATH = 2,1"],
}
_GROUPS = {"delay": "delay", "range": "two_way", "range_rate": "two_way", "azimuth": "angles", "elevation": "angles"}


def tdm_text(
    observations: Iterable[Observation], files: Files, leap_seconds: LeapSeconds, comments: Iterable[str] = ()
) -> str:
    """One segment for each satellite and signal path. The format has no place for sigmas.

    Round trips are full or half as `files` says, and half where it is silent. A comment states which.
    """
    segments: dict[tuple[object, ...], list[Observation]] = defaultdict(list)
    for each in observations:
        segments[each.satellite, each.link.stations, _GROUPS[each.link.type], each.modulus].append(each)
    if not segments:
        raise InputError("there are no observations to write")
    lines = header_lines("TDM", list(comments))
    for segment in segments.values():
        lines += _segment_lines(sorted(segment, key=lambda each: each.time_ns), files, leap_seconds)
    return "\n".join(lines) + "\n"


def _segment_lines(observations: list[Observation], files: Files, leap_seconds: LeapSeconds) -> list[str]:
    first, types = observations[0], {each.link.type for each in observations}
    group = _GROUPS[first.link.type]
    conventions = {"range": files.tdm_round_trip, "range_rate": files.tdm_doppler_round_trip}
    per_unit = {kind: 500.0 if convention == "full" else 1000.0 for kind, convention in conventions.items()}
    participants = (first.link.stations[0], first.satellite, *first.link.stations[1:])
    lines = ["", "META_START"]
    for kind in sorted(types & conventions.keys()):
        share = "the full" if conventions[kind] == "full" else "half the"
        lines.append(f"COMMENT {_KEYWORDS[kind]} is for {share} round trip")
    lines += ["TIME_SYSTEM = UTC", *(f"PARTICIPANT_{k} = {name}" for k, name in enumerate(participants, 1))]
    lines += [*_PATHS[group], "TIMETAG_REF = RECEIVE"]
    if "range" in types:
        lines += [f"RANGE_MODULUS = {first.modulus / per_unit['range']!r}", "RANGE_UNITS = km"]
    if group == "angles":
        lines.append("ANGLE_TYPE = AZEL")
    lines += ["META_STOP", "DATA_START"]
    for each in observations:
        value = each.value / per_unit.get(each.link.type, 1.0)
        if each.link.type == "azimuth":
            value %= 360.0
        lines.append(f"{_KEYWORDS[each.link.type]} = {epoch_text(leap_seconds.format(each.time_ns))} {value:.15e}")
    return [*lines, "DATA_STOP"]
