"""Advice in plain text: the verdict, the burns, the box with and without them, and the neighbours."""

import math
import textwrap
from collections.abc import Callable, Sequence

import numpy as np

from tracker.advice.advice import Advice, Verdict
from tracker.advice.burns import size_m_s
from tracker.advice.causes import causes
from tracker.advice.course import Course
from tracker.advice.request import Axis
from tracker.astro.timescales import DAY_S
from tracker.estimation.events import Foreseen, Plan
from tracker.monitoring.approach import Closest
from tracker.monitoring.box import Exit
from tracker.views import wording
from tracker.views.text.advice_chart import box_chart
from tracker.views.text.table import text_table

_WIDTH = 110
_MOST_NAMES = 4
When = Callable[[float], str]


def advice_report(advice: Advice, cautions: Sequence[str]) -> str:
    when, box, estimate = _when(advice), advice.with_burns.box, advice.outlook.estimate
    heading = (
        f"{advice.outlook.model.satellite} in {wording.longitude(math.degrees(box.longitude_rad))}"
        f" ±{math.degrees(box.half_width_rad):g}°, from {when(estimate.time_s)} to"
        f" {when(advice.with_burns.times_s[-1])} UTC. Position sigma now: {wording.length(estimate.position_sigma_m)}."
    )
    paragraphs = [verdict(advice), *(f"WARNING: {each}." for each in [*dangers(advice), *cautions])]
    sections = (
        [heading],
        [line for paragraph in paragraphs for line in textwrap.wrap(paragraph, _WIDTH)],
        _burns(advice, when),
        _pending(advice, when),
        _box(advice, when),
        box_chart(_courses(advice), when),
        _neighbours(advice, when),
    )
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def verdict(advice: Advice) -> str:
    reasons = causes(advice)
    return _outcome(advice) + (f" Why: {'. Also, '.join(reasons)}." if reasons else "")


def _outcome(advice: Advice) -> str:
    when, course, count = _when(advice), advice.with_burns, len(advice.burns)
    is_complete = len(advice.request.axes) == len(Axis)
    if count:
        subject = f"With {count} burn{'s' * (count > 1)} of {advice.delta_v_m_s:.3f} m/s{' in all' * (count > 1)}, it"
    elif is_complete and advice.verdict in (Verdict.SURE, Verdict.HELD):
        subject = "No new burn is needed. It"
    else:
        subject = "With no new burn, it"
    if leaving := course.exit:
        if leaving.time_s == course.times_s[0]:
            fault = f"It is outside now, to the {leaving.side}. {subject} gets"
        else:
            fault = f"{subject} leaves to the {leaving.side} at {when(leaving.time_s)}, gets"
        fault = f"THE BOX IS NOT HELD. {fault} {-math.degrees(course.margins_rad.min()):.4f}° beyond an edge"
        if course.return_s is not None:
            return f"{fault}, and is predicted to be back from {when(course.return_s)}. Ask again after each burn."
        return f"{fault}, and is not back to stay by the end."
    again = f"Ask again by {when(advice.ask_again_s or course.times_s[-1])}"
    if (earliest := course.earliest_exit()) is None:
        return f"{subject} stays in its box to the end, with a margin of three sigma. {again}."
    doubt = f"errors of three sigma could take it out to the {earliest.side} from {when(earliest.time_s)}"
    if advice.verdict is Verdict.UNSURE:
        return f"THE BOX IS NOT ASSURED. {subject} stays in as predicted, but {doubt}, too soon to be corrected."
    if course.exit_probability is not None:
        doubt += f", and if they are never corrected the chance of an exit is {course.exit_probability:.0%}"
    return f"{subject} stays in its box as predicted. {again}: {doubt}."


def dangers(advice: Advice) -> list[str]:
    """What the burns themselves put at risk."""
    when, found = _when(advice), []
    for each in advice.neighbours:
        passing = f"{_distance(each.with_burns)} at {when(each.with_burns.time_s)}"
        limit = f"the limit of {wording.length(each.limit_m)}"
        if each.is_too_close:
            found.append(f"TOO CLOSE: {each.name} passes at {passing}, under {limit}. Advice does not avoid neighbours")
        elif each.doubtful_from_s is not None:
            found.append(
                f"errors of three sigma could bring {each.name} under {limit} from {when(each.doubtful_from_s)}"
            )
    found += [f"{name} is NOT FULLY SCREENED: {each.reason}" for name, each in advice.unscreened.items()]
    if names := [plan.id for plan in advice.oversize]:
        found.append(
            f"the error of {_listed(names)} could use up the margin in longitude within a day. Ask again as soon as"
            " each has been measured"
        )
    return found


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if (more := len(names[_MOST_NAMES:])) else "")


