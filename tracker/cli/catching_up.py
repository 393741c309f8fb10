"""Waiting for a daemon's products, so that the next command sees what this one sent."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from tracker.cli.terminal import note, working
from tracker.errors import InputError

if TYPE_CHECKING:
    from tracker.astro.timescales import LeapSeconds
    from tracker.client import Sender

DEFAULT_WAIT_S = 600.0
WaitOption = Annotated[
    float, typer.Option(min=0, help="Seconds to wait for the products. With 0, end once the items are on disk.")
]


def wait_for_products(
    sender: "Sender",
    satellites: Collection[str],
    newest_ns: Mapping[str, int],
    wait_s: float,
    leap_seconds: "LeapSeconds",
) -> bool:
    """Tell the user of anything that they lack. Returns False if the daemon was not seen to finish.

    `newest_ns` is the last time tag that was sent of each tracked satellite.
    """
    from tracker.client import NotAcknowledgedError

    if not (wait_s > 0 and satellites):
        return True
    try:
        with working("Tracking"):
            progress = sender.catch_up(sorted(satellites), wait_s=wait_s)
    except (NotAcknowledgedError, InputError) as error:
        note(f"what was accepted is stored, but the products may not include it yet: {error}")
        return False
    if progress.behind:
        names = ", ".join(progress.behind[:5]) + " and others" * (len(progress.behind) > 5)
        note(f"what was accepted is stored, but after {wait_s:g} s the products of {names} do not include it yet")
        return False
    for name, time_ns in sorted(newest_ns.items()):
        time = progress.ephemeris_times.get(name)
        if time is None:
            note(f"warning: {name} has no ephemeris yet")
        elif leap_seconds.parse(time) < time_ns:
            note(
                f"warning: the ephemeris of {name} rests on observations up to {time}, though they were sent up to"
                f" {leap_seconds.format(time_ns)}. The later ones are held back, or could not be used"
            )
    for alarm in progress.left_out:
        note(f"warning: {alarm.satellite} has the alarm {alarm.name}: {alarm.message}")
    return True
