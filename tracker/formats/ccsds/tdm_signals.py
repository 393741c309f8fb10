"""The meaning of a TDM's ranges and Doppler: along one path, or as the difference of two."""

from collections.abc import Sequence
from dataclasses import replace

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.errors import InputError
from tracker.formats.ccsds.tdm_meaning import FARTHEST_M, NEAREST_M, Meaning, plain_meaning
from tracker.formats.ccsds.tdm_metadata import Metadata, UndeclaredConventionError

_RATES = ("DOPPLER_INSTANTANEOUS",)


def range_meaning(metadata: Metadata, keyword: str) -> Meaning:
    if metadata.is_differenced:
        return _differenced_range(metadata, keyword)
    path = metadata.path("PATH")
    meaning, legs = plain_meaning(metadata, [keyword], "", path), len(path) - 1
    unit, unit_m = _range_unit(metadata)
    scale = unit_m * _share(metadata, "tdm_round_trip", keyword)
    # The path runs between the ground and the satellite by turns.
    stations, satellite = path[::2], path[1]
    equipment_s = sum(metadata.equipment_s("TRANSMIT", station) for station in stations[:-1])
    equipment_s += sum(metadata.equipment_s("RECEIVE", station) for station in stations[1:])
    transponder_s = metadata.number(f"RECEIVE_DELAY_{satellite}") + metadata.number(f"TRANSMIT_DELAY_{satellite}")
    if transponder_s:
        configured_s = metadata.conventions.config.observed(meaning.satellite).transponder_delay_s
        equipment_s += legs / 2 * (transponder_s - configured_s)
    modulus_m = metadata.number("RANGE_MODULUS") * scale
    return replace(
        meaning,
        unit=unit,
        scale=scale,
        offset=scale * metadata.correction("RANGE") - equipment_s * SPEED_OF_LIGHT_M_S / 2,
        modulus=modulus_m if modulus_m < FARTHEST_M * legs / 2 else 0.0,
        legs_to_tag=legs * metadata.is_tagged_at_transmission,
        round_trips=legs / 2,
    )


def delay_meaning(metadata: Metadata, keyword: str) -> Meaning:
    """Of DOR and VLBI_DELAY. The standard gives a modulus to RANGE alone, and its example of these exceeds its own."""
    meaning = _delay(metadata, keyword)
    if not metadata.number("RANGE_MODULUS"):
        return meaning
    whole = f"{keyword} is taken as whole, whatever RANGE_MODULUS says; write an ambiguous delay as a differenced RANGE"
    return replace(meaning, warning=whole)


def doppler_meaning(metadata: Metadata, keyword: str) -> Meaning:
    if metadata.is_differenced:
        meaning, scale = _downlinks(metadata, _RATES, "km/s"), 1000 / SPEED_OF_LIGHT_M_S
    else:
        path = metadata.path("PATH")
        legs = (len(path) - 1) * metadata.is_tagged_at_transmission
        meaning = replace(plain_meaning(metadata, _RATES, "km/s", path), legs_to_tag=legs)
        scale = 1000 * _share(metadata, "tdm_doppler_round_trip", keyword)
    return replace(meaning, scale=scale, offset=scale * metadata.correction("DOPPLER"))


def frequency_meaning(metadata: Metadata, keyword: str) -> Meaning:
    """Differenced Doppler in hertz (503.0-B-2, 3.3.2.5.5), which is minus the delay's rate times the carrier."""
    if not metadata.is_differenced:
        raise InputError("a frequency is used only as a difference, with MODE = SINGLE_DIFF")
    meaning, path = _downlinks(metadata, _RATES, "hz"), metadata.path("PATH_1")
    numerator, denominator = (metadata.number(f"TURNAROUND_{part}") for part in ("NUMERATOR", "DENOMINATOR"))
    # Without a ratio the transponder may shift the uplink by anything, so the satellite's own frequency is needed.
    is_coherent = len(path) == 3 and numerator > 0 and denominator > 0
    scale = -denominator / numerator if is_coherent else -1.0
    return replace(
        meaning,
        scale=scale,
        offset=scale * (metadata.number("FREQ_OFFSET") + metadata.correction("RECEIVE")),
        carrier=f"TRANSMIT_FREQ_{path[0] if is_coherent else path[-2]}",
    )


