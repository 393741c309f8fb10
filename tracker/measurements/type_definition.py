"""What there is to say of a type of observation. `observation_types` says it of each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tracker.config.files import Files
from tracker.config.tracking import BiasPriors
from tracker.messages import ObservationType

FULL_TURN_DEG = 360.0


class Unit(NamedTuple):
    """That of a type's values and sigmas in messages and settings."""

    symbol: str
    in_words: str
    """As the names of metrics end."""
    to_model: float
    """The models take angles in radians, and delays as metres of path so that they scale like ranges."""
    shown: str
    """The unit in which people read errors."""
    to_shown: float


class Role(NamedTuple):
    """One station's part in a link. Its equipment's delays and its troposphere are the kernel's business."""

    name: str
    clock_sign: float = 0.0
    """What the value gains, in the models' unit, when the station's clock is ahead by a metre of path.

    The station's stated and learnt errors enter as its clock does. A rate has none: an offset of the clock leaves it
    alone, and one of its frequency is the link's bias.
    """
    uplink: float = 0.0
    downlink: float = 0.0
    """What the value gains when the station's path to the satellite, or from it, is longer by a metre."""


class Mistake(NamedTuple):
    """A wrong sign, unit or convention. The right value is `factor` times the given one, plus `offset`."""

    factor: float
    cause: str
    offset: float = 0.0


@dataclass(frozen=True, slots=True)
class TdmForm:
    """How a CCSDS Tracking Data Message holds a type."""

    keyword: str
    paths: tuple[tuple[int, ...], ...]
    """Two for a difference, and none for a clock. Participant 1 is the first station, 2 the satellite, 3 the next."""
    metadata: Mapping[str, str] = field(default_factory=dict)
    """What else tells it from other types of the same keyword."""
    written_with: Mapping[str, str] = field(default_factory=dict)
    """The metadata that it is written with, where a reader takes others too."""

    @property
    def is_difference(self) -> bool:
        return len(self.paths) > 1


@dataclass(frozen=True, slots=True, kw_only=True)
class TypeDefinition:
    """One type of observation. Sizes and limits are in its unit."""

    name: ObservationType
    roles: tuple[Role, ...]
    """One for each station, in the order of the link's name. The time tag is the first station's."""
    kernel: str
    """One of `model.KERNELS`. It is only named here, so that checking a file or a setting does not load numba."""
    unit: Unit

    value_limits: tuple[float, float]
    """What a geosynchronous satellite can give from the ground, with room for large biases."""
    sigma_limits: tuple[float, float]
    size_limits: tuple[float, float]
    """Of a bias or an error in the settings. The upper one is that of [biases]."""
    wraps: bool = False
    """It is an angle that comes round after a full turn."""
    is_optical: bool = False
    """It is measured on an image of the stars, so only at night, and while the satellite is sunlit."""
    is_difference: bool = False
    """Its stations in the other order give the same measurement with the other sign."""
    may_have_modulus: bool = False
    """Its values may be known only modulo some length, which is in its unit."""

    bias_prior: Callable[[BiasPriors], tuple[float, float]]
    """The bias's sigma, and how far it walks in a day."""
    file_sigma: Callable[[Files], float]
    """For a file that gives none."""
    usual_sigma: float
    """What good equipment gives. Simulations and plans start from it."""
    per_metre: float
    """The most that the value changes, in the models' unit, when a station is moved by a metre."""
    shares_path_errors: bool = False
    """What disturbs the stations' delays, as the ionosphere does, may be on its path too."""

    may_be_negated: bool = False
    """Senders differ on its sign, so values that fit only when negated are set aside."""
    mistakes: tuple[Mistake, ...] = ()
    """To try on a file whose values do not fit the first guess."""
    hint: Callable[[float, float, float], str | None] | None = None
    """From a value and the two limits that it is outside, the likely cause."""

    tdm: TdmForm | None
    """None if the standard has no place for it."""

    @property
    def form(self) -> str:
        """How its links are written, such as `delay:FIRST:SECOND`."""
        return ":".join((self.name, *(role.name.upper() for role in self.roles)))

    @property
    def needs_different_stations(self) -> str:
        """What to tell someone who names a station twice."""
        article, count = "an" if self.name[0] in "aeiou" else "a", len(self.roles)
        return f"{article} {self.name} needs {'two' if count == 2 else count} different stations"
