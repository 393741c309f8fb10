"""The alarms about stations: steps that pass, and mistakes in the set-up that last until they are put right."""

from collections.abc import Iterator, Sequence

import numpy as np

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.astro.timescales import HOUR_S
from tracker.detection.fault_search import is_shared, is_slight
from tracker.estimation.batch import Fit
from tracker.estimation.events import Fault
from tracker.estimation.model import GATE_SIGMAS, Model
from tracker.messages import NETWORK
from tracker.monitoring.alarms import Condition
from tracker.monitoring.calibrators import or_the_calibration

_OUTSIDE_SIGMAS = 2.5
_CHECK = (
    "Check the coordinates (longitudes are positive east, and heights are above the ellipsoid, not the sea), the"
    " equipment's delays, and the priors under [biases] and [links]."
)


def check_stations(fit: Fit, faults: Sequence[Fault], within_s: float) -> list[Condition]:
    """`station_fault` and `model_misfit`. `faults` includes those from the start that have left the window."""
    arc = fit.arc
    steps = [fault for fault in faults if fault.confirmed and fault.cause != "time_tags"]
    steps = [fault for fault in steps if not fault.shared or _shows(fit, fault)]
    lasting = [_from_the_start(arc.model, fault) for fault in steps if fault.from_the_start and _stands(fit, fault)]
    lasting += _time_tags(fit, [fault for fault in faults if fault.cause == "time_tags"])
    recent = [fault for fault in steps if not fault.from_the_start and arc.end_s - fault.start_s <= within_s]
    flagged = {condition.station for condition in lasting}
    return [*lasting, *(_step(arc.model, fault, flagged=fault.station in flagged) for fault in recent)]


def _shows(fit: Fit, fault: Fault) -> bool:
    """Whether a step that the network has seen is in this satellite's own observations too."""
    samples = fit.arc.samples.split(fault.start_s - 1e-3)[1]
    return bool(fault.signs(fit.arc.model.links)[samples.link].any()) and not is_slight(fit, fault)


def _stands(fit: Fit, fault: Fault) -> bool:
    """Whether a fault from the start is worth an alarm. That ends when its biases are back within their priors."""
    model = fit.arc.model
    if fault.widens_priors:
        return not is_slight(fit, fault)
    off = np.abs(fit.at_end.biases(model) - model.prior_biases) / np.hypot(model.prior_bias_sigmas, model.total_sigmas)
    return bool((off[fault.signs(model.links) != 0] > _OUTSIDE_SIGMAS).any())


def _from_the_start(model: Model, fault: Fault) -> Condition:
    check = _CHECK + or_the_calibration(model)
    if fault.widens_priors:
        found = (
            f"The observations fit far better with the stations' heights changed by up to {fault.step_sigma:.0f} m."
            if fault.cause == "heights"
            else "From their first observations, several links have had biases far outside their priors."
        )
        message = f"{found} The biases' priors were set aside, so the longitude is poorly known. {check}"
        return Condition("model_misfit", "critical", message)
    message = (
        f"From its first observation, {fault.link or fault.station} has had a bias far outside its prior, and the bias"
        f" has been estimated anew. {check}"
    )
    return Condition("station_fault", "warning", message, station=fault.station, flagged=True)


def _time_tags(fit: Fit, faults: Sequence[Fault]) -> Iterator[Condition]:
    """By the estimate rather than the faults, so that the alarm lasts until the tags are mended."""
    model = fit.arc.model
    if not (faults or any(fit.arc.prior.tag_lateness_s(model, station)[0] for station in model.network.stations)):
        return
    undecided = {fault.station for fault in faults if not fault.confirmed}
    for station in model.network.stations:
        # An undecided fault leaves things as they were before it.
        estimate = fit.arc.prior if station in undecided else fit.at_end
        late_s, sigma_s = estimate.tag_lateness_s(model, station)
        if abs(late_s) > GATE_SIGMAS * sigma_s:
            message = (
                f"The links of {station} fit as if their time tags were {abs(late_s):.3g} s"
                f" {'late' if late_s > 0 else 'early'}, which is now allowed for. Check that station's clock,"
                " time scale and leap seconds."
            )
            yield Condition("station_fault", "warning", message, station=station, flagged=True)


def _step(model: Model, fault: Fault, *, flagged: bool) -> Condition:
    message = f"{describe_step(model, fault)} The biases have been estimated anew."
    whole = f"alarm/{NETWORK}/station_fault/{fault.shared[0]}/" if is_shared(fault) else None
    return Condition(
        "station_fault", "warning", message, station=fault.station, flagged=flagged, event_id=fault.id, part_of=whole
    )


def describe_step(model: Model, fault: Fault) -> str:
    when = model.sky.leap_seconds.format_s(fault.start_s)
    if link := next((link for link in model.links if link.name == fault.link), None):
        size = f"{fault.step / link.unit.to_model:+.3g} {link.unit.symbol}"
        return f"{link.name} stepped by {size} at {when}. Check the equipment at {' and '.join(link.stations)}."
    step_ns, rate_ns_h = (value * 1e9 / SPEED_OF_LIGHT_M_S for value in (fault.step, fault.rate * HOUR_S))
    drift = f" and began to drift by {rate_ns_h:+.2g} ns an hour" if fault.rate_sigma else ""
    return f"The clock at {fault.station} stepped by {step_ns:+.1f} ns{drift} at {when}. Check that station's time."
