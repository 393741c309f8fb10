"""Applying the ionosphere and the correction plugins: strictly for files, and behind a guard in the daemon."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, wait
from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace

from tracker.astro.timescales import LeapSeconds
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import TYPES
from tracker.messages import NETWORK, ObservationMessage, Vector
from tracker.plugin_api import Correction
from tracker.service.plugins.ionosphere import Ionosphere, PositionOf
from tracker.service.plugins.loading import describe, load_plugins
from tracker.service.process.worker import Worker
from tracker.tracking.inbox.intake import Intake

if TYPE_CHECKING:  # it loads zmq, which work on files can do without
    from tracker.service.alarms import ServiceAlarms

_PATIENCE_S = 2.0
_PER_CALL = 1000
_REST_S = 30.0
"""How long a slow plugin is passed over, and a fault is remembered."""


def load_corrections(
    config: Config, leap_seconds: LeapSeconds, position_of: PositionOf
) -> Callable[[Sequence[Observation]], list[Observation]]:
    """A function that applies the configured corrections, for work on files. Both raise InputError on any fault."""
    plugins, intake = load_plugins(config, ["corrections"]).corrections, Intake(config, leap_seconds)
    ionosphere = _ionosphere(config, leap_seconds)

    def correct(observations: Sequence[Observation]) -> list[Observation]:
        if not (plugins or ionosphere):
            return list(observations)
        cases, totals = _cases(observations, intake, position_of) if plugins else [], [0.0] * len(observations)
        for index, (total, cause) in enumerate(ionosphere.excesses(observations, position_of) if ionosphere else ()):
            if cause:
                raise InputError(f"corrections.ionex: {cause}")
            totals[index] = total
        for name, plugin in plugins.items():
            excesses, fault = _excesses(plugin, cases, intake)
            if fault:
                raise InputError(f"plugins.{name}: {fault}")
            totals = [total + excess for total, excess in zip(totals, excesses, strict=True)]
        return list(map(corrected, observations, totals))

    return correct


def corrected(observation: Observation, excess: float) -> Observation:
    return observation._replace(value=observation.value - excess) if excess else observation


class Corrector:
    """Goes on without a map that is missing, or a plugin that fails or is slow. Each plugin has its own thread."""

    def __init__(
        self, config: Config, leap_seconds: LeapSeconds, plugins: Mapping[str, Correction], alarms: "ServiceAlarms"
    ) -> None:
        self._plugins, self._intake, self._alarms = plugins, Intake(config, leap_seconds), alarms
        self._ionosphere = _ionosphere(config, leap_seconds)
        self._unmapped: dict[str, dict[Link, str]] = {}
        """By satellite: the links whose last observations lacked their ionosphere, and why."""
        self._workers = {name: Worker(f"plugin {name}") for name in plugins}
        self._late: dict[str, tuple[Future[tuple[list[float], str | None]], float]] = {}
        self._failing_until = 0.0

    def __bool__(self) -> bool:
        return bool(self._plugins or self._ionosphere)

    def is_failing(self, satellite: str) -> bool:
        """Whether some recent observation went uncorrected."""
        return bool(self._unmapped.get(satellite)) or time.monotonic() < self._failing_until

    def excesses(self, observations: Sequence[Observation], position_of: PositionOf) -> list[float]:
        """What to subtract from each observation."""
        totals = self._ionospheric(observations, position_of)
        for start in range(0, len(observations) if self._plugins else 0, _PER_CALL):
            cases = _cases(observations[start : start + _PER_CALL], self._intake, position_of)
            for name in self._plugins:
                for index, excess in enumerate(self._ask(name, cases), start):
                    totals[index] += excess
        return totals

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.stop()
        for satellite in self._unmapped:
            self._alarms.resolve("ionosphere", satellite)

    def _ionospheric(self, observations: Sequence[Observation], position_of: PositionOf) -> list[float]:
        if self._ionosphere is None:
            return [0.0] * len(observations)
        excesses = self._ionosphere.excesses(observations, position_of)
        faults: dict[tuple[str, Link], str] = {}
        for each, (_, fault) in zip(observations, excesses, strict=True):
            faults[each[:2]] = faults.get(each[:2]) or fault
        for (satellite, link), fault in faults.items():
            if fault:
                self._unmapped.setdefault(satellite, {})[link] = fault
            else:
                self._unmapped.get(satellite, {}).pop(link, None)
        for satellite, own in self._unmapped.items():
            if own:
                message = (
                    f"Observations of {satellite} are being tracked with the ionosphere of an earlier day, or with"
                    f" none: {next(iter(own.values()))}."
                )
                self._alarms.report("ionosphere", message, subject=satellite)
            else:
                self._alarms.resolve("ionosphere", satellite)
        return [each.value for each in excesses]

    def _ask(self, name: str, cases: list[tuple[ObservationMessage, Vector | None]]) -> list[float]:
        late = self._late.get(name)
        if late is None or (late[0].done() and time.monotonic() > late[1]):
            future = self._workers[name].submit(partial(_excesses, self._plugins[name], cases, self._intake))
            if wait([future], _PATIENCE_S).done:
                excesses, fault = future.result()
                if fault:
                    self._report("plugin_failed", name, f"failed ({fault})")
                return excesses
            self._late[name] = future, time.monotonic() + _REST_S
        self._report("plugin_slow", name, f"took more than {_PATIENCE_S:g} s")
        return []

    def _report(self, alarm: str, name: str, what: str) -> None:
        message = f"The correction {name} {what}. Observations are being tracked without it."
        self._alarms.report(alarm, message, subject=name, hold_s=_REST_S)
        self._failing_until = time.monotonic() + _REST_S


def _ionosphere(config: Config, leap_seconds: LeapSeconds) -> Ionosphere | None:
    return None if config.corrections.ionex is None else Ionosphere(config, config.corrections.ionex, leap_seconds)


def _cases(
    observations: Sequence[Observation], intake: Intake, position_of: PositionOf
) -> list[tuple[ObservationMessage, Vector | None]]:
    positions = {name: position_of(name) for name in {each.satellite for each in observations} - {NETWORK}}
    return [(intake.message(each), positions.get(each.satellite)) for each in observations]


def _excesses(
    plugin: Correction, cases: list[tuple[ObservationMessage, Vector | None]], intake: Intake
) -> tuple[list[float], str | None]:
    """Zero where the plugin fails, and its first fault."""
    excesses, fault = [], None
    for message, position_itrf_m in cases:
        if message.satellite == NETWORK:  # a measurement of clocks has no path to correct
            excesses.append(0.0)
            continue
        try:
            if position_itrf_m is None:
                raise InputError(f"the position of {message.satellite} is not known yet")
            excess = float(plugin.excess(message, position_itrf_m))
            if not math.isfinite(excess):
                raise InputError(f"it gave {excess}")
            if not message.modulus and not TYPES[message.type].wraps:  # these may wrap
                intake.observation(replace(message, value=message.value - excess))
        except (Exception, SystemExit) as error:
            excess, fault = 0.0, fault or describe(error)
        excesses.append(excess)
    return excesses, fault
