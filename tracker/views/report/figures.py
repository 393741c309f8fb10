"""The few figures that head a satellite's part of a page."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from tracker.messages import Approaches, Solution, StationKeeping
from tracker.views import approach_wording, burn_wording, wording
from tracker.views.current import Current


class Figure(NamedTuple):
    name: str
    value: str
    detail: str
    past_limit: bool = False


def figures(current: Current) -> Iterator[Figure]:
    if box := current.box:
        yield from _of_box(box)
    if state := current.state:
        where = f"{wording.latitude(state.latitude_deg)}, at {wording.minute(state.time)}"
        yield Figure("Position", wording.longitude(state.longitude_deg), where)
        flags = f"flagged {', '.join(state.flags)}" if state.flags else "by the filter"
        yield Figure("Position sigma", wording.length(wording.position_sigma_m(state)), flags)
    if solution := current.solution:
        yield from _of_solution(solution)
    if box:
        vectors = f"e {math.hypot(*box.eccentricity_vector):.6f}, i {math.hypot(*box.inclination_vector_deg):.4f}°"
        yield Figure("Drift", f"{box.drift_deg_day:+.4f}°/day", vectors)
    if burns := current.pending:
        what = f"{burns[0].start[11:16]}, {burns[0].source}; {len(burns):,} pending"
        yield Figure("Next burn", burns[0].start[:10], what)
    if approaches := current.approaches:
        yield from _of_approaches(approaches)


def _of_box(box: StationKeeping) -> Iterator[Figure]:
    limits = f"{wording.longitude(box.box_longitude_deg, 3)} ± {box.box_half_width_deg:g}°"
    if box.least_margin_deg is None:
        yield Figure(f"Box margin at {box.time[11:16]}", wording.box_margin(box), limits, wording.is_outside(box))
    else:
        where = f"{box.least_margin_side} edge of {limits}, at {wording.minute(box.least_margin_time or box.time)}"
        yield Figure("Least margin in 24 h", wording.box_margin(box), where, box.least_margin_deg < 0)
    if wording.is_outside(box):
        yield Figure("Box exit", "Outside now", f"to the {box.exit_side}" if box.exit_side else "", past_limit=True)
    elif box.exit_time:
        yield Figure("Box exit", box.exit_time[:10], f"{box.exit_time[11:16]}, to the {box.exit_side}")
    else:
        yield Figure("Box exit", "None", "within 14 days")
    if chance := burn_wording.exit_chance(box):
        window, steered = burn_wording.exit_window(box), "it steers unannounced; " * burn_wording.is_steered(box)
        yield Figure(
            "Chance of exit in 14 d", chance, steered + (f"{window} (3 sigma)" if window else "inside at 3 sigma")
        )


def _of_solution(solution: Solution) -> Iterator[Figure]:
    if not solution.converged:
        yield Figure("Last batch", "Not converged", wording.minute(solution.time), past_limit=True)
    elif nearest := wording.nearest_alarm(solution):
        detail = f"{wording.alarm_level(nearest)}; {wording.in_words(nearest.parameter)}"
        yield Figure("log10 f²", wording.log10_f2(nearest.log10_f2), detail, wording.is_below_level(nearest))


def _of_approaches(found: Approaches) -> Iterator[Figure]:
    for each in approach_wording.riskiest_first(found)[:1]:
        detail = f"± {wording.length(each.distance_sigma_m)}, {each.neighbour} at {wording.minute(each.time)}"
        detail += f"; chance of too close {chance}" if (chance := approach_wording.chance_too_close(each)) else ""
        yield Figure(
            "Closest approach", wording.length(each.distance_m), detail, each.distance_m < (found.limit_m or 0)
        )
    if pairs := [(each.neighbour, each.separation) for each in found.approaches if each.separation]:
        name, table = min(pairs, key=lambda pair: pair[1].least_radial_normal_m)
        least_m, sigma = table.least_radial_normal_m, wording.length(table.least_radial_normal_sigma_m)
        detail = f"± {sigma}, {name} at {wording.minute(table.least_radial_normal_time)}"
        yield Figure("Least radial and normal", wording.length(least_m), detail, least_m < (found.limit_m or 0))
    if names := [each.neighbour for each in found.unscreened]:
        yield Figure("Neighbours not screened", f"{len(names):,}", wording.some_of(names), past_limit=True)
