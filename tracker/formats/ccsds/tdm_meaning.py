"""What a TDM segment's metadata make of each data keyword: its link, unit, corrections and time tag."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import NS
from tracker.errors import InputError
from tracker.formats.conventions import Conventions, number
from tracker.measurements.observation import Link, Observation
from tracker.messages import ObservationType

MAX_INTEGRATION_S = 600.0
"""Over this long, a daily oscillation's mean differs from its middle value by under 1e-4 of its amplitude."""
_NEAREST_M, _FARTHEST_M = 3.0e7, 6.0e7
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_NOT_USED = "the tracker uses only RANGE, DOR, VLBI_DELAY, DOPPLER_INSTANTANEOUS, DOPPLER_INTEGRATED and AZEL angles"


class UndeclaredConventionError(InputError):
    """The data could be used, but only a setting can say what they mean."""


@dataclass(frozen=True, slots=True)
class Meaning:
    """How the records of one keyword in one segment become observations."""

    satellite: str
    link: Link
    sigma: float
    unit: str
    scale: float = 1.0
    offset: float = 0.0
    modulus: float = 0.0
    tag_shift_s: float = 0.0
    legs_to_reception: int = 0
    """For a tag at transmission: how many times the signal has yet to cross between ground and satellite."""

    def value(self, written: float) -> float:
        value = written * self.scale + self.offset
        return value % self.modulus if self.modulus and abs(written * self.scale) <= self.modulus else value

    def to_reception_ns(self, observation: Observation, rough_range_m: Callable[[Observation], float]) -> int:
        """What to add to the written time."""
        shift_s = self.tag_shift_s
        if self.legs_to_reception:
            measured = self.link.type == "range" and not self.modulus
            leg_m = observation.value - self.offset if measured else rough_range_m(observation)
            shift_s += self.legs_to_reception * leg_m / SPEED_OF_LIGHT_M_S
        return round(shift_s * NS)

    def doubt(self, value: float) -> str | None:
        """The likely cause of a range that no geosynchronous satellite can give."""
        causes = {
            2.0: 'it looks like half a round trip; should files.tdm_round_trip be "half"?',
            0.5: 'it looks like a full round trip; should files.tdm_round_trip be "full"?',
            1e-3: "it looks like metres, but a TDM's ranges are in km",
            2e-3: "it looks like metres, but a TDM's ranges are in km",
            SPEED_OF_LIGHT_M_S / 1000: "it looks like seconds, which need RANGE_UNITS = s",
        }
        if self.link.type != "range" or self.modulus or _NEAREST_M <= value <= _FARTHEST_M:
            return None
        likely = [cause for factor, cause in causes.items() if _NEAREST_M <= value * factor <= _FARTHEST_M]
        return f"this gives a distance of {value / 1000:.0f} km; {likely[0]}" if likely else None


