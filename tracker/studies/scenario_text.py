"""Parts of a scenario, from the short forms that the command line takes."""

import math
from collections.abc import Iterator, Mapping, Sequence

from tracker.astro.timescales import DAY_S, HOUR_S
from tracker.config.base import composed
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.estimation.events import SHORTEST_BURN_S, Plan
from tracker.measurements.observation import Link, UnknownTypeError
from tracker.measurements.observation_types import TYPES
from tracker.studies.simulation import ClockStep, Outage, for_link
from tracker.tracking.inbox.intake import MAX_DELTA_V_M_S, check_modulus

_SIGMA_FACTORS = 1e-4, 1e6
"""Beyond these multiples of the usual noise, a sigma is in the wrong unit."""
_LEAST_CYCLE_SIGMAS = 2.0
"""Wrapped into a cycle that is shorter than this, noise leaves nothing of the value."""


def links(texts: Sequence[str], config: Config) -> list[Link]:
    """From names such as `delay:A:B` and `range:A`."""
    found = []
    for text in dict.fromkeys(texts):
        try:
            link = Link.parse(text)
        except UnknownTypeError:
            raise _not_a_link(text) from None
        if link.type not in TYPES or not link.fills_roles or link.repeated_station:
            raise _not_a_link(text)
        found.append(Link(link.type, tuple(_station(station, config) for station in link.stations)))
    return found


def _not_a_link(text: str) -> InputError:
    several = ", ".join(name + ":STATION" * len(kind.roles) for name, kind in TYPES.items() if len(kind.roles) > 1)
    single = ", ".join(name for name, kind in TYPES.items() if len(kind.roles) == 1)
    return InputError(f"link {text!r} is neither {several} nor one of {single} with :STATION")


def sigmas(texts: Sequence[str], among: Sequence[Link]) -> dict[str, float]:
    """From such as `delay=1e-10` and `range:A=2`."""
    found = {}
    for text, what, link, value in _assignments("sigma", texts, among):
        low, high = (factor * link.definition.usual_sigma for factor in _SIGMA_FACTORS)
        if not low <= value <= high:
            raise InputError(f"sigma {text!r} is not between {low:g} and {high:g} {link.unit.symbol}")
        found[what] = value
    return found


def moduli(texts: Sequence[str], among: Sequence[Link], given_sigmas: Mapping[str, float]) -> dict[str, float]:
    """From such as `delay=8e-11` and `range:A=37474`."""
    found = {}
    for text, what, link, value in _assignments("modulus", texts, among):
        try:
            check_modulus(value, link.definition)
        except InputError as error:
            raise InputError(f"{text!r}: {error}") from None
        found[what] = value
    for link in among:
        sigma = for_link(given_sigmas, link) or link.definition.usual_sigma
        if 0 < for_link(found, link) < _LEAST_CYCLE_SIGMAS * sigma:
            raise InputError(
                f"the noise of {link.name}, {sigma:g} {link.unit.symbol}, would fill its modulus;"
                " give it a smaller --sigma"
            )
    return found


def _assignments(name: str, texts: Sequence[str], among: Sequence[Link]) -> Iterator[tuple[str, str, Link, float]]:
    """Each text, with the type or link that it names, one link of that name, and its value."""
    for text in texts:
        what, equals, value = (part.strip() for part in composed(text).partition("="))
        link = next((link for link in among if what in (link.type, link.name)), None)
        if not (equals and link):
            names = ", ".join(link.name for link in among)
            raise InputError(f"{name} {text!r} is not TYPE=VALUE or LINK=VALUE for any of {names}")
        yield text, what, link, number(value)


def burn(text: str, start_s: float) -> Plan:
    hour, duration_s, radial, along, normal = (number(field) for field in _fields(text, "HOUR,SECONDS,R,T,N"))
    if not (0 <= duration_s <= DAY_S and math.hypot(radial, along, normal) <= MAX_DELTA_V_M_S):
        raise InputError(f"burn {text!r} must last at most a day, and give at most {MAX_DELTA_V_M_S:g} m/s")
    start_s += hour * HOUR_S
    return Plan(text, start_s, start_s + max(duration_s, SHORTEST_BURN_S), (radial, along, normal))


def clock_step(text: str, start_s: float, config: Config) -> ClockStep:
    hour, station, step_ns = _fields(text, "HOUR,STATION,NANOSECONDS")
    return ClockStep(_station(station, config), start_s + number(hour) * HOUR_S, number(step_ns) * 1e-9)


def outage(text: str, start_s: float, among: Sequence[Link]) -> Outage:
    hour, hours, what = _fields(text, "HOUR,HOURS,WHAT")
    silent = tuple(link for link in among if what in (link.type, link.name, *link.stations))
    if not silent:
        raise InputError(f"{what!r} is no type, link or station of {', '.join(link.name for link in among)}")
    start_s += number(hour) * HOUR_S
    return Outage(silent, start_s, start_s + number(hours) * HOUR_S)


def _fields(text: str, form: str) -> list[str]:
    if text.count(",") != form.count(","):
        raise InputError(f"{text!r} is not {form}")
    return [field.strip() for field in composed(text).split(",")]


def number(text: str) -> float:
    try:
        if abs(value := float(text)) < 1e9:
            return value
    except ValueError:
        pass
    raise InputError(f"{text!r} is not a usable number")


def _station(name: str, config: Config) -> str:
    if (name := composed(name)) not in config.stations:
        raise InputError(f"unknown station {name!r}")
    return name
