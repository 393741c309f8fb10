"""Writing observations as a CCSDS Tracking Data Message, in KVN."""

from collections import defaultdict
from collections.abc import Iterable

from tracker.astro.timescales import LeapSeconds
from tracker.config.files import Files
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.measurements.observation import Link, Observation
from tracker.measurements.type_definition import FULL_TURN_DEG, TdmForm


def tdm_text(
    observations: Iterable[Observation], files: Files, leap_seconds: LeapSeconds, comments: Iterable[str] = ()
) -> str:
    """One segment for each satellite and signal path. The format has no place for sigmas.

    Round trips are full or half as `files` says, and half where it is silent. A comment states which.
    """
    segments: dict[tuple[object, ...], list[Observation]] = defaultdict(list)
    for each in observations:
        form = _form(each.link)
        segments[each.satellite, each.link.stations, form.paths, *form.metadata.items(), each.modulus].append(each)
    if not segments:
        raise InputError("there are no observations to write")
    lines = header_lines("TDM", list(comments))
    for segment in segments.values():
        lines += _segment_lines(sorted(segment, key=lambda each: each.time_ns), files, leap_seconds)
    return "\n".join(lines) + "\n"


def _form(link: Link) -> TdmForm:
    if (form := link.definition.tdm) is None:
        raise InputError(f"a TDM has no keyword for {link.type}; write JSON Lines or CSV")
    return form


def _segment_lines(observations: list[Observation], files: Files, leap_seconds: LeapSeconds) -> list[str]:
    first, keywords = observations[0], {_form(each.link).keyword for each in observations}
    conventions = {"RANGE": files.tdm_round_trip, "DOPPLER_INSTANTANEOUS": files.tdm_doppler_round_trip}
    per_unit = {keyword: 500.0 if convention == "full" else 1000.0 for keyword, convention in conventions.items()}
    participants = (first.link.stations[0], first.satellite, *first.link.stations[1:])
    lines = ["", "META_START"]
    for keyword, convention in conventions.items():
        if keyword in keywords:
            lines.append(f"COMMENT {keyword} is for {'the full' if convention == 'full' else 'half the'} round trip")
    lines += ["TIME_SYSTEM = UTC", *(f"PARTICIPANT_{k} = {name}" for k, name in enumerate(participants, 1))]
    lines += [*_path_lines(_form(first.link)), "TIMETAG_REF = RECEIVE"]
    if "RANGE" in keywords:
        lines += [f"RANGE_MODULUS = {first.modulus / per_unit['RANGE']!r}", "RANGE_UNITS = km"]
    lines += [*(f"{key} = {word}" for key, word in _form(first.link).metadata.items()), "META_STOP", "DATA_START"]
    for each in observations:
        keyword = _form(each.link).keyword
        value = each.value / per_unit.get(keyword, 1.0)
        if each.link.definition.wraps:
            value %= FULL_TURN_DEG
        lines.append(f"{keyword} = {epoch_text(leap_seconds.format(each.time_ns))} {value:.15e}")
    return [*lines, "DATA_STOP"]


def _path_lines(form: TdmForm) -> list[str]:
    paths = [",".join(map(str, path)) for path in form.paths]
    if len(paths) == 1:
        return ["MODE = SEQUENTIAL", f"PATH = {paths[0]}"]
    return ["MODE = SINGLE_DIFF", *(f"PATH_{k} = {path}" for k, path in enumerate(paths, 1))]