def _when(advice: Advice) -> When:
    return lambda time_s: wording.minute(advice.outlook.model.sky.leap_seconds.format_s(time_s))


def _courses(advice: Advice) -> dict[str, Course]:
    if advice.burns or advice.cancelled:
        return {"without": advice.without, "with": advice.with_burns}
    return {"as it is": advice.without}


def _burn_table(title: str, rows: Sequence[tuple[str, Plan | Foreseen]], when: When) -> list[str]:
    cells = [
        (name, when(each.start_s), f"{each.end_s - each.start_s:.0f}", *(f"{x:+z.4f}" for x in each.delta_v_rtn_m_s))
        for name, each in rows
    ]
    return text_table((title, "start", "seconds", "radial", "along-track", "normal (m/s)"), cells)


def _burns(advice: Advice, when: When) -> list[str]:
    if not advice.burns:
        return []
    along, normal = np.abs([plan.delta_v_rtn_m_s for plan in advice.burns]).sum(axis=0)[1:]
    tried_m_s = sum(map(size_m_s, advice.request.tried))
    return [
        *_burn_table("Burn", [(plan.id, plan) for plan in advice.burns], when),
        f"Delta-v: {advice.delta_v_m_s:.3f} m/s; east-west {along:.3f}, north-south {normal:.3f}"
        + (f"; {tried_m_s:.3f} is in your own burns" if advice.advised and tried_m_s else "")
        + ".",
    ]


def _pending(advice: Advice, when: When) -> list[str]:
    rows = [(each.plan.id, each) for each in advice.kept if each.plan]
    lines = _burn_table("Already pending, and included", rows, when) if rows else []
    if turns := advice.turns:
        lines.append(f"Expected by habit, and included: {len(turns)} burns, the first at {when(turns[0].start_s)}.")
    if rows or advice.burns:
        error = f"{advice.request.burn_error:.1%} on each axis (one sigma)"
        lines.append(f"A planned burn is taken to err by {error}, unless its thruster is calibrated.")
    return lines + [f"To be cancelled: {name}" for name in advice.cancelled]


def _box(advice: Advice, when: When) -> list[str]:
    def leaving(found: Exit | None) -> str:
        return f"{when(found.time_s)} {found.side}" if found else "none"

    def chance(course: Course) -> str:
        return "unknown" if course.exit_probability is None else f"{course.exit_probability:.0%}"

    def margin(course: Course, axis: Axis) -> str:
        margins_rad, sigmas_rad = course.margins_rad[:, axis.sides], course.sigmas_rad[:, axis.sides]
        least = margins_rad.argmin()
        return f"{math.degrees(margins_rad.flat[least]):+.4f}° ± {max(math.degrees(sigmas_rad.flat[least]), 1e-4):.4f}"

    rows: dict[str, Callable[[Course], str]] = {
        "First exit": lambda course: leaving(course.exit),
        "Earliest exit, at three sigma": lambda course: leaving(course.earliest_exit()),
        "Chance of an exit if never corrected": chance,
        "Least margin in longitude": lambda course: margin(course, Axis.EAST_WEST),
        "Least margin in latitude": lambda course: margin(course, Axis.NORTH_SOUTH),
        "Drift at the end": lambda course: f"{math.degrees(course.drift_rad_s) * DAY_S:+z.4f}°/d",
        "Eccentricity at the end": lambda course: f"{course.eccentricity:.6f}",
        "Inclination at the end": lambda course: f"{math.degrees(course.inclination_rad):.4f}°",
    }
    courses = _courses(advice)
    return text_table(("Box", *courses), [(name, *map(cell, courses.values())) for name, cell in rows.items()])


def _distance(closest: Closest) -> str:
    return f"{wording.length(closest.distance_m)} ± {wording.length(closest.sigma_m)}"


def _neighbours(advice: Advice, when: When) -> list[str]:
    if not advice.neighbours:
        return [] if advice.unscreened else ["No other satellite in the configuration comes within 0.25°."]
    rows = [
        (each.name, *(cell for one in (each.without, each.with_burns) for cell in (_distance(one), when(one.time_s))))
        for each in advice.neighbours
    ]
    return [
        *text_table(("Closest approach", "without", "at", "with", "at"), rows),
        "Each neighbour is flown with its planned and habitual burns, or those in its file, and no others.",
    ]
