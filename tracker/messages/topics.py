"""All that is published, and under which topic."""

from msgspec import Struct

from tracker.messages.alarms import Alarm
from tracker.messages.approaches import Approaches
from tracker.messages.burns import Maneuver, Thrusters
from tracker.messages.calibration import Calibration
from tracker.messages.ephemeris import Ephemeris
from tracker.messages.estimates import Biases, Solution, State
from tracker.messages.stationkeeping import StationKeeping


class Heartbeat(Struct, tag_field="kind", tag="heartbeat", kw_only=True):
    """Sent each second by a live daemon. Its `time` is the wall clock's."""

    seq: int = 0
    time: str
    satellites: list[str]
    backlog: int
    """Observations that are stored but not yet tracked."""
    behind: list[str] = []
    """The satellites that have been at work on what was stored, by filter, refresh or rerun, for over a second."""


Product = (
    State | Solution | Ephemeris | Biases | Alarm | Maneuver | StationKeeping | Approaches | Thrusters | Calibration
)


def kind_of(message: Product | Heartbeat) -> str:
    """The message's `kind` field."""
    return str(message.__struct_config__.tag)


def topic_of(message: Product | Heartbeat) -> str:
    """The topic that the message is published under."""
    if isinstance(message, Heartbeat):
        return "heartbeat/"
    if isinstance(message, Alarm):
        about = message.station or message.link or message.subject
        return f"alarm/{message.satellite}/{message.name}/" + (f"{about}/" if about else "")
    return f"{kind_of(message)}/{message.satellite}/"