def _differenced_range(metadata: Metadata, keyword: str) -> Meaning:
    meaning, (unit, unit_m) = _delay(metadata, keyword), _range_unit(metadata)
    scale = unit_m / SPEED_OF_LIGHT_M_S
    modulus_s = metadata.number("RANGE_MODULUS") * scale
    is_long = modulus_s * SPEED_OF_LIGHT_M_S >= NEAREST_M
    return replace(
        meaning,
        unit=unit,
        scale=scale,
        offset=meaning.offset + scale * metadata.correction("RANGE"),
        modulus=0.0 if is_long else modulus_s,
        long_modulus=modulus_s if is_long else 0.0,
    )


def _delay(metadata: Metadata, keyword: str) -> Meaning:
    """In seconds: between two receivers of one signal, or two senders to one receiver."""
    if not metadata.is_differenced:
        raise InputError("a delay needs MODE = SINGLE_DIFF, with PATH_1 and PATH_2")
    first, second = metadata.path("PATH_1"), metadata.path("PATH_2")
    if first[1:] == second[1:]:
        meaning = plain_meaning(metadata, ["RANGE"], "s", first[:2], second[:2])
        offset_s = metadata.equipment_s("TRANSMIT", first[0]) - metadata.equipment_s("TRANSMIT", second[0])
        return replace(
            meaning, offset=offset_s, legs_to_tag=0 if metadata.is_tagged_at_transmission else 1 - len(first)
        )
    if keyword == "VLBI_DELAY" and not metadata.is_a("source", first[-2]):
        source = metadata.participant(first[-2])
        raise InputError(f"{source!r} is not a configured satellite, so this is taken for a quasar's delay")
    meaning = _downlinks(metadata, ["DOR"], "s")
    offset_s = metadata.equipment_s("RECEIVE", first[-1]) - metadata.equipment_s("RECEIVE", second[-1])
    return replace(meaning, offset=offset_s)


def _downlinks(metadata: Metadata, keywords: Sequence[str], unit: str) -> Meaning:
    """A difference between two receivers. What the paths share before their last legs cancels."""
    first, second = metadata.path("PATH_1"), metadata.path("PATH_2")
    if first[:-1] != second[:-1]:
        raise InputError("PATH_1 and PATH_2 must differ only in their receiver or, for a delay, only in their sender")
    meaning = plain_meaning(metadata, keywords, unit, first[-2:], second[-2:])
    if metadata.is_tagged_at_transmission:
        raise InputError("a difference is tagged at reception on PATH_1, but TIMETAG_REF is TRANSMIT")
    return meaning


def _share(metadata: Metadata, setting: str, keyword: str) -> float:
    """The part of the written value that is half a round trip."""
    convention = getattr(metadata.files, setting)
    if convention is None:
        raise UndeclaredConventionError(
            f"a TDM does not say whether {keyword} is for the full round trip or half of it; "
            f'set files.{setting} to "full" or "half"'
        )
    return 0.5 if convention == "full" else 1.0


def _range_unit(metadata: Metadata) -> tuple[str, float]:
    unit, range_unit_s = metadata.word("RANGE_UNITS").lower() or "km", metadata.files.tdm_range_unit_s
    if unit in ("km", "s"):
        return unit, 1000.0 if unit == "km" else SPEED_OF_LIGHT_M_S
    if unit != "ru":
        raise InputError(f"RANGE_UNITS is {unit}, not km, s or RU")
    if range_unit_s is None:
        raise InputError("RANGE_UNITS is RU; set files.tdm_range_unit_s to the length of one unit")
    return unit, range_unit_s * SPEED_OF_LIGHT_M_S
