"""What a TDM segment's metadata make of a data keyword: its link, unit, corrections and time tag."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import NS
from tracker.errors import InputError
from tracker.formats.ccsds.tdm_intervals import TagShift
from tracker.formats.ccsds.tdm_metadata import Metadata
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import TYPES
from tracker.measurements.type_definition import TdmForm
from tracker.messages import ObservationType

NEAREST_M, FARTHEST_M = 3.0e7, 6.0e7
"""From the ground to a geosynchronous satellite."""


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
    long_modulus: float = 0.0
    """A difference's, if it is so long that the value nearest to zero is the whole one."""
    carrier: str = ""
    """For a difference of frequencies: the keyword of the records that it is to be divided by."""
    to_middle: TagShift = TagShift()  # noqa: RUF009 - a tuple
    legs_to_tag: int = 0
    """How many times the signal crosses between ground and satellite from the written time to the type's own."""
    round_trips: float = 0.0
    """For a range: how many times its value holds the distance to the satellite."""
    warning: str = ""
    """What had to be assumed."""

    def value(self, written: float) -> float:
        value = written * self.scale + self.offset
        if self.modulus and self.offset and abs(written * self.scale) <= self.modulus:
            return value % self.modulus
        return math.remainder(value, self.long_modulus) if abs(value) < self.long_modulus else value

    def to_tag_ns(self, observation: Observation, rough_range_m: Callable[[Observation], float]) -> int:
        """What to add to the written time."""
        shift_s = self.to_middle.shift_s
        if self.legs_to_tag:
            measured = self.round_trips and not self.modulus
            leg_m = (observation.value - self.offset) / self.round_trips if measured else rough_range_m(observation)
            shift_s += self.legs_to_tag * leg_m / SPEED_OF_LIGHT_M_S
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
        if not self.round_trips or self.modulus or NEAREST_M <= (leg_m := value / self.round_trips) <= FARTHEST_M:
            return None
        likely = [cause for factor, cause in causes.items() if NEAREST_M <= leg_m * factor <= FARTHEST_M]
        return f"this gives a distance of {leg_m / 1000:.0f} km; {likely[0]}" if likely else None


def plain_meaning(metadata: Metadata, keywords: Sequence[str], unit: str, *paths: Sequence[str]) -> Meaning:
    """As the type that is written with one of the keywords and has these paths, with nothing to scale or add."""
    forms = _forms(metadata, keywords)
    fitting = {kind: found for kind, form in forms.items() if (found := _participants(form, paths))}
    if not fitting:
        shapes = " or ".join(" and ".join(",".join(map(str, path)) for path in form.paths) for form in forms.values())
        raise InputError(
            f"no type has the path {' and '.join(','.join(path) for path in paths)}; "
            f"with the satellite as participant 2, it must be like {shapes}"
        )
    # 1,2,1 fits the form 3,2,1 too, so the fewest participants win.
    kind, (first, satellite, *others) = min(fitting.items(), key=lambda pair: len(pair[1]))
    try:
        name = metadata.conventions.name("source", metadata.participant(satellite))
        link = Link(kind, tuple(map(metadata.station, (first, *others))))
    except InputError as error:
        backwards = metadata.is_a("station", satellite)
        hint = "a path runs from transmitter to receiver" if backwards else "files.aliases can map names"
        raise InputError(f"{error} ({hint})") from None
    return Meaning(name, link, metadata.conventions.sigma(link), unit)


def _forms(metadata: Metadata, keywords: Sequence[str]) -> Mapping[ObservationType, TdmForm]:
    """The types that are written with one of the keywords, and that agree with the metadata."""
    forms = {
        kind.name: kind.tdm
        for kind in TYPES.values()
        if kind.tdm and kind.tdm.keyword in keywords and kind.tdm.is_difference == metadata.is_differenced
    }
    for key in dict.fromkeys([key for form in forms.values() for key in form.metadata]):
        word, used = metadata.word(key), dict.fromkeys(form.metadata.get(key) for form in forms.values())
        forms = {kind: form for kind, form in forms.items() if form.metadata.get(key, word) == word}
        if not forms:
            raise InputError(f"{key} is {word or 'missing'}, and only {' or '.join(map(str, used))} is used")
    return forms


def _participants(form: TdmForm, paths: Sequence[Sequence[str]]) -> list[str] | None:
    """The file's numbers for the form's participants, in order; None if the paths have another shape."""
    if [len(path) for path in paths] != [len(path) for path in form.paths]:
        return None
    pairs = set(zip(chain(*form.paths), chain(*paths), strict=True))
    return [written for _, written in sorted(pairs)] if len(pairs) == len(dict(pairs)) else None
