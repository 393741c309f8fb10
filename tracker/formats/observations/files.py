"""Reading files of observations and plans, in JSON Lines, CSV, TDM or OPM. The content tells which, not the name."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from tracker.astro.timescales import LeapSeconds
from tracker.config.root import Config
from tracker.formats.ccsds.opm_maneuvers import may_hold_maneuvers, read_opm_maneuvers
from tracker.formats.ccsds.syntax import entries, is_ccsds, message_kind
from tracker.formats.ccsds.tdm_reader import read_tdm
from tracker.formats.conventions import Conventions
from tracker.formats.observations.csv_files import read_csv
from tracker.formats.observations.json_lines import is_json, read_json
from tracker.formats.observations.retractions import by_time, covered
from tracker.formats.plans.cross_checks import plan_warnings
from tracker.formats.reading import MergedReading, Reading, Skips
from tracker.formats.text import about, read_text
from tracker.measurements.observation import Observation
from tracker.messages import Retract
from tracker.tracking.inbox.intake import Intake

__all__ = ["Reading", "read_all", "read_observations"]


def read_observations(path: Path, config: Config, leap_seconds: LeapSeconds) -> Reading:
    """One file's checked observations, in the file's order. Raises InputError if it cannot be read at all."""
    text, skips = read_text(path), Skips(str(path))
    if not text or text.isspace():
        return Reading(skipped=[f"{path}: the file is empty"])
    reader = read_json if is_json(text) else _read_ccsds if is_ccsds(text) else read_csv
    conventions = Conventions(config, leap_seconds)
    with about(path):
        reading = reader(text, conventions, skips)
    reading.skipped, reading.assumed_sigmas = skips.lines(), conventions.assumed_sigmas
    reading.unused = skips.unused_lines()
    reading.warnings = [f"{path}: {warning}" for warning in reading.warnings]
    has_commands = reading.commands or reading.retractions or reading.alarm_commands
    if not (reading.observations or has_commands or reading.schedules or reading.skipped):
        reading.skipped.append(f"{path}: the file holds no observations or burns")
    return reading


def read_all(
    paths: Iterable[Path], config: Config, leap_seconds: LeapSeconds, *, for_daemon: bool = False
) -> MergedReading:
    """Several files merged by time. Each observation counts once; where two disagree, the first one read stands.

    A retraction takes back what was read before it, from its own file or an earlier one, as a daemon would.
    """
    readings = [(path, read_observations(path, config, leap_seconds)) for path in paths]
    merged, intake = MergedReading(), Intake(config, leap_seconds)
    seen: dict[tuple[object, ...], Observation] = {}
    in_time: list[Observation] = []
    if any(reading.retractions for _, reading in readings):
        in_time = sorted((each for _, reading in readings for each in reading.observations), key=by_time)
    for path, reading in readings:
        conflicts = []
        for item in _in_file_order(reading):
            if isinstance(item, Retract):
                count = sum(seen.pop(each[:3], None) is not None for each in covered(intake.retraction(item), in_time))
                merged.sequence.append(item)
                merged.retracted += count
                if not count:
                    merged.unmatched.append(item)
            elif (first := seen.setdefault(item[:3], item)) is item:
                merged.sequence.append(item)
            elif first == item:
                merged.duplicates += 1
            else:
                conflicts.append((first, item))
        merged.commands += reading.commands
        merged.alarm_commands += reading.alarm_commands
        merged.schedules += reading.schedules
        merged.duplicates += reading.duplicates
        merged.warnings += reading.warnings
        merged.skipped += reading.skipped
        merged.unused += reading.unused
        merged.assumed_sigmas |= reading.assumed_sigmas
        if conflicts:
            merged.skipped.append(f"{path}: {_describe(conflicts, leap_seconds)}")
    merged.observations = sorted(seen.values(), key=by_time)
    merged.warnings += plan_warnings(readings, config, leap_seconds, for_daemon=for_daemon)
    return merged


def _read_ccsds(text: str, conventions: Conventions, skips: Skips) -> Reading:
    plans = read_opm_maneuvers(text, conventions, skips) if may_hold_maneuvers(text) else None
    if plans is None:
        return read_tdm(text, conventions, skips)
    kinds = [(entry.line, kind) for entry in entries(text) if (kind := message_kind(entry)) and kind != "OPM"]
    if any(kind == "TDM" for _, kind in kinds):
        tracking = read_tdm(text, conventions, skips, read_elsewhere="OPM")
        plans.observations = tracking.observations
        plans.warnings += tracking.warnings
    else:
        for line, kind in kinds:
            skips.add(line, f"the maneuvers of an OPM are read, but nothing of an {kind}")
    return plans


def _in_file_order(reading: Reading) -> Iterator[Observation | Retract]:
    start = 0
    for place, retraction in reading.retractions:
        yield from reading.observations[start:place]
        yield retraction
        start = place
    yield from reading.observations[start:]


def _describe(conflicts: list[tuple[Observation, Observation]], leap_seconds: LeapSeconds) -> str:
    kept, other = conflicts[0]
    field = next(name for name in Observation._fields if getattr(kept, name) != getattr(other, name))
    more = f"; {len(conflicts) - 1:,} more conflict likewise" if len(conflicts) > 1 else ""
    return (
        f"{other.satellite} {other.link.name} at {leap_seconds.format(other.time_ns)} has {field} "
        f"{getattr(other, field)!r}, but was already read with {getattr(kept, field)!r}, which stands{more}"
    )
