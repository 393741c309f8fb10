"""What the demo says it will show, checked against the simulated truth."""

import math
from dataclasses import dataclass, field

from tracker.astro.timescales import HOUR_S
from tracker.messages import Alarm, Maneuver, Product, State
from tracker.views import wording
from tracker.views.demo.scenario import BURN_HOUR, BURN_RTN_M_S, OUTAGE_HOURS, World

_CONVERGED_M = 50.0
_HONEST_SHARE = 0.97
_BURN_SHARE, _BURN_START_HOURS = 0.1, 0.25
_LEAST_WARNING_HOURS = 24.0

Outcome = tuple[bool, str]


@dataclass(slots=True)
class Witness:
    """What a subscriber heard. Times are hours from the start."""

    errors: list[tuple[float, float, float]] = field(default_factory=list)
    """For each state: the hour, the true error and the claimed sigma, in metres."""
    alarms: list[tuple[float, Alarm]] = field(default_factory=list)
    maneuvers: dict[str, Maneuver] = field(default_factory=dict)
    found_at: dict[str, float] = field(default_factory=dict)

    def hear(self, product: Product, world: World) -> None:
        hour = world.hour_of(product.time)
        match product:
            case State():
                self.errors.append((hour, world.error_m(product), wording.position_sigma_m(product)))
            case Alarm():
                self.alarms.append((hour, product))
            case Maneuver():
                self.maneuvers[product.id] = product
                self.found_at.setdefault(product.id, hour)

    def hours_of(self, name: str, *, active: bool) -> list[float]:
        return [hour for hour, alarm in self.alarms if (alarm.name, alarm.active) == (name, active)]


def promises(witness: Witness, world: World) -> list[Outcome]:
    return [_converged(witness), _honest(witness), _burn(witness, world), _forecast(witness), _alarm(witness)]


def _converged(witness: Witness) -> Outcome:
    first_m, day_m = witness.errors[0][1], [error_m for hour, error_m, _ in witness.errors if hour <= 24][-1]
    text = f"The error fell from {wording.length(first_m)} at the first epoch to {wording.length(day_m)} after a day."
    return day_m < _CONVERGED_M, text


def _honest(witness: Witness) -> Outcome:
    within, count = sum(error_m <= 3 * sigma_m for _, error_m, sigma_m in witness.errors), len(witness.errors)
    return within >= _HONEST_SHARE * count, f"The error was within 3 claimed sigmas in {within:,} of {count:,} states."


def _burn(witness: Witness, world: World) -> Outcome:
    burns = [each for each in witness.maneuvers.values() if each.status != "withdrawn"]
    if len(burns) != 1:
        return False, f"There was one burn, and {len(burns)} were reported."
    (burn,) = burns
    size_m_s, miss_m_s = math.hypot(*BURN_RTN_M_S), math.dist(burn.delta_v_rtn_m_s, BURN_RTN_M_S)
    right = miss_m_s < _BURN_SHARE * size_m_s and abs(world.hour_of(burn.start) - BURN_HOUR) < _BURN_START_HOURS
    after = wording.duration((witness.found_at[burn.id] - BURN_HOUR) * HOUR_S)
    return right, f"The {1e3 * size_m_s:.0f} mm/s burn was found in {after}, and is {1e3 * miss_m_s:.2f} mm/s off."


def _forecast(witness: Witness) -> Outcome:
    warned, raised = (witness.hours_of(name, active=True) for name in ("observability_forecast", "observability"))
    if not (warned and raised):
        return False, "No forecast was followed by the observability alarm."
    lead_hours = raised[0] - warned[0]
    right = warned[0] >= OUTAGE_HOURS[0] and lead_hours >= _LEAST_WARNING_HOURS
    return right, f"The forecast came {lead_hours:.0f} h before the observability alarm."


def _alarm(witness: Witness) -> Outcome:
    raised, cleared = (witness.hours_of("observability", active=active) for active in (True, False))
    if not len(raised) == len(cleared) == 1:
        return False, f"The observability alarm rose {len(raised)} time(s) and cleared {len(cleared)}, not once each."
    lost, back = OUTAGE_HOURS
    text = f"It rose {raised[0] - lost:.0f} h into the outage, and cleared {cleared[0] - back:.0f} h after its end."
    return lost < raised[0] < back <= cleared[0], text
