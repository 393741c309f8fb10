"""Alarms."""

from typing import Literal

from tracker.messages.base import SatelliteProduct

Severity = Literal["warning", "critical"]


class Alarm(SatelliteProduct, tag="alarm", kw_only=True):
    """A condition that needs attention has begun or ended."""

    name: str
    active: bool
    severity: Severity
    message: str
    station: str | None = None
    link: str | None = None
    subject: str | None = None
    """What else the alarm is about: a neighbour, a planned burn or a plugin."""
    expected_time: str | None = None
    """For a warning ahead of time: when the limit will be crossed."""
    helpful_link: str | None = None
    """For `observability_forecast`: the silent link whose return would help most."""
    part_of: str | None = None
    """The topic of the network's alarm, if this one only says that the satellite is affected by it."""
    acknowledged_at: str | None = None
    """When an operator acknowledged it, by the wall clock. That lasts until it clears or gets more severe."""
    shelved_until: str | None = None
    """An operator has shelved it until this time of the wall clock. It is still true, but should page nobody."""
    note: str | None = None
    """What the operator wrote: on shelving it while it is shelved, or else on acknowledging it."""
