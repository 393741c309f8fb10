"""What a plugin implements and is given. It loads no numerical library.

An entry point in the group `kods.sources`, `kods.corrections` or `kods.sinks` names a callable that takes a
`PluginContext` and returns the plugin. Each plugin is called from one thread of its own. Whatever it raises becomes
a `plugin_failed` alarm, and it is called again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from tracker.config.root import Config
from tracker.messages import Acknowledgement, Command, ObservationMessage, Product, Vector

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
