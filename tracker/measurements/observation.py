"""One checked observation, and the link that it belongs to."""

from typing import NamedTuple

from tracker.errors import InputError
from tracker.measurements.observation_types import ALL_TYPES, CLOCK_TYPES
from tracker.measurements.type_definition import TypeDefinition, Unit
from tracker.messages import ObservationType


class UnknownTypeError(InputError):
    """A link's name does not begin with a type."""

    def __init__(self, text: str) -> None:
        super().__init__(f"unknown type {text[:70]!r}")
        self.text = text


def split_link_name(name: str) -> tuple[str, tuple[str, ...]]:
    """The type and the stations as they are written, for a reader that takes other spellings."""
    kind, *stations = name.split(":")
    return kind, tuple(stations)


class Link(NamedTuple):
    """A type of measurement with its stations. Each link has its own bias."""

    type: ObservationType
    stations: tuple[str, ...]
    calibrator: str = ""
    """Set where the link's values are that satellite's residuals against its known orbit."""

    @classmethod
    def parse(cls, name: str) -> "Link":
        """The inverse of `name`. Raises UnknownTypeError; the stations are not judged."""
        kind, stations = split_link_name(name)
        if kind not in ALL_TYPES:
            raise UnknownTypeError(kind)
        return cls(ALL_TYPES[kind].name, stations)

    @property
    def name(self) -> str:
        """Such as `delay:LUX:MADRID`. No station's name holds a colon or an `@`."""
        name = ":".join((self.type, *self.stations))
        return f"{name}@{self.calibrator}" if self.calibrator else name

    @property
    def calibrates(self) -> bool:
        """Whether it measures the stations' errors alone, and nothing of a tracked orbit."""
        return bool(self.calibrator) or self.type in CLOCK_TYPES

    @property
    def definition(self) -> TypeDefinition:
        return ALL_TYPES[self.type]

    @property
    def unit(self) -> Unit:
        return ALL_TYPES[self.type].unit

    @property
    def fills_roles(self) -> bool:
        """Whether it has as many stations as its type takes."""
        return len(self.stations) == len(self.definition.roles)

    @property
    def repeated_station(self) -> str | None:
        """One that it names twice, which no link may."""
        return next((name for name in self.stations if self.stations.count(name) > 1), None)

    @property
    def clock_signs(self) -> dict[str, float]:
        """For each station whose clock and errors enter it, their sign."""
        roles = zip(self.stations, self.definition.roles, strict=True)
        return {station: role.clock_sign for station, role in roles if role.clock_sign}

    @property
    def ranging_shares(self) -> dict[str, float]:
        """For each station of a range, how much of its equipment's error enters it."""
        shares = [role.uplink + role.downlink for role in self.definition.roles]
        return dict(zip(self.stations, shares, strict=True)) if sum(shares) else {}


class Observation(NamedTuple):
    """A measurement in its link's unit. Its first three fields identify it."""

    satellite: str
    link: Link
    time_ns: int
    value: float
    sigma: float
    modulus: float = 0.0
    """For an ambiguous range or delay: the length that `value` is known modulo, in its unit."""
    delivery: int = 0
    """The number of the request that brought it. Later requests have higher numbers."""
