"""A network's plan as text, laid out like the paper's tables 7 and 8."""

import math

from tracker.measurements.observation import Link
from tracker.measurements.observation_types import TYPES
from tracker.studies.plan_results import LinkPlan, NetworkPlan
from tracker.views.text.table import text_table

_LEFT_OUT = (
    "These errors come from white noise and constant biases alone. Weather, the ionosphere, drifting clocks, station",
    "coordinates, errors in the forces and burns all add to them. The tracker's own sigmas allow for more.",
)
_LEFT_OUT_BESIDE_STATED = (
    "These errors come from white noise, constant biases and the stated errors, in a fit that knows their sizes.",
    "Weather, station coordinates, errors in the forces and burns add to them. The tracker's sigmas allow for more.",
)


def plan_report(plan: NetworkPlan) -> str:
    sections = [
        [f"{plan.satellite} from {plan.start} to {plan.end}, with biases {plan.biases}"],
        _links(plan),
        _allowed(plan),
        _errors(plan),
        text_table(
            (f"Observability in {plan.frame}", "log10 f^2"),
            [(index.parameter, f"{index.log10_f2:z.2f}") for index in plan.observability],
        ),
        [f"Not observable: {', '.join(plan.unobservable)}"] * bool(plan.unobservable),
        _biases(plan),
        _candidates(plan),
        list(_LEFT_OUT_BESIDE_STATED if plan.errors else _LEFT_OUT),
    ]
    return "".join("\n".join(lines) + "\n\n" for lines in sections if lines)


def _links(plan: NetworkPlan) -> list[str]:
    rows = [
        (
            f"{_name(link)} ({TYPES[link.type].unit.symbol})",
            f"{link.sigma:.3g}",
            f"{link.used:,}",
            f"{link.masked:,}",
            f"{link.lowest_elevation_deg:.1f} to {link.highest_elevation_deg:.1f}",
        )
        for link in plan.links
    ]
    return text_table(("Link", "sigma", "used", "masked", "elevation (deg)"), rows)


def _allowed(plan: NetworkPlan) -> list[str]:
    rows = [
        (f"{each.owner} ({each.unit})", each.kind, f"{each.sigma:.3g}", f"{each.memory_s:g}" if each.memory_s else "-")
        for each in plan.errors
    ]
    return text_table(("Stated error of", "kind", "size", "memory (s)"), rows) if rows else []


def _errors(plan: NetworkPlan) -> list[str]:
    if not (plan.noise_error_m and plan.total_error_m):
        return ["The position error has no bound."]
    sources = [
        ("noise and stated errors" if plan.errors else "noise", plan.noise_error_m),
        *((f"bias {_name(link)}", link.bias_error_m) for link in plan.links if link.bias_error_m),
        ("total", plan.total_error_m),
    ]
    axes = ("radial", "along-track", "normal") if plan.frame == "RTN" else ("x", "y", "z")
    rows = [(name, *map(_metres, (*error_m, math.hypot(*error_m)))) for name, error_m in sources]
    return [
        f"Position error (m, one sigma) at {plan.epoch} in {plan.frame}",
        *text_table(("Source", *axes, "length"), [*rows, ("rms over the span", "", "", "", _metres(plan.span_rms_m))]),
    ]


def _biases(plan: NetworkPlan) -> list[str]:
    rows = [
        (
            f"{_name(link)} ({TYPES[link.type].unit.symbol})",
            *(
                "not fixed" if sigma is None else f"{sigma:.3g}"
                for sigma in (link.bias_prior_sigma, link.bias_sigma, link.bias_sigma_without_priors)
            ),
        )
        for link in plan.links
    ]
    return text_table(("Sigma of the bias", "prior", "after the fit", "without priors"), rows)


def _candidates(plan: NetworkPlan) -> list[str]:
    if not plan.candidates:
        return []
    rows = [
        (each.station, " ".join(each.links), f"{each.used:,}", f"{each.masked:,}", _metres(each.span_rms_m))
        for each in plan.candidates
    ]
    heading = "Candidates, the best first", "adds", "used", "masked", "rms over the span (m)"
    return text_table(heading, [*rows, ("(none)", "", "", "", _metres(plan.span_rms_m))])


def _metres(value_m: float | None) -> str:
    return "no bound" if value_m is None else f"{value_m:z,.2f}"


def _name(link: LinkPlan) -> str:
    return Link(link.type, link.stations).name
