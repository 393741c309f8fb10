"""Sending the simulated hours over ZeroMQ, and hearing what the daemon makes of them."""

import time

from tracker.client import NotAcknowledgedError, Sender, Subscriber
from tracker.messages import Heartbeat, State
from tracker.views.demo.commentary import Commentary
from tracker.views.demo.process import DaemonProcess, DemoError
from tracker.views.demo.promises import Witness
from tracker.views.demo.scenario import World

_PATIENCE_S = 120.0


def stream(world: World, daemon: DaemonProcess, span_s: float, commentary: Commentary) -> Witness:
    """An hour at a time, each once the last has been tracked, and over no less than `span_s` in all."""
    witness = Witness()

    def hear_until(last_time: str | None) -> None:
        """Up to the state at that time, or else up to a heartbeat."""
        deadline = time.monotonic() + _PATIENCE_S
        while time.monotonic() < deadline:
            daemon.check()
            if not (delivery := subscriber.receive(0.2)):
                continue
            if isinstance(message := delivery.message, Heartbeat):
                if last_time is None:
                    return
                continue
            witness.hear(message, world)
            commentary.hear(message)
            if isinstance(message, State) and message.time == last_time:
                return
        raise DemoError(f"the daemon published no {f'state for {last_time}' if last_time else 'heartbeat'}")

    with Subscriber(daemon.publish) as subscriber, Sender(daemon.ingest) as sender:
        hear_until(None)
        began = time.monotonic()
        for hour, observations in enumerate(world.hours):
            time.sleep(max(began + span_s * hour / len(world.hours) - time.monotonic(), 0.0))
            daemon.check()
            try:
                reply = sender.send(observations)
            except NotAcknowledgedError as error:
                raise DemoError(str(error)) from None
            if reply.rejected:
                raise DemoError(f"the daemon rejected an observation: {reply.rejected[0].reason}")
            hear_until(observations[-1].time)
        hear_until(None)
    return witness
