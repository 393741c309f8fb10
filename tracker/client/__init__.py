"""Talking to a running daemon. This package loads zmq and msgspec alone."""

from tracker.client.interpolation import Interpolator
from tracker.client.keys import Keys
from tracker.client.sender import NotAcknowledgedError, Sender
from tracker.client.subscriber import Delivery, Subscriber

__all__ = ["Delivery", "Interpolator", "Keys", "NotAcknowledgedError", "Sender", "Subscriber"]
