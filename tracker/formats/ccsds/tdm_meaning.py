"""What a TDM segment's metadata make of each data keyword: its link, unit, corrections and time tag."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import NS
from tracker.errors import InputError
from tracker.formats.conventions import Conventions, number
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import TYPES
from tracker.measurements.type_definition import TdmForm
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
    round_trips: float = 0.0
    """For a range: how many times its value holds the distance to the satellite."""

    def value(self, written: float) -> float:
        value = written * self.scale + self.offset
        return value % self.modulus if self.modulus and abs(written * self.scale) <= self.modulus else value

    def to_reception_ns(self, observation: Observation, rough_range_m: Callable[[Observation], float]) -> int:
        """What to add to the written time."""
        shift_s = self.tag_shift_s
        if self.legs_to_reception:
            measured = self.round_trips and not self.modulus
            leg_m = (observation.value - self.offset) / self.round_trips if measured else rough_range_m(observation)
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
        if not self.round_trips or self.modulus or _NEAREST_M <= (leg_m := value / self.round_trips) <= _FARTHEST_M:
            return None
        likely = [cause for factor, cause in causes.items() if _NEAREST_M <= leg_m * factor <= _FARTHEST_M]
        return f"this gives a distance of {leg_m / 1000:.0f} km; {likely[0]}" if likely else None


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
        meaning = self._plain(self._forms("DOR"), "s", first[-2:], second[-2:])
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
        path = self._path("PATH")
        meaning, legs = self._plain(self._forms("RANGE"), "", path), len(path) - 1
        unit, unit_m = self._range_unit()
        scale = unit_m * self._share("tdm_round_trip", "RANGE")
        # The path runs between the ground and the satellite by turns.
        stations, satellite = path[::2], path[1]
        equipment_s = sum(self._equipment_s("TRANSMIT", station) for station in stations[:-1])
        equipment_s += sum(self._equipment_s("RECEIVE", station) for station in stations[1:])
        transponder_s = self._number(f"RECEIVE_DELAY_{satellite}") + self._number(f"TRANSMIT_DELAY_{satellite}")
        if transponder_s:
            equipment_s += legs / 2 * (transponder_s - self._config.satellites[meaning.satellite].transponder_delay_s)
        modulus_m = self._number("RANGE_MODULUS") * scale
        return replace(
            meaning,
            unit=unit,
            scale=scale,
            offset=scale * self._correction("RANGE") - equipment_s * SPEED_OF_LIGHT_M_S / 2,
            modulus=modulus_m if modulus_m < _FARTHEST_M * legs / 2 else 0.0,
            legs_to_reception=legs * self._tagged_at_transmission(),
            round_trips=legs / 2,
        )

    def _doppler(self, keyword: str) -> Meaning:
        path = self._path("PATH")
        meaning = self._plain(self._forms("DOPPLER_INSTANTANEOUS"), "km/s", path)
        scale = 1000 * self._share("tdm_doppler_round_trip", keyword)
        return replace(
            meaning,
            scale=scale,
            offset=scale * self._correction("DOPPLER"),
            tag_shift_s=self._to_middle_s() if keyword == "DOPPLER_INTEGRATED" else 0.0,
            legs_to_reception=(len(path) - 1) * self._tagged_at_transmission(),
        )

    def _angle(self, keyword: str) -> Meaning:
        forms = self._forms(keyword)
        if self._correction("ABERRATION_YEARLY") or self._correction("ABERRATION_DIURNAL"):
            raise InputError("an aberration correction is still to be applied, and does not say to which angle")
        path = self._path("PATH")
        meaning = self._plain(forms, "deg", path[-2:])
        legs = (len(path) - 1) * self._tagged_at_transmission()
        return replace(meaning, offset=self._correction(keyword), legs_to_reception=legs)

    def _forms(self, keyword: str) -> dict[ObservationType, TdmForm]:
        """The types that are written with a keyword, and that agree with the metadata."""
        forms = {kind.name: kind.tdm for kind in TYPES.values() if kind.tdm and kind.tdm.keyword == keyword}
        for key in dict.fromkeys([key for form in forms.values() for key in form.metadata]):
            word, used = self._word(key), dict.fromkeys(form.metadata.get(key) for form in forms.values())
            forms = {kind: form for kind, form in forms.items() if form.metadata.get(key, word) == word}
            if not forms:
                raise InputError(f"{key} is {word or 'missing'}, and only {' or '.join(map(str, used))} is used")
        return forms

    def _plain(self, forms: Mapping[ObservationType, TdmForm], unit: str, *paths: list[str]) -> Meaning:
        """As the type whose paths these are. 1,2,1 fits the form 3,2,1 too, so the fewest participants win."""
        fitting = {kind: found for kind, form in forms.items() if (found := _participants(form, paths))}
        if fitting:
            kind, (first, satellite, *others) = min(fitting.items(), key=lambda pair: len(pair[1]))
            return self._named(kind, unit, satellite, first, *others)
        # A difference or an angle is cut to its last legs, which always fit.
        raise InputError(f"PATH = {','.join(paths[0])} is not a round trip from one station, such as 1,2,1")

    def _named(self, kind: ObservationType, unit: str, satellite: str, *stations: str) -> Meaning:
        try:
            name = self._conventions.name("satellite", self._participant(satellite))
            names = tuple(self._conventions.name("station", self._participant(station)) for station in stations)
        except InputError as error:
            backwards = self._conventions.find("station", self._participant(satellite))
            hint = "a path runs from transmitter to receiver" if backwards else "files.aliases can map names"
            raise InputError(f"{error} ({hint})") from None
        link = Link(kind, names)
        return Meaning(name, link, self._conventions.sigma(link), unit)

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


def _participants(form: TdmForm, paths: Sequence[Sequence[str]]) -> list[str] | None:
    """The file's numbers for the form's participants, in order; None if the paths have another shape."""
    if [len(path) for path in paths] != [len(path) for path in form.paths]:
        return None
    pairs = set(zip(chain(*form.paths), chain(*paths), strict=True))
    return [written for _, written in sorted(pairs)] if len(pairs) == len(dict(pairs)) else None
