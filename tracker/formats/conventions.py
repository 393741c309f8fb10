"""Fields as people write them, made into checked observations with the help of the `[files]` settings."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from tracker.astro.timescales import LeapSeconds
from tracker.astro.written_times import iso_8601
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.configuration.tables import suggestion
from tracker.formats.names import fold, spellings
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import ALL_TYPES, CLOCK_TYPES
from tracker.messages import NETWORK, ObservationMessage, ObservationType
from tracker.tracking.inbox.intake import Intake

if TYPE_CHECKING:
    from tracker.astro.sky import Sky
    from tracker.formats.observations.rough_geometry import RoughGeometry

_NUMBER = re.compile(r"[+-]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eEdD][+-]?\d{1,3})?", re.ASCII)


class Conventions:
    """What one configuration says about names, sigmas and times in files."""

    def __init__(self, config: Config, leap_seconds: LeapSeconds) -> None:
        self.config = config
        self.leap_seconds = leap_seconds
        self.intake = Intake(config, leap_seconds)
        self._names = {
            "station": _spellings(config.stations, config.files.aliases),
            "satellite": _spellings(config.satellites, config.files.aliases),
            "source": _spellings(config.satellites | config.calibrators, config.files.aliases),
        }
        self._hints: dict[tuple[str, str], str] = {}
        self.assumed_sigmas: set[ObservationType] = set()
        """The types for which `sigma` has been asked."""

    def find(self, what: str, text: str) -> str | None:
        """The `station`, tracked `satellite`, or `source` (which may be a calibrator too) that the text stands for."""
        return self._names[what].get(fold(text))

    def name(self, what: str, text: str) -> str:
        """As `find`, but raises InputError."""
        if name := self.find(what, text):
            return name
        key = what, text[:70]
        if key not in self._hints and len(self._hints) < 100:  # a search for near names is slow
            self._hints[key] = suggestion(text, self._names[what].values())
        noun = "station" if what == "station" else "satellite"
        raise InputError(f"unknown {noun} {text[:70]!r}{self._hints.get(key, '')}")

    def subject(self, text: str) -> str:
        """What an observation or a command is about: a source, or the network. Raises InputError."""
        return NETWORK if fold(text) == NETWORK else self.name("source", text)

    def time_ns(self, text: str) -> int:
        """A UTC time in any spelling that has only one reading. Raises InputError."""
        return self.leap_seconds.parse(iso_8601(text.strip()))

    def sigma(self, link: Link) -> float:
        """The sigma for a link whose file gives none."""
        self.assumed_sigmas.add(link.type)
        files = self.config.files
        return files.link_sigmas.get(link.name, link.definition.file_sigma(files))

    def observation(
        self,
        satellite: str,
        type_text: str,
        stations: Iterable[str],
        time: str,
        value: float,
        sigma: float | None,
        modulus: float,
    ) -> Observation:
        """The checked observation, whatever the letter case and spacing of its fields. Raises InputError.

        That of a clock needs no satellite.
        """
        kind = ALL_TYPES.get(type_text) or ALL_TYPES.get(snake_case(type_text))
        if kind is None:
            raise InputError(f"unknown type {type_text[:40]!r}; the types are {', '.join(ALL_TYPES)}")
        if not fold(satellite) and kind.name not in CLOCK_TYPES:
            raise InputError(f"the satellite is missing, which only {' and '.join(CLOCK_TYPES)} may leave out")
        names = [self.name("station", station) for station in stations]
        sigma = self.sigma(Link(kind.name, tuple(names))) if sigma is None else sigma
        subject = self.subject(satellite) if fold(satellite) else NETWORK
        message = ObservationMessage(subject, kind.name, names, time, value, sigma, modulus)
        try:
            return self.intake.observation(message)
        except InputError:
            message.time = iso_8601(time.strip())
            return self.intake.observation(message)

    def rough_range_m(self, observation: Observation) -> float:
        """The distance from the first station by the first guess: good enough for a light time."""
        if observation.satellite not in self.config.satellites:
            raise InputError("moving this time tag by the light time needs a first guess, and a calibrator has none")
        return self._geometry.range_m(observation)

    @cached_property
    def sky(self) -> "Sky":
        # Few files need this or the geometry, and both load the numerical stack.
        from tracker.astro.sky import Sky

        return Sky.load(self.config.tables.earth_orientation, self.config.tables.leap_seconds)

    @cached_property
    def _geometry(self) -> "RoughGeometry":
        from tracker.formats.observations.rough_geometry import RoughGeometry

        return RoughGeometry(self.config, self.sky)


def snake_case(text: str) -> str:
    """`Range Rate` as `range_rate`."""
    return "_".join(text.lower().replace("-", " ").split())


def number(text: str, what: str = "value") -> float:
    """A plain decimal number. Python's `float` alone would also take `nan`, `1_0` and other scripts' digits."""
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{what} {text[:40]!r} is not a number")
    return float(text.lower().replace("d", "e"))


def _spellings(names: Mapping[str, object], aliases: Mapping[str, str]) -> dict[str, str]:
    return {spelling: name for name in names for spelling in spellings(name)} | {
        fold(alias): name for alias, name in aliases.items() if name in names
    }
