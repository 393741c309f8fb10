"""The checks that everything from outside passes before it is stored or tracked."""

import math
import re
import unicodedata
from collections.abc import Container

from tracker.astro.timescales import DAY_S, LeapSeconds
from tracker.config.base import NAME_PATTERN
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.measurements.observation import Link, Observation, UnknownTypeError
from tracker.measurements.observation_types import CLOCK_TYPES
from tracker.measurements.retraction import Retraction
from tracker.measurements.type_definition import TypeDefinition
from tracker.messages import (
    NETWORK,
    AcknowledgeAlarm,
    AlarmCommand,
    CancelBurn,
    CatchUp,
    Command,
    ObservationMessage,
    PlanBurn,
    Retract,
    ShelveAlarm,
)

MAX_DELTA_V_M_S = 200.0
LONGEST_SHELF_DAYS = 30
_LONGEST_NOTE = 500
_MODULUS_LIMITS_M = 1e-3, 1e12


class Intake:
    """Turns messages into observations, or says what is wrong with them."""

    def __init__(self, config: Config, leap_seconds: LeapSeconds) -> None:
        self._config = config
        self._leap_seconds = leap_seconds
        self._sources = frozenset(config.sources)
        self._links: dict[tuple[str, ...], Link] = {}

    def observation(self, message: ObservationMessage) -> Observation:
        """The checked observation. Raises InputError."""
        _check_known("satellite", message.satellite, self._sources)
        if (message.type in CLOCK_TYPES) != (message.satellite == NETWORK):
            raise InputError(f"{' and '.join(CLOCK_TYPES)}, and no other types, have the satellite {NETWORK!r}")
        link = self._links.get((message.type, *message.stations))
        link = link or self._checked(Link(message.type, tuple(message.stations)))
        kind = link.definition
        _check_value(message, kind)
        low, high = kind.sigma_limits
        if not low <= message.sigma <= high:
            raise InputError(f"sigma {message.sigma:g} is not between {low:g} and {high:g} {kind.unit.symbol}")
        time_ns = self._leap_seconds.parse(message.time)
        return Observation(message.satellite, link, time_ns, message.value, message.sigma, message.modulus or 0.0)

    def message(self, observation: Observation) -> ObservationMessage:
        """The inverse of `observation`."""
        satellite, link, time_ns, value, sigma, modulus, _ = observation
        time = self._leap_seconds.format(time_ns)
        return ObservationMessage(satellite, link.type, list(link.stations), time, value, sigma, modulus or None)

    def check_command(self, command: Command) -> None:
        """Raises InputError if the command cannot be carried out."""
        if isinstance(command, Retract):
            self.retraction(command)
            return
        if isinstance(command, AlarmCommand):
            check_alarm_command(command)
            return
        if command.satellite in self._config.calibrators:
            raise InputError(f"{command.satellite} is a calibrator, whose burns belong in its reference file")
        _check_known("satellite", command.satellite, self._config.satellites)
        if isinstance(command, PlanBurn) and command.thruster is not None:
            _check_name("thruster", command.thruster)
        _check_name("burn id", command.id)
        if isinstance(command, CancelBurn):
            return
        self._leap_seconds.parse(command.start)
        if not 0 <= command.duration_s <= DAY_S:
            raise InputError(f"duration_s {command.duration_s:g} is not between 0 and {DAY_S:g}")
        if not 0 < math.hypot(*command.delta_v_rtn_m_s) <= MAX_DELTA_V_M_S:
            raise InputError(f"delta_v_rtn_m_s must be more than 0 and at most {MAX_DELTA_V_M_S:g} m/s long")

    def retraction(self, command: Retract) -> Retraction:
        """The checked retraction. Raises InputError."""
        _check_known("satellite", command.satellite, self._sources)
        start_ns, stop_ns = map(self._leap_seconds.parse, (command.start, command.stop))
        if stop_ns < start_ns:
            raise InputError(f"stop {command.stop} is before start {command.start}")
        if command.station is not None and command.link is not None:
            raise InputError("a retraction names a station or a link, not both")
        if command.station is not None:
            _check_known("station", command.station, self._config.stations)
        link = None
        if command.link is not None:
            try:
                link = self._checked(Link.parse(command.link))
            except UnknownTypeError:
                raise InputError(
                    f"link {command.link[:70]!r} must be a type and its stations, such as delay:A:B"
                ) from None
        return Retraction(command.satellite, start_ns, stop_ns, command.station, link)

    def catching_up(self, command: CatchUp) -> list[str]:
        """The tracked satellites that it stands for. Raises InputError."""
        for name in command.satellites:
            _check_known("satellite", name, self._sources)
        tracked, named = self._config.satellites, dict.fromkeys(command.satellites)
        return list(named if named and named.keys() <= tracked.keys() else tracked)

    def _checked(self, link: Link) -> Link:
        if not link.fills_roles:
            raise InputError(f"{link.type} takes {len(link.definition.roles)} station(s), not {len(link.stations)}")
        for station in link.stations:
            _check_known("station", station, self._config.stations)
        if link.repeated_station:
            raise InputError(f"{link.definition.needs_different_stations}, not {link.repeated_station!r} twice")
        self._links[link.type, *link.stations] = link
        return link


def check_alarm_command(command: AlarmCommand) -> None:
    """Raises InputError. Only a daemon knows whether the alarm is active."""
    if isinstance(command, ShelveAlarm) and not 1 <= command.duration_s <= LONGEST_SHELF_DAYS * DAY_S:
        raise InputError(f"an alarm is shelved for 1 s to {LONGEST_SHELF_DAYS} days, not {command.duration_s:g} s")
    note = command.note if isinstance(command, AcknowledgeAlarm | ShelveAlarm) else None
    if note and len(note) > _LONGEST_NOTE:
        raise InputError(f"the note has {len(note):,} characters; the limit is {_LONGEST_NOTE}")
    if note and not all(letter.isprintable() or unicodedata.category(letter) == "Zs" for letter in note):
        raise InputError("a note is one line, with no control characters")


def _check_known(what: str, name: str, known: Container[str]) -> None:
    if name not in known:
        raise InputError(f"unknown {what} {name[:70]!r}")


def _check_name(what: str, name: str) -> None:
    if not re.match(NAME_PATTERN, name):
        rule = "must be up to 64 letters, digits or any of _.+-, and start with a letter or digit"
        raise InputError(f"{what} {name[:70]!r} {rule}")


def check_modulus(modulus: float, kind: TypeDefinition) -> None:
    """Raises InputError unless values of this type can be known modulo this."""
    least, most = (metres / kind.unit.to_model for metres in _MODULUS_LIMITS_M)
    if not kind.may_have_modulus:
        raise InputError("modulus is for ranges and delays only")
    if not least <= modulus <= most:
        raise InputError(f"modulus must be between {least:g} and {most:g} {kind.unit.symbol}")


def _check_value(message: ObservationMessage, kind: TypeDefinition) -> None:
    low, high = kind.value_limits
    if message.modulus:
        check_modulus(message.modulus, kind)
        low, high = -message.modulus, message.modulus
        if kind.value_limits[0] < 0:  # the sender of a phase delay may have unwrapped it
            low, high = min(low, kind.value_limits[0]), max(high, kind.value_limits[1])
    if low <= message.value <= high:
        return
    outside = f"{message.type} {message.value:g} is not between {low:g} and {high:g} {kind.unit.symbol}"
    hint = kind.hint(message.value, low, high) if kind.hint else None
    raise InputError(f"{outside}; {hint}" if hint else outside)