class Metadata:
    """One segment's metadata, read against the configuration. Each method raises InputError with a reason to skip."""

    def __init__(self, values: Mapping[str, str], conventions: Conventions) -> None:
        self._values = values
        self._conventions = conventions
        self._config = conventions.config

    def meaning(self, keyword: str) -> Meaning:
        differenced = self._word("MODE") == "SINGLE_DIFF"
        if keyword in ("DOR", "VLBI_DELAY") or (keyword == "RANGE" and differenced):
            return self._delay(keyword)
        if keyword not in ("RANGE", "DOPPLER_INSTANTANEOUS", "DOPPLER_INTEGRATED", "ANGLE_1", "ANGLE_2"):
            raise InputError(_NOT_USED)
        if self._word("MODE") not in ("", "SEQUENTIAL"):
            raise InputError(f"not used with MODE = {self._word('MODE')}")
        if keyword == "RANGE":
            return self._range()
        return self._angle(keyword) if keyword.startswith("ANGLE") else self._doppler(keyword)

    def _delay(self, keyword: str) -> Meaning:
        if self._word("MODE") != "SINGLE_DIFF":
            raise InputError("a delay needs MODE = SINGLE_DIFF, with PATH_1 and PATH_2")
        first, second = self._path("PATH_1"), self._path("PATH_2")
        if first[:-1] != second[:-1]:
            raise InputError("PATH_1 and PATH_2 must run from one source and differ only in their receiver")
        source = self._participant(first[-2])
        if keyword == "VLBI_DELAY" and not self._conventions.find("satellite", source):
            raise InputError(f"{source!r} is not a configured satellite, so this is taken for a quasar's delay")
        meaning = self._plain("delay", "s", first[-2], first[-1], second[-1])
        if self._tagged_at_transmission():
            raise InputError("a difference is tagged at reception on PATH_1, but TIMETAG_REF is TRANSMIT")
        offset_s = self._equipment_s("RECEIVE", first[-1]) - self._equipment_s("RECEIVE", second[-1])
        if keyword != "RANGE":
            return replace(meaning, offset=offset_s)
        unit, unit_m = self._range_unit()
        if 0 < self._number("RANGE_MODULUS") * unit_m < _NEAREST_M:
            raise InputError("a differenced range with a RANGE_MODULUS is ambiguous, and delays must be whole")
        scale = unit_m / SPEED_OF_LIGHT_M_S
        return replace(meaning, unit=unit, scale=scale, offset=offset_s + scale * self._correction("RANGE"))

    def _range(self) -> Meaning:
        station, satellite = self._round_trip()
        meaning = self._plain("range", "", satellite, station)
        unit, unit_m = self._range_unit()
        scale = unit_m * self._share("tdm_round_trip", "RANGE")
        equipment_s = self._equipment_s("TRANSMIT", station) + self._equipment_s("RECEIVE", station)
        transponder_s = self._number(f"RECEIVE_DELAY_{satellite}") + self._number(f"TRANSMIT_DELAY_{satellite}")
        if transponder_s:
            equipment_s += transponder_s - self._config.satellites[meaning.satellite].transponder_delay_s
        modulus_m = self._number("RANGE_MODULUS") * scale
        return replace(
            meaning,
            unit=unit,
            scale=scale,
            offset=scale * self._correction("RANGE") - equipment_s * SPEED_OF_LIGHT_M_S / 2,
            modulus=modulus_m if modulus_m < _FARTHEST_M else 0.0,
            legs_to_reception=2 * self._tagged_at_transmission(),
        )

    def _doppler(self, keyword: str) -> Meaning:
        station, satellite = self._round_trip()
        meaning = self._plain("range_rate", "km/s", satellite, station)
        scale = 1000 * self._share("tdm_doppler_round_trip", keyword)
        return replace(
            meaning,
            scale=scale,
            offset=scale * self._correction("DOPPLER"),
            tag_shift_s=self._to_middle_s() if keyword == "DOPPLER_INTEGRATED" else 0.0,
            legs_to_reception=2 * self._tagged_at_transmission(),
        )

    def _angle(self, keyword: str) -> Meaning:
        if self._word("ANGLE_TYPE") != "AZEL":
            raise InputError(f"ANGLE_TYPE is {self._word('ANGLE_TYPE') or 'missing'}, and only AZEL is used")
        if self._correction("ABERRATION_YEARLY") or self._correction("ABERRATION_DIURNAL"):
            raise InputError("an aberration correction is still to be applied, and does not say to which angle")
        path = self._path("PATH")
        meaning = self._plain("azimuth" if keyword == "ANGLE_1" else "elevation", "deg", path[-2], path[-1])
        legs = (len(path) - 1) * self._tagged_at_transmission()
        return replace(meaning, offset=self._correction(keyword), legs_to_reception=legs)

    def _plain(self, kind: ObservationType, unit: str, satellite: str, *stations: str) -> Meaning:
        try:
            name = self._conventions.name("satellite", self._participant(satellite))
            names = tuple(self._conventions.name("station", self._participant(station)) for station in stations)
        except InputError as error:
            backwards = self._conventions.find("station", self._participant(satellite))
            hint = "a path runs from transmitter to receiver" if backwards else "files.aliases can map names"
            raise InputError(f"{error} ({hint})") from None
        return Meaning(name, Link(kind, names), self._conventions.sigma(kind, names), unit)

    def _round_trip(self) -> tuple[str, str]:
        path = self._path("PATH")
        if len(path) != 3 or path[0] != path[2]:
            raise InputError(f"PATH = {','.join(path)} is not a round trip from one station, such as 1,2,1")
        return path[0], path[1]

    def _share(self, setting: str, keyword: str) -> float:
        """The part of the written value that is half a round trip."""
        convention = getattr(self._config.files, setting)
        if convention is None:
            raise UndeclaredConventionError(
                f"a TDM does not say whether {keyword} is for the full round trip or half of it; "
                f'set files.{setting} to "full" or "half"'
            )
        return 0.5 if convention == "full" else 1.0

    def _range_unit(self) -> tuple[str, float]:
        unit, range_unit_s = self._word("RANGE_UNITS").lower() or "km", self._config.files.tdm_range_unit_s
        if unit in ("km", "s"):
            return unit, 1000.0 if unit == "km" else SPEED_OF_LIGHT_M_S
        if unit != "ru":
            raise InputError(f"RANGE_UNITS is {unit}, not km, s or RU")
        if range_unit_s is None:
            raise InputError("RANGE_UNITS is RU; set files.tdm_range_unit_s to the length of one unit")
        return unit, range_unit_s * SPEED_OF_LIGHT_M_S

    def _equipment_s(self, way: str, participant: str) -> float:
        """The file's delay less the configured one, which the model adds: so the file's replaces it."""
        written_s = self._number(f"{way}_DELAY_{participant}")
        station = self._config.stations[self._conventions.name("station", self._participant(participant))]
        return written_s and written_s - (station.receive_delay_s if way == "RECEIVE" else station.transmit_delay_s)

    def _correction(self, name: str) -> float:
        applied = self._choice("CORRECTIONS_APPLIED", "NO", "YES") == "YES"
        return 0.0 if applied else self._number(f"CORRECTION_{name}")

    def _to_middle_s(self) -> float:
        reference, interval_s = self._word("INTEGRATION_REF"), self._number("INTEGRATION_INTERVAL")
        if reference not in _TO_MIDDLE or (reference != "MIDDLE" and interval_s <= 0):
            raise InputError("needs INTEGRATION_INTERVAL, and INTEGRATION_REF = START, MIDDLE or END")
        if interval_s > MAX_INTEGRATION_S:
            raise InputError(
                f"an INTEGRATION_INTERVAL over {MAX_INTEGRATION_S:g} s is too long to stand for an instant"
            )
        return _TO_MIDDLE[reference] * interval_s

    def _tagged_at_transmission(self) -> bool:
        return self._choice("TIMETAG_REF", "RECEIVE", "TRANSMIT") == "TRANSMIT"

    def _path(self, key: str) -> list[str]:
        path = self._word(key).replace(",", " ").split()
        if len(path) < 2:
            raise InputError(f"needs a {key} of two or more participants")
        return path

    def _participant(self, index: str) -> str:
        if f"PARTICIPANT_{index}" not in self._values:
            raise InputError(f"the path names PARTICIPANT_{index}, which is missing")
        return self._values[f"PARTICIPANT_{index}"]

    def _choice(self, key: str, default: str, other: str) -> str:
        if self._word(key) not in ("", default, other):
            raise InputError(f"{key} is {self._word(key)}, not {default} or {other}")
        return self._word(key) or default

    def _word(self, key: str) -> str:
        return self._values.get(key, "").upper()[:40]

    def _number(self, key: str) -> float:
        return number(self._values.get(key, "0").removesuffix("[s]").rstrip(), key)
