"""The advice for one satellite: the burns, and what the full force model says of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from tracker.advice import margins
from tracker.advice.burns import is_advised, named, size_m_s
from tracker.advice.checks import check_days, check_reach, check_trials
from tracker.advice.course import Course
from tracker.advice.neighbours import Neighbour, screened
from tracker.advice.pending import commanded, plans_ahead, with_burn_error, with_plans
from tracker.advice.planner import plan_burns
from tracker.advice.request import Request
from tracker.astro.timescales import HOUR_S
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.estimation.events import Foreseen, Plan
from tracker.estimation.outlook import Outlook
from tracker.messages import BurnCommand, CancelBurn, PlanBurn
from tracker.monitoring.approach.given import Given
from tracker.monitoring.approach.orbits import Shortfall
from tracker.monitoring.box import Box
from tracker.thrusting.behaviour import Behaviour
from tracker.tracking.inbox.intake import MAX_DELTA_V_M_S

_REVERSING_S = 6 * HOUR_S
"""An along-track burn first moves the satellite the wrong way, for five hours."""
_NEWS_S = 12 * HOUR_S
"""Asking again sooner than this is not worth it, unless three sigma calls for it."""
_SOONEST_REVIEW_S = 2 * HOUR_S
"""Advice that would have to be asked again sooner than this, from now or from a large burn, promises nothing."""
_OVERSIZE = 1.1
"""The planner goes right up to the largest burn, and those that it sizes so are not to be warned of."""


class Verdict(Enum):
    SURE = auto()
    """In the box to the end, at three sigma."""
    HELD = auto()
    """In the box as predicted, and at three sigma for long enough to ask again."""
    UNSURE = auto()
    """In the box as predicted, but errors could take it out before they can be corrected."""
    RETURNS = auto()
    """Outside for a time, and then back."""
    NOT_HELD = auto()


@dataclass(frozen=True)
class Advice:
    request: Request
    outlook: Outlook
    """As the tracker has it."""
    foreseen: tuple[Foreseen, ...]
    """All the burns of the span if the advice is taken: the new ones, the pending that stay, and the habits' turns."""
    cancelled: tuple[str, ...]
    advised: tuple[Plan, ...]
    without: Course
    """With all the pending burns, and nothing else."""
    with_burns: Course
    neighbours: tuple[Neighbour, ...]
    unscreened: Mapping[str, Shortfall]

    @property
    def burns(self) -> list[Plan]:
        """The tried and the advised, in order."""
        return sorted([*self.request.tried, *self.advised], key=lambda plan: plan.start_s)

    @property
    def kept(self) -> list[Foreseen]:
        """The planned burns that were pending, and stay."""
        burns = self.burns
        return [each for each in self.foreseen if each.plan and each.plan not in burns]

    @property
    def turns(self) -> list[Foreseen]:
        """Of its habits."""
        return [each for each in self.foreseen if each.plan is None]

    @property
    def commands(self) -> list[BurnCommand]:
        """What would make the daemon predict the course with the burns."""
        model = self.outlook.model
        name, text = model.satellite, model.sky.leap_seconds.format_s
        plans = (
            PlanBurn(
                name,
                each.id,
                text(each.start_s),
                round(each.end_s - each.start_s, 6),
                each.delta_v_rtn_m_s,
                each.thruster,
            )
            for each in self.burns
        )
        return [*(CancelBurn(name, each) for each in self.cancelled), *plans]

    @property
    def delta_v_m_s(self) -> float:
        return sum(map(size_m_s, self.burns))

    @property
    def ask_again_s(self) -> float | None:
        """The last moment that leaves time to turn it before the errors can reach an edge. None is the end."""
        now_s, lead_s = self.outlook.estimate.time_s, self.request.lead_s
        wary, latest = self.with_burns.earliest_exit(margins.WANTED_SIGMAS), self.with_burns.earliest_exit()
        if wary is None:
            return None
        worthwhile_s = max(wary.time_s - lead_s - _REVERSING_S, now_s + _NEWS_S)
        return min(worthwhile_s, latest.time_s - lead_s) if latest else worthwhile_s

    @property
    def oversize(self) -> list[Plan]:
        """The burns whose error could use up the margin before a day's tracking has shown it."""
        variance = (_OVERSIZE * margins.largest_error_m_s(self.with_burns.box, self.request)) ** 2
        return [each.plan for each in self.foreseen if each.plan and each.covariance[1][1] > variance]

    @property
    def verdict(self) -> Verdict:
        if self.with_burns.exit:
            return Verdict.NOT_HELD if self.with_burns.return_s is None else Verdict.RETURNS
        if (earliest := self.with_burns.earliest_exit()) is None:
            return Verdict.SURE
        flown_s = [plan.end_s for plan in self.oversize if plan.start_s < earliest.time_s]
        known_s = max([self.outlook.estimate.time_s, *flown_s]) + _SOONEST_REVIEW_S
        is_in_time = known_s + self.request.lead_s <= earliest.time_s
        return Verdict.HELD if is_in_time else Verdict.UNSURE

    @property
    def is_safe(self) -> bool:
        is_blind = any(each.needs_alarm for each in self.unscreened.values())
        is_too_close = any(each.is_too_close for each in self.neighbours)
        return self.verdict in (Verdict.SURE, Verdict.HELD) and not (is_blind or is_too_close)


