"""A TDM segment's metadata, read against the configuration."""

import re
from collections.abc import Iterator, Mapping

from tracker.errors import InputError
from tracker.formats.conventions import Conventions, number

_ZERO = re.compile(r"[+-]?[0.]+(?:[eEdD][+-]?\d+)?")


class UndeclaredConventionError(InputError):
    """The data could be used, but only a setting can say what they mean."""


class Metadata:
    """Participants go by their numbers in the file. Each method raises InputError with a reason to skip."""

    def __init__(self, values: Mapping[str, str], conventions: Conventions) -> None:
        self.values = values
        self.conventions = conventions
        self.files = conventions.config.files

    def word(self, key: str) -> str:
        return self.values.get(key, "").upper()[:40]

    def number(self, key: str) -> float:
        return number(self.values.get(key, "0").removesuffix("[s]").rstrip(), key)

    def path(self, key: str) -> list[str]:
        path = self.word(key).replace(",", " ").split()
        if len(path) < 2:
            raise InputError(f"needs a {key} of two or more participants")
        return path

    def participant(self, index: str) -> str:
        if f"PARTICIPANT_{index}" not in self.values:
            raise InputError(f"the path names PARTICIPANT_{index}, which is missing")
        return self.values[f"PARTICIPANT_{index}"]

    def is_a(self, what: str, index: str) -> bool:
        """Whether the participant is a configured `station` or `source`."""
        return self.conventions.find(what, self.participant(index)) is not None

    def station(self, index: str) -> str:
        return self.conventions.name("station", self.participant(index))

    @property
    def is_differenced(self) -> bool:
        return self.word("MODE") == "SINGLE_DIFF"

    @property
    def is_tagged_at_transmission(self) -> bool:
        return self._choice("TIMETAG_REF", "RECEIVE", "TRANSMIT") == "TRANSMIT"

    @property
    def corrections_are_applied(self) -> bool:
        return self._choice("CORRECTIONS_APPLIED", "NO", "YES") == "YES"

    def correction(self, name: str) -> float:
        """What is still to be added."""
        return 0.0 if self.corrections_are_applied else self.number(f"CORRECTION_{name}")

    def equipment_s(self, way: str, index: str) -> float:
        """The file's delay less the configured one, which the model adds: so the file's replaces it."""
        written_s, station = self.number(f"{way}_DELAY_{index}"), self.conventions.config.stations[self.station(index)]
        return written_s and written_s - (station.receive_delay_s if way == "RECEIVE" else station.transmit_delay_s)

    def cautions(self) -> Iterator[str]:
        """What casts doubt on all of the segment's data."""
        if (quality := self.word("DATA_QUALITY")) not in ("", "RAW", "VALIDATED"):
            yield f"the sender says DATA_QUALITY = {quality}. The data are used all the same, with the usual sigmas"
        given = [
            key for key, value in self.values.items() if key.startswith("CORRECTION_") and not _ZERO.fullmatch(value)
        ]
        if given and not self.word("CORRECTIONS_APPLIED"):
            yield (
                f"CORRECTIONS_APPLIED is missing, so the values are taken as still lacking {' and '.join(given)}. "
                "Ask the sender, and add CORRECTIONS_APPLIED = YES or NO"
            )

    def _choice(self, key: str, default: str, other: str) -> str:
        if self.word(key) not in ("", default, other):
            raise InputError(f"{key} is {self.word(key)}, not {default} or {other}")
        return self.word(key) or default
