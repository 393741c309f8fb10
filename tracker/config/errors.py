"""What users can state of a station's or a link's errors."""

from typing import Annotated, Literal

from msgspec import Meta

from tracker.config.base import NonNegative, Table
from tracker.config.error_kinds import KINDS, MEMORY_KEY, MEMORY_LIMITS_S

StatedErrors = dict[str, NonNegative]
"""The size of each kind of error that is known, and perhaps the correlated one's memory. The rest is learnt."""
Frequency = Annotated[float, Meta(ge=3e7, le=1e12)]
IonosphereEffect = Literal["group", "phase", "removed"]


def check_errors(errors: StatedErrors) -> None:
    if unknown := [key for key in errors if key not in (*KINDS, MEMORY_KEY)]:
        raise ValueError(f"errors.{unknown[0][:70]} is unknown; the keys there are {', '.join(KINDS)}, {MEMORY_KEY}")
    low_s, high_s = MEMORY_LIMITS_S
    if not low_s <= errors.get(MEMORY_KEY, low_s) <= high_s:
        raise ValueError(f"errors.{MEMORY_KEY} must be from {low_s:g} to {high_s:g} s")


class LinkSettings(Table, frozen=True):
    """One link, or every link of a type. Sizes are in the observation's unit."""

    bias: Annotated[float, Meta(ge=-1e12, le=1e12)] | None = None
    bias_sigma: NonNegative | None = None
    errors: StatedErrors = {}  # noqa: RUF012 - msgspec copies it
    uplink_hz: Frequency | None = None
    downlink_hz: Frequency | None = None
    ionosphere: IonosphereEffect | None = None
    """Whether it delays the values, advances them, or is out of them already. By default their modulus tells."""

    def __post_init__(self) -> None:
        check_errors(self.errors)
