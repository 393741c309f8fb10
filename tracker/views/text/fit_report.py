"""A batch solution as text, laid out like the paper's table 6."""

import math

import numpy as np

from tracker.astro.elements import Keplerian
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import TYPES
from tracker.messages import Solution
from tracker.studies.single_fit import Fitted
from tracker.views.burn_wording import performance
from tracker.views.error_summary import detectable_burns, error_table
from tracker.views.text.survey_report import survey_sections
from tracker.views.text.table import text_table

_STATE_ROWS = ("x (m)", "y (m)", "z (m)", "vx (m/s)", "vy (m/s)", "vz (m/s)")


def fit_report(fitted: Fitted) -> str:
    solution = fitted.solution
    outcome = "converged" if solution.converged else "FAILED, DO NOT USE"
    sections = [
        [
            f"{solution.satellite} at {solution.epoch} in {solution.frame}: {outcome}",
            f"{sum(link.used for link in solution.residuals):,} observations used, up to {solution.time}",
        ],
        _state(solution),
        _elements(solution),
        _others(fitted),
        _residuals(solution),
        _errors(solution),
        [
            f"Burn at {burn.start}, {burn.duration_s:.0f} s: {np.round(burn.delta_v_rtn_m_s, 4).tolist()} m/s"
            f" radial, along-track and normal ({burn.status.replace('_', ' ')})"
            f"\n  sigmas: {', '.join(f'{each:.2g}' for each in burn.delta_v_sigma_rtn_m_s)} m/s"
            + (f"\n  against plan {burn.plan_id}: {performance(burn.performance)}" if burn.performance else "")
            for burn in fitted.maneuvers
        ],
        [f"Not observable, and held by their priors: {', '.join(solution.unobservable)}"] * bool(solution.unobservable),
        *survey_sections(solution.station_corrections),
    ]
    return "".join("\n".join(lines) + "\n\n" for lines in sections if lines)


def _state(solution: Solution) -> list[str]:
    """f_i stands beside the state when both are on the same axes, and under it when not."""
    indices = solution.observability[:6]
    beside = indices[0].parameter == "x"
    lines = [f"{'State':<10}{'value':>18}{'sigma':>16}" + f"{'log10 f^2':>11}" * beside]
    for k, value in enumerate((*solution.position_m, *solution.velocity_m_s)):
        digits, sigma = 3 if k < 3 else 6, math.sqrt(solution.covariance[k][k])
        lines.append(
            f"{_STATE_ROWS[k]:<10}{value:>18.{digits}f}{sigma:>16.{digits}f}"
            + f"{indices[k].log10_f2:>z11.2f}" * beside
        )
    if not beside:
        lines += [
            "",
            f"{'Direction':<22}{'log10 f^2':>11}",
            *(f"{each.parameter:<22}{each.log10_f2:>z11.2f}" for each in indices),
        ]
    return lines


def _elements(solution: Solution) -> list[str]:
    if solution.frame == "ITRF":
        return []
    axis_m, eccentricity, *angles_rad = Keplerian.from_state(np.array([*solution.position_m, *solution.velocity_m_s]))
    names = "inclination", "ascending node", "argument of perigee", "mean anomaly"
    return [
        f"{'semi-major axis (m)':<28}{axis_m:>14.3f}",
        f"{'eccentricity':<28}{eccentricity:>14.9f}",
        *(f"{name + ' (deg)':<28}{math.degrees(angle):>14.7f}" for name, angle in zip(names, angles_rad, strict=True)),
    ]


def _others(fitted: Fitted) -> list[str]:
    index = {each.parameter: each.log10_f2 for each in fitted.solution.observability}
    rows = [(f"{name}_acceleration", "m/s^2", value, "") for name, value in fitted.solution.accelerations_m_s2.items()]
    for bias in fitted.biases.biases:
        link = Link(bias.type, bias.stations)
        rows.append((f"bias {link.name}", link.unit.symbol, bias.value, f"{bias.sigma:.3g}"))
    width = max(len(name) + len(unit) for name, unit, _, _ in rows) + 4
    return [
        f"{'Also estimated':<{width}}{'value':>12}{'sigma':>11}{'log10 f^2':>11}",
        *(
            f"{f'{name} ({unit})':<{width}}{value:>12.4g}{sigma:>11}"
            + (f"{index[name]:>z11.2f}" if name in index else "")
            for name, unit, value, sigma in rows
        ),
    ]


def _errors(solution: Solution) -> list[str]:
    if solution.errors is None:
        return []
    table = error_table(solution.errors)
    return [
        table.caption,
        *text_table(table.heading, table.rows),
        *table.notes,
        "",
        f"Burn detectable within an hour, half the time: {detectable_burns(solution.errors)}",
    ]


def _residuals(solution: Solution) -> list[str]:
    names = [f"{Link(link.type, link.stations).name} ({TYPES[link.type].unit.symbol})" for link in solution.residuals]
    width = max(map(len, [*names, "Residuals"])) + 1
    return [
        f"{'Residuals':<{width}}{'used':>8}{'rejected':>10}{'masked':>8}{'mean':>11}{'rms':>11}{'rms/sigma':>11}",
        *(
            f"{name:<{width}}{link.used:>8}{link.rejected:>10}{link.masked:>8}{link.mean:>11.2g}{link.rms:>11.3g}"
            f" {link.normalised_rms:>10.2f}"
            for name, link in zip(names, solution.residuals, strict=True)
        ),
    ]
