"""What is sent to the daemon, and its reply."""

from msgspec import Struct

from tracker.messages.base import ObservationType, Vector


class ObservationMessage(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """One measurement, tagged at reception by the first station; an `uplink_delay` at transmission."""

    satellite: str
    type: ObservationType
    stations: list[str]
    time: str
    value: float
    sigma: float
    modulus: float | None = None
    """For a range or a delay that is known only modulo some length: that length, in the value's unit."""


class PlanBurn(Struct, tag_field="command", tag="plan_burn", forbid_unknown_fields=True, omit_defaults=True):
    """Announces a burn. One with the same id replaces it."""

    satellite: str
    id: str
    start: str
    duration_s: float
    delta_v_rtn_m_s: Vector
    thruster: str | None = None
    """Names the thruster, whose errors carry over from burn to burn."""


class CancelBurn(Struct, tag_field="command", tag="cancel_burn", forbid_unknown_fields=True):
    """Withdraws an announced burn."""

    satellite: str
    id: str


class Retract(Struct, tag_field="command", tag="retract", forbid_unknown_fields=True, omit_defaults=True):
    """Takes back the observations that were sent with tags from `start` to `stop`, both included."""

    satellite: str
    start: str
    stop: str
    station: str | None = None
    """Only those that this station took part in."""
    link: str | None = None
    """Only those of this link, such as `delay:LUX:MADRID`."""


BurnCommand = PlanBurn | CancelBurn
Command = PlanBurn | CancelBurn | Retract


class Rejection(Struct):
    """Why one item of a request was refused."""

    index: int
    reason: str


class Acknowledgement(Struct, omit_defaults=True):
    """The reply to a request, sent once the accepted items are on disk."""

    accepted: int
    duplicates: int
    rejected: list[Rejection]
    retracted: int | None = None
    """If the request held a retraction: how many stored observations it took back."""
