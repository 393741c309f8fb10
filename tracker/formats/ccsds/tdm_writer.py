"""Writing observations as a CCSDS Tracking Data Message, in KVN."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import LeapSeconds
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.formats.equipment_delays import equipment_delays
from tracker.formats.text import ascii_text
from tracker.measurements.observation import Link, Observation
from tracker.measurements.type_definition import FULL_TURN_DEG, TdmForm

_ROUND_TRIPS = {"RANGE": "tdm_round_trip", "DOPPLER_INSTANTANEOUS": "tdm_doppler_round_trip"}
_ABERRATION_DEG = 20.49552 / 3600
"""The constant of aberration, which the standard's example E-22 writes for a correction that varies."""
_LEAST_DELAY_S = 1e-12
"""Stands in for a negative delay, which the standard forbids. A 0 would let a reader's configured delay count."""


def tdm_text(
    observations: Iterable[Observation], config: Config, leap_seconds: LeapSeconds, comments: Iterable[str] = ()
) -> str:
    """One segment for each satellite and signal path. The format has no place for sigmas.

    Round trips are full or half as [files] says, and half where it is silent. Comments state such conventions.
    The values include the configured equipment delays, so the metadata state those.
    """
    segments: dict[tuple[object, ...], list[Observation]] = defaultdict(list)
    for each in observations:
        form = _form(each)
        metadata = *form.metadata.items(), *form.written_with.items()
        segments[each.satellite, each.link.stations, form.paths, metadata, each.modulus].append(each)
    if not segments:
        raise InputError("there are no observations to write")
    lines = header_lines("TDM", list(comments))
    for segment in segments.values():
        lines += _segment_lines(sorted(segment, key=lambda each: each.time_ns), config, leap_seconds)
    return "\n".join(lines) + "\n"


def _form(observation: Observation) -> TdmForm:
    if (form := observation.link.definition.tdm) is None:
        raise InputError(f"a TDM has no keyword for {observation.link.type}; write JSON Lines or CSV")
    if observation.modulus and form.keyword == "DOR":  # only RANGE can have a modulus
        return replace(form, keyword="RANGE", written_with={"RANGE_UNITS": "s"})
    return form


def _segment_lines(observations: list[Observation], config: Config, leap_seconds: LeapSeconds) -> list[str]:
    first, forms = observations[0], {each.link: _form(each) for each in observations}
    if forms[first.link].paths:
        units = {form.keyword: _unit(form, config) for form in forms.values()}
        sizes = {keyword: size for keyword, (size, _) in units.items()}
        metadata = _signal_metadata(first, config, sizes) | _delay_metadata(first.satellite, forms, config)
    else:
        metadata, unit = _clock_metadata(first, config)
        units = {forms[first.link].keyword: unit}
    lines = ["", "META_START", *(f"COMMENT {keyword} is {words}" for keyword, (_, words) in units.items() if words)]
    if first.link.definition.is_optical:
        state = "corrected" if "CORRECTIONS_APPLIED" in metadata else "as a plate solution gives them, not corrected"
        lines.append(f"COMMENT The angles are {state} for annual aberration")
    shifts = {link: _for_negative_delays(first.satellite, link, config) for link in forms}
    if any(shifts.values()):
        lines.append(
            f"COMMENT A negative equipment delay is written as {_LEAST_DELAY_S:g} s, and the values moved to match"
        )
    lines += ["TIME_SYSTEM = UTC", *(f"{key} = {word}" for key, word in metadata.items()), "META_STOP", "DATA_START"]
    for each in observations:
        keyword = forms[each.link].keyword
        value = each.value + shifts[each.link]
        if each.modulus and shifts[each.link] and abs(each.value) <= each.modulus:
            value %= each.modulus
        value /= units[keyword][0]
        if each.link.definition.wraps:
            value %= FULL_TURN_DEG
        lines.append(f"{keyword} = {epoch_text(leap_seconds.format(each.time_ns))} {value:.15e}")
    return [*lines, "DATA_STOP"]


def _unit(form: TdmForm, config: Config) -> tuple[float, str]:
    """What a written 1 is in the type's unit, and what a reader must be told of it."""
    if form.keyword not in _ROUND_TRIPS:
        return 1.0, ""
    if form.is_difference:
        return 1.0 if form.keyword == "RANGE" else 1000 / SPEED_OF_LIGHT_M_S, "PATH_2 minus PATH_1, not halved"
    if getattr(config.files, _ROUND_TRIPS[form.keyword]) == "full":
        return 500.0, "for the full round trip"
    return 1000.0, "for half the round trip"


def _signal_metadata(first: Observation, config: Config, sizes: Mapping[str, float]) -> dict[str, str]:
    form, (station, *others) = _form(first), first.link.stations
    metadata = _participants(station, first.satellite, *others)
    paths = [",".join(map(str, path)) for path in form.paths]
    if form.is_difference:
        metadata |= {"MODE": "SINGLE_DIFF", "PATH_1": paths[0], "PATH_2": paths[1]}
    else:
        metadata |= {"MODE": "SEQUENTIAL", "PATH": paths[0]}
    metadata["TIMETAG_REF"] = "RECEIVE"
    if "RANGE" in sizes:
        metadata |= {"RANGE_MODULUS": repr(first.modulus / sizes["RANGE"]), "RANGE_UNITS": "km"}
    metadata |= {**form.metadata, **form.written_with}
    if first.link.definition.is_optical and station in config.stations and config.stations[station].aberration_removed:
        metadata |= {"CORRECTION_ABERRATION_YEARLY": f"{_ABERRATION_DEG:.7f}", "CORRECTIONS_APPLIED": "YES"}
    return metadata


def _delay_metadata(satellite: str, links: Iterable[Link], config: Config) -> dict[str, str]:
    """A transponder's delay is given as half on each way (503.0-B-2, table 3-3)."""
    delays_s: dict[str, float] = {}
    for link in links:
        for owner, way, configured_s, _ in equipment_delays(satellite, link, config):
            delay_s = configured_s if configured_s > 0 else _LEAST_DELAY_S
            if way == "transponder":
                delays_s |= {"TRANSMIT_DELAY_2": delay_s / 2, "RECEIVE_DELAY_2": delay_s / 2}
            else:
                place = link.stations.index(owner)
                delays_s[f"{way.upper()}_DELAY_{place + 2 if place else 1}"] = delay_s
    in_order = sorted(delays_s, key=lambda key: (key.startswith("RECEIVE"), key))
    return {key: f"{delays_s[key]:.14e}" for key in in_order}


def _for_negative_delays(satellite: str, link: Link, config: Config) -> float:
    """What the link's values must gain to agree with the delays as they are written."""
    delays = equipment_delays(satellite, link, config)
    return sum(each.gain * (_LEAST_DELAY_S - each.delay_s) for each in delays if each.delay_s < 0)


def _clock_metadata(first: Observation, config: Config) -> tuple[dict[str, str], tuple[float, str]]:
    """The participants are in the order for which the standard's sign is also the one that [files] asks for."""
    clocks, sign = first.link.stations, 1.0
    if len(clocks) == 1:
        is_reversed = config.files.tdm_clock_offset == "scale_minus_station"
        clocks, sign = ((*clocks, "UTC"), -1.0) if is_reversed else (("UTC", *clocks), 1.0)
    return _participants(*clocks), (sign, "PARTICIPANT_2 minus PARTICIPANT_1")


def _participants(*names: str) -> dict[str, str]:
    return {f"PARTICIPANT_{k}": ascii_text(name) for k, name in enumerate(names, 1)}
