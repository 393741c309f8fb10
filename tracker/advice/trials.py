"""The user's own burns, from the command line's short form and from commands."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from tracker.advice.burns import size_m_s, stamp
from tracker.astro.timescales import LeapSeconds, seconds
from tracker.astro.written_times import option_time_ns
from tracker.errors import InputError
from tracker.estimation.events import SHORTEST_BURN_S, Plan
from tracker.messages import BurnCommand, PlanBurn
from tracker.studies import scenario_text

FORM = "START,SECONDS,R,T,N"
_HOURS = re.compile(r"[+-]?\d*\.?\d*(?:[eE][+-]?\d+)?")


def from_text(text: str, now_s: float, leap_seconds: LeapSeconds) -> Plan:
    """START is a UTC time, or hours from now. Its id tells its start."""
    if text.count(",") != FORM.count(","):
        raise InputError(f"--burn {text!r} is not {FORM}")
    start, rest = text.split(",", 1)
    if _HOURS.fullmatch(start.strip()):
        plan = scenario_text.burn(text, now_s)
    else:
        plan = scenario_text.burn(f"0,{rest}", seconds(option_time_ns("--burn", start, leap_seconds)))
    if not size_m_s(plan):
        raise InputError(f"--burn {text!r} has no delta-v")
    return replace(plan, id=f"tried-{stamp(plan.start_s, leap_seconds)}")


def from_commands(
    commands: Sequence[BurnCommand], satellite: str, leap_seconds: LeapSeconds
) -> tuple[list[Plan], list[str]]:
    """The plans and the cancelled ids. As in the daemon, the last word on an id stands."""
    if other := next((each.satellite for each in commands if each.satellite != satellite), None):
        raise InputError(f"a burn to try is for {other}, and the advice is for {satellite}")
    plans, cancelled = [], []
    for command in {each.id: each for each in commands}.values():
        if isinstance(command, PlanBurn):
            start_s = seconds(leap_seconds.parse(command.start))
            end_s = start_s + max(command.duration_s, SHORTEST_BURN_S)
            plans.append(Plan(command.id, start_s, end_s, command.delta_v_rtn_m_s, command.thruster))
        else:
            cancelled.append(command.id)
    return plans, cancelled
