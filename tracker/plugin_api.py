"""What a plugin implements and is given. Importing it loads no numerical library.

An entry point in the group `kods.sources`, `kods.corrections` or `kods.sinks` names a callable that takes a
`PluginContext` and returns the plugin. Each plugin is called from one thread of its own. Whatever it raises becomes
a `plugin_failed` alarm, and it is called again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

from tracker.config.root import Config
from tracker.errors import InputError
from tracker.formats.plans.held import HeldPlans, PlanLookup
from tracker.messages import Acknowledgement, Command, Ephemeris, ObservationMessage, Product, Retract, Vector

__all__ = [
    "Correction",
    "FileContents",
    "InputError",
    "PluginContext",
    "Sink",
    "Source",
    "Submit",
    "ionospheric_shares",
    "read_observation_file",
    "write_oem",
]

Submit = Callable[[Sequence[ObservationMessage | Command]], Acknowledgement]
"""Returns once the items are on disk. If it raises, keep them and submit them again later."""


def _no_daemon(satellite: str) -> HeldPlans:
    raise InputError("the file is not read by a daemon")


@dataclass(frozen=True, slots=True)
class PluginContext:
    """A plugin's own `folder` and `options`, and the whole configuration."""

    folder: Path
    options: Mapping[str, Any]
    config: Config
    _held_by: PlanLookup = _no_daemon

    def read_file(self, path: Path, left_out: Literal["cancel", "keep"] | None = None) -> "FileContents":
        """Read observations or plans as `kods send` does, with `left_out` for its `--left-out`.

        Raises InputError if nothing of the file should be submitted.
        """
        from tracker.astro.timescales import LeapSeconds
        from tracker.formats.observations.files import read_all
        from tracker.formats.observations.retractions import sending_order
        from tracker.formats.plans.revision import UndecidedError, revise
        from tracker.tracking.inbox.intake import Intake

        leap_seconds = LeapSeconds.load(self.config.tables.leap_seconds)
        reading = read_all([path], self.config, leap_seconds, for_daemon=True)
        try:
            revision = revise(reading, self._held_by, left_out, leap_seconds)
        except InputError as error:
            choice = '. Set `left_out` to "cancel" if such files replace them, or "keep" if they add to them'
            raise InputError(f"{path}: {error}{choice * isinstance(error, UndecidedError)}") from None
        intake = Intake(self.config, leap_seconds)
        sent = (each if isinstance(each, Retract) else intake.message(each) for each in sending_order(reading.sequence))
        rest: list[ObservationMessage | Command] = [*sent, *reading.alarm_commands]
        cancelled = (f"cancelled: {burn.satellite} {burn.id} at {burn.start}" for burn in revision.cancelled)
        unused = (f"fields that are not used: {line}" for line in reading.unused)
        notes = (*unused, *reading.warnings, *revision.warnings, *cancelled)
        return FileContents(items=[*revision.commands, *rest], skipped=reading.skipped, notes=notes)


class Source(Protocol):
    """Brings in observations."""

    def poll(self, submit: Submit) -> None:
        """Submit whatever is new, and return. Called about once a second."""


class Correction(Protocol):
    """Removes an effect that the tracker does not model."""

    def excess(self, observation: ObservationMessage, satellite_itrf_m: Vector) -> float:
        """What the effect added to the value, in the observation's unit. The tracker subtracts it."""


class Sink(Protocol):
    """Takes products out."""

    def write(self, product: Product) -> None:
        """Handle one published product."""


@dataclass(frozen=True, slots=True, kw_only=True)
class FileContents:
    """What a file was found to hold."""

    items: list[ObservationMessage | Command]
    """Checked, and in the order to submit them."""
    skipped: list[str]
    """What was left out and why, with file and line."""
    notes: tuple[str, ...] = ()
    """Doubts about the plans in `items`, and the burns that they cancel."""


def read_observation_file(path: Path, config: Config) -> FileContents:
    """Read observations or plans, as if no burn were planned yet. Raises InputError if the file cannot be read."""
    return PluginContext(path.parent, {}, config).read_file(path, "keep")


def ionospheric_shares(observation: ObservationMessage, uplink_hz: float, downlink_hz: float) -> list[float]:
    """For each of its stations: what one TECU along that station's path adds to the value, in the value's unit.

    A modulus of about a period of the carrier marks a phase, which is advanced. Rates and angles give zeros.
    """
    from tracker.measurements.carriers import Carriers
    from tracker.measurements.observation_types import ALL_TYPES

    return Carriers(uplink_hz, downlink_hz).per_tecu(ALL_TYPES[observation.type], observation.modulus or 0.0)


def write_oem(path: Path, ephemeris: Ephemeris, config: Config | None = None, frame: str | None = None) -> None:
    """Write a CCSDS OEM. A reader sees the old file or the new, never a part. Raises OSError or InputError.

    The configuration gives the object's identifiers, the originator, and the frame unless one is named.
    """
    from tracker.formats.atomic import replace_file
    from tracker.formats.ccsds.oem_writer import oem_text
    from tracker.formats.ephemeris_frames import as_configured

    replace_file(path, oem_text(as_configured(ephemeris, config, frame), config))
