"""What the settings say of a link's radio frequencies, and how much of the ionosphere each station's paths then add."""

from typing import NamedTuple

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.errors import IonosphereEffect
from tracker.config.root import Config
from tracker.measurements.observation import Link
from tracker.measurements.type_definition import TypeDefinition

_PATH_M_HZ2_PER_TECU = 40.308e16
"""Over the frequency squared, it is the group delay. The phase is advanced by as much (IERS 2010, section 9.4)."""
_PHASE_PERIODS = 1.5
"""A phase comes round in one period of the carrier, or in a part of one. A code or a tone takes a great many."""


class Carriers(NamedTuple):
    uplink_hz: float | None = None
    downlink_hz: float | None = None
    ionosphere: IonosphereEffect | None = None

    @classmethod
    def of(cls, config: Config, satellite: str, link: Link) -> "Carriers":
        """A link's table overrides its type's, and a satellite's overrides the general one of the same name."""
        places = config.links, config.observed(satellite).links
        tables = [place[key] for key in (link.type, link.name) for place in places if key in place]
        return cls(*(next(filter(None, (getattr(each, key) for each in tables[::-1])), None) for key in cls._fields))

    def lacks(self, kind: TypeDefinition) -> list[str]:
        """The frequencies that a correction needs, and that are not given."""
        return [] if self.ionosphere == "removed" else [key for key in frequency_keys(kind) if not getattr(self, key)]

    def per_tecu(self, kind: TypeDefinition, modulus: float) -> list[float]:
        """For each station: what the value gains, in its unit, from one TECU along that station's path."""
        up_hz, down_hz = self.uplink_hz or float("inf"), self.downlink_hz or float("inf")
        lowest_hz = min((getattr(self, key) for key in frequency_keys(kind)), default=0.0)
        periods = modulus * kind.unit.to_model / SPEED_OF_LIGHT_M_S * lowest_hz
        is_phase = self.ionosphere == "phase" if self.ionosphere else 0 < periods < _PHASE_PERIODS
        scale = (-1.0 if is_phase else 1.0) * _PATH_M_HZ2_PER_TECU / kind.unit.to_model
        return [scale * (role.uplink / up_hz**2 + role.downlink / down_hz**2) for role in kind.roles]


def frequency_keys(kind: TypeDefinition) -> list[str]:
    """The settings that its ionosphere depends on. Rates and angles have none."""
    return [f"{way}_hz" for way in ("uplink", "downlink") if any(getattr(role, way) for role in kind.roles)]