def box_of(config: Config, satellite: str) -> Box:
    if (settings := config.satellites[satellite].box) is None:
        raise InputError(
            f"{satellite} has no box; add [satellites.{satellite}.box] with longitude_deg and half_width_deg"
        )
    return Box(math.radians(settings.longitude_deg), math.radians(settings.half_width_deg))


def advise(
    outlook: Outlook,
    request: Request,
    others: Sequence[Outlook] = (),
    plans: Sequence[Plan] = (),
    behaviour: Behaviour | None = None,
    files: Mapping[str, Given] | None = None,
) -> Advice:
    """`others` and `files` may be neighbours. `plans` and `behaviour` are those that the outlook was made from."""
    model, now_s = outlook.model, outlook.estimate.time_s
    box, end_s, ahead = box_of(model.config, model.satellite), now_s + request.span_s, plans_ahead(outlook)
    check_days(outlook, request)
    check_trials(outlook, request, plans)
    earlier = [plan.id for plan in ahead if is_advised(plan) and plan.start_s >= request.first_burn_s(now_s)]
    cancelled = {*request.cancelled, *(earlier if request.replace_advice else ())}
    tried_ids = {plan.id for plan in request.tried}
    changed = commanded(outlook, behaviour or Behaviour(), plans, cancelled, request.tried)
    present, tried = (with_burn_error(each, request.burn_error) for each in (outlook, changed))
    try:
        check_reach(tried, box, request)
        impulses = plan_burns(tried, box, request) if request.axes else []
        taken = {plan.id for plan in (*plans, *ahead)} - cancelled | tried_ids
        advised = named(impulses, model.sky.leap_seconds, taken)
        if any(size_m_s(plan) > MAX_DELTA_V_M_S for plan in advised):
            raise ArithmeticError(f"it would take a burn of more than {MAX_DELTA_V_M_S:g} m/s")
        final = with_plans(tried, advised, request.burn_error)
        courses = Course.of(present, box, end_s), Course.of(final, box, end_s)
    except ArithmeticError as error:
        raise InputError(f"{model.satellite} is beyond station keeping: {error}. Check its box and its burns") from None
    return Advice(
        request,
        outlook,
        tuple(each.burn for each in final.expected.pending if each.burn.start_s < end_s),
        tuple(sorted(cancelled - tried_ids - {plan.id for plan in advised})),
        tuple(advised),
        *courses,
        *screened(present, final, others, files or {}, end_s),
    )
