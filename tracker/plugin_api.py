"""What a plugin implements and is given. Importing it loads no numerical library.

An entry point in the group `kods.sources`, `kods.corrections` or `kods.sinks` names a callable that takes a
`PluginContext` and returns the plugin. Each plugin is called from one thread of its own. Whatever it raises becomes
a `plugin_failed` alarm, and it is called again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from tracker.config.root import Config
from tracker.errors import InputError
from tracker.messages import Acknowledgement, Command, Ephemeris, ObservationMessage, Product, Retract, Vector

__all__ = [
    "Correction",
    "FileContents",
    "InputError",
    "PluginContext",
    "Sink",
    "Source",
    "Submit",
    "read_observation_file",
    "write_oem",
]

Submit = Callable[[Sequence[ObservationMessage | Command]], Acknowledgement]
"""Returns once the items are on disk. If it raises, keep them and submit them again later."""


@dataclass(frozen=True, slots=True)
class PluginContext:
    """A plugin's own `folder` and `options`, and the whole configuration."""

    folder: Path
    options: Mapping[str, Any]
    config: Config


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
    """What `read_observation_file` found."""

    items: list[ObservationMessage | Command]
    """Checked, and in the order to submit them."""
    skipped: list[str]
    """What was left out and why, with file and line."""


def read_observation_file(path: Path, config: Config) -> FileContents:
    """Read JSON Lines, CSV or TDM as `kods send` does. Raises InputError if the file cannot be read at all."""
    from tracker.astro.timescales import LeapSeconds
    from tracker.formats.observations.files import read_all
    from tracker.formats.observations.retractions import sending_order
    from tracker.tracking.inbox.intake import Intake

    leap_seconds = LeapSeconds.load(config.tables.leap_seconds)
    reading, intake = read_all([path], config, leap_seconds), Intake(config, leap_seconds)
    rest = (each if isinstance(each, Retract) else intake.message(each) for each in sending_order(reading.sequence))
    return FileContents(items=[*reading.commands, *rest], skipped=reading.skipped)


def write_oem(path: Path, ephemeris: Ephemeris) -> None:
    """Write a CCSDS OEM. A reader sees the old file or the new, never a part. Raises OSError."""
    from tracker.formats.atomic import replace_file
    from tracker.formats.ccsds.oem_writer import oem_text

    replace_file(path, oem_text(ephemeris))
