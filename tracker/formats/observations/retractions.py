"""Retractions among a file's observations: reading one, applying it, and keeping its place for a daemon."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

from tracker.formats.conventions import Conventions, snake_case
from tracker.measurements.observation import Observation, split_link_name
from tracker.measurements.retraction import Retraction
from tracker.messages import Retract

by_time = attrgetter("time_ns")


def checked_retraction(command: Retract, conventions: Conventions) -> Retract:
    """The command as a daemon takes it, from any spelling that an observation may have. Raises InputError."""
    link = None
    if command.link is not None:
        kind, stations = split_link_name(command.link)
        link = ":".join([snake_case(kind), *(conventions.name("station", each) for each in stations)])
    checked = Retract(
        conventions.subject(command.satellite),
        _time(command.start, conventions),
        _time(command.stop, conventions),
        None if command.station is None else conventions.name("station", command.station),
        link,
    )
    conventions.intake.check_command(checked)
    return checked


def _time(text: str, conventions: Conventions) -> str:
    return conventions.leap_seconds.format(conventions.time_ns(text))


def describe_retraction(command: Retract) -> str:
    """Such as `SAT1 range:LUX from ... to ...`."""
    part = f" {command.link}" if command.link else f" with {command.station}" if command.station else ""
    return f"{command.satellite}{part} from {command.start} to {command.stop}"


def covered(retraction: Retraction, observations: Sequence[Observation]) -> Iterator[Observation]:
    """The observations are in order of time, so that a file of many short retractions stays cheap."""
    first = bisect_left(observations, retraction.start_ns, key=by_time)
    return filter(retraction.covers, observations[first : bisect_right(observations, retraction.stop_ns, key=by_time)])


def sending_order(sequence: Iterable[Observation | Retract]) -> Iterator[Observation | Retract]:
    """In order of time, except that no observation passes a retraction."""
    run: list[Observation] = []
    for item in sequence:
        if isinstance(item, Retract):
            yield from sorted(run, key=by_time)
            yield item
            run = []
        else:
            run.append(item)
    yield from sorted(run, key=by_time)
