"""What is sent to the daemon, and its reply."""

from msgspec import Struct

from tracker.messages.alarms import Alarm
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


class _AboutAlarm(Struct, tag_field="command", forbid_unknown_fields=True, omit_defaults=True):
    satellite: str
    """Or `_network`, or `_service`."""
    name: str
    about: str | None = None
    """The alarm's station, link or subject. It is needed only if several of that name are active."""


class AcknowledgeAlarm(_AboutAlarm, tag="acknowledge_alarm", kw_only=True):
    """Says that an operator has seen an active alarm. That lasts until it clears or gets more severe."""

    note: str | None = None


class UnacknowledgeAlarm(_AboutAlarm, tag="unacknowledge_alarm"):
    """Takes an acknowledgement back."""


class ShelveAlarm(_AboutAlarm, tag="shelve_alarm", kw_only=True):
    """Keeps an active alarm from paging for a time, from now by the daemon's clock, unless it gets more severe."""

    duration_s: float
    note: str | None = None


class UnshelveAlarm(_AboutAlarm, tag="unshelve_alarm"):
    """Ends a shelf early."""


class CatchUp(Struct, tag_field="command", tag="catch_up", forbid_unknown_fields=True, omit_defaults=True):
    """Asks for products that include all that is stored, without waiting for the next scheduled refresh.

    The reply comes at once, with `progress`. Ask again with its `delivery` until nothing is `behind`.
    """

    satellites: list[str] = []
    """None named, a calibrator and `_network` each stand for all that are tracked."""
    delivery: int | None = None


AlarmCommand = AcknowledgeAlarm | UnacknowledgeAlarm | ShelveAlarm | UnshelveAlarm
BurnCommand = PlanBurn | CancelBurn
Command = BurnCommand | Retract | AlarmCommand


class Rejection(Struct):
    """Why one item of a request was refused."""

    index: int
    reason: str


class Progress(Struct):
    """How far a `catch_up` has come."""

    delivery: int
    """Stands for all that was stored when it was first asked."""
    behind: list[str]
    """The satellites whose products, published and stored, have yet to take that in."""
    ephemeris_times: dict[str, str] = {}
    """Once none is behind: the `time` of the current ephemeris of each satellite that has one."""
    left_out: list[Alarm] = []
    """Once none is behind: the active alarms which say that some observations could not be used."""


class Acknowledgement(Struct, omit_defaults=True):
    """The reply to a request, sent once the accepted items are on disk."""

    accepted: int
    duplicates: int
    rejected: list[Rejection]
    retracted: int | None = None
    """If the request held a retraction: how many stored observations it took back."""
    alarms: list[Alarm] = []
    """The alarms that its commands named, as they now stand."""
    progress: Progress | None = None
    """If it held a `catch_up`."""
