"""Applying correction plugins: strictly for files, and behind a guard in the daemon."""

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
from tracker.measurements.observation import Observation
from tracker.measurements.observation_types import TYPES
from tracker.messages import ObservationMessage, Vector
from tracker.plugin_api import Correction
from tracker.service.plugins.loading import describe, load_plugins
from tracker.service.process.worker import Worker
from tracker.tracking.inbox.intake import Intake

if TYPE_CHECKING:  # it loads zmq, which work on files can do without
    from tracker.service.alarms import ServiceAlarms

PositionOf = Callable[[str], Vector | None]
"""A satellite's Earth-fixed position, as `Fleet.position_itrf_m` gives it."""

_PATIENCE_S = 2.0
_PER_CALL = 1000
_REST_S = 30.0
"""How long a slow plugin is passed over, and a fault is remembered."""


def load_corrections(
    config: Config, leap_seconds: LeapSeconds, position_of: PositionOf
) -> Callable[[Sequence[Observation]], list[Observation]]:
    """A function that applies the configured corrections, for work on files. Both raise InputError on any fault."""
    plugins, intake = load_plugins(config, ["corrections"]).corrections, Intake(config, leap_seconds)

    def correct(observations: Sequence[Observation]) -> list[Observation]:
        if not plugins:
            return list(observations)
        cases = _cases(observations, intake, position_of)
        totals = [0.0] * len(cases)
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
    """Runs each plugin in a thread of its own, and goes on without one that fails or is slow."""

    def __init__(self, plugins: Mapping[str, Correction], intake: Intake, alarms: "ServiceAlarms") -> None:
        self._plugins, self._intake, self._alarms = plugins, intake, alarms
        self._workers = {name: Worker(f"plugin {name}") for name in plugins}
        self._late: dict[str, tuple[Future[tuple[list[float], str | None]], float]] = {}
        self._failing_until = 0.0

    def __bool__(self) -> bool:
        return bool(self._plugins)

    @property
    def failing(self) -> bool:
        """Whether some recent observation went uncorrected."""
        return time.monotonic() < self._failing_until

    def excesses(self, observations: Sequence[Observation], position_of: PositionOf) -> list[float]:
        """What to subtract from each observation."""
        totals = [0.0] * len(observations)
        for start in range(0, len(observations), _PER_CALL):
            cases = _cases(observations[start : start + _PER_CALL], self._intake, position_of)
            for name in self._plugins:
                for index, excess in enumerate(self._ask(name, cases), start):
                    totals[index] += excess
        return totals

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.stop()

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


def _cases(
    observations: Sequence[Observation], intake: Intake, position_of: PositionOf
) -> list[tuple[ObservationMessage, Vector | None]]:
    positions = {name: position_of(name) for name in {each.satellite for each in observations}}
    return [(intake.message(each), positions[each.satellite]) for each in observations]


def _excesses(
    plugin: Correction, cases: list[tuple[ObservationMessage, Vector | None]], intake: Intake
) -> tuple[list[float], str | None]:
    """Zero where the plugin fails, and its first fault."""
    excesses, fault = [], None
    for message, position_itrf_m in cases:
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
