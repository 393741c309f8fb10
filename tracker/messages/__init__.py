"""What travels over the sockets. This package loads msgspec alone, so that clients stay light.

Times are UTC in ISO 8601. Vectors are in GCRF unless their name says otherwise.
"""

from tracker.messages.alarms import Alarm, Severity
from tracker.messages.approaches import Approach, Approaches, Risk, Separation, Unscreened
from tracker.messages.base import NETWORK, SERVICE, Matrix, ObservationType, SatelliteProduct, Vector
from tracker.messages.burns import BurnPerformance, Maneuver, PendingBurn, Thruster, Thrusters
from tracker.messages.calibration import Calibration, CalibrationSource, StationClock, StationRanging
from tracker.messages.ephemeris import Caution, Ephemeris, FilterCheck, Overlap, Record, Segment
from tracker.messages.estimates import (
    Bias,
    Biases,
    ErrorTerm,
    LinkErrors,
    LinkResiduals,
    NetworkErrors,
    Observability,
    Solution,
    State,
    StationCorrections,
    StationErrors,
    StationPosition,
    TimeTagOffset,
)
from tracker.messages.requests import (
    Acknowledgement,
    BurnCommand,
    CancelBurn,
    Command,
    ObservationMessage,
    PlanBurn,
    Rejection,
    Retract,
)
from tracker.messages.stationkeeping import StationKeeping
from tracker.messages.topics import Heartbeat, Product, kind_of, topic_of

__all__ = [
    "NETWORK",
    "SERVICE",
    "Acknowledgement",
    "Alarm",
    "Approach",
    "Approaches",
    "Bias",
    "Biases",
    "BurnCommand",
    "BurnPerformance",
    "Calibration",
    "CalibrationSource",
    "CancelBurn",
    "Caution",
    "Command",
    "Ephemeris",
    "ErrorTerm",
    "FilterCheck",
    "Heartbeat",
    "LinkErrors",
    "LinkResiduals",
    "Maneuver",
    "Matrix",
    "NetworkErrors",
    "Observability",
    "ObservationMessage",
    "ObservationType",
    "Overlap",
    "PendingBurn",
    "PlanBurn",
    "Product",
    "Record",
    "Rejection",
    "Retract",
    "Risk",
    "SatelliteProduct",
    "Segment",
    "Separation",
    "Severity",
    "Solution",
    "State",
    "StationClock",
    "StationCorrections",
    "StationErrors",
    "StationKeeping",
    "StationPosition",
    "StationRanging",
    "Thruster",
    "Thrusters",
    "TimeTagOffset",
    "Unscreened",
    "Vector",
    "kind_of",
    "topic_of",
]
