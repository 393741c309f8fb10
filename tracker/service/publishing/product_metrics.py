"""The metrics that describe the satellites. They are read off the current products at each scrape."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import msgspec
from prometheus_client.core import GaugeMetricFamily

from tracker.astro.timescales import LeapSeconds
from tracker.client.wire import decode_published
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import STATION_ERRORS, TYPES
from tracker.measurements.type_definition import Unit
from tracker.messages import (
    NETWORK,
    SERVICE,
    Alarm,
    Approaches,
    Biases,
    Calibration,
    ErrorTerm,
    Maneuver,
    NetworkErrors,
    PendingBurn,
    Product,
    Solution,
    State,
    StationKeeping,
    Thruster,
    Thrusters,
    Vector,
)
from tracker.store.writer import Record

Sample = tuple[str, dict[str, str], float]
"""A name without the prefix, the labels beside `satellite`, and the value."""

_UNIT_NAMES = dict.fromkeys(kind.unit.in_words for kind in TYPES.values())
_AXES = "radial", "along_track", "normal"
_BY_UNIT = {
    "bias": "A link's estimated bias.",
    "bias_sigma": "The sigma of a link's bias.",
    "residual_mean": "The mean of a link's batch residuals.",
    "residual_rms": "The rms of a link's batch residuals.",
    "link_stated_sigma": "The sigma that a link's observations usually state.",
    "link_total_sigma": "The rms of a link's errors and its stations' together, but for bias, drifts and weather.",
    "link_error": "The rms of one kind of a link's own errors; for a drift, its walk in a day.",
}
MEANINGS = {
    "state_timestamp_seconds": "The time of the last state.",
    "state_seq": "The `seq` of the last state. Late observations raise it without moving the state's time.",
    "data_age_seconds": "The wall clock minus the time of the last state.",
    "input_silence_seconds": "The wall-clock time since a new observation arrived.",
    "longitude_degrees": "The filter's longitude.",
    "latitude_degrees": "The filter's latitude.",
    "position_sigma_meters": "The 3-D position sigma of the filter or the batch.",
    "velocity_sigma_meters_per_second": "The 3-D velocity sigma of the filter or the batch.",
    "solution_timestamp_seconds": "The time of the last refresh's newest observation.",
    "solution_converged": "1 if the last batch converged.",
    "solution_iterations": "The iterations of the last batch.",
    "observability_log10_f2": "log10 of a parameter's f_i squared; 0 is perfectly observable.",
    "unobservable_parameters": "How many parameters their priors hold.",
    "residual_normalised_rms": "The rms of a link's batch residuals in units of the stated sigmas.",
    "window_observations": "A link's observations in the window: used, rejected or masked.",
    "link_error_memory_seconds": "The memory of a link's correlated error.",
    "station_error_seconds": "The rms of one kind of a station's errors; for a drift, its walk in a day.",
    "station_error_memory_seconds": "The memory of a station's correlated error.",
    "errors_watched_seconds": "The span of observations that the errors were learnt from.",
    "detectable_delta_v_meters_per_second": "The burn that is announced within an hour, half the time; +Inf if none.",
    "box_margin_degrees": "The angle to the box's nearest edge; negative outside.",
    "box_longitude_degrees": "The centre of the box.",
    "box_half_width_degrees": "Half the width of the box.",
    "box_exit_timestamp_seconds": "The predicted exit from the box; absent if there is none.",
    "box_exit_in_seconds": "From the last refresh to the predicted exit; +Inf if there is none.",
    "box_exit_probability": "The chance of leaving the box within 14 days; absent if it steers unannounced.",
    "box_earliest_exit_in_seconds": "From the last refresh to the earliest exit at three sigma; +Inf if there is none.",
    "pending_burns": "The planned or expected burns of the next 14 days; with no box, those of the ephemeris.",
    "pending_delta_v_meters_per_second": "The sum of the sizes of the pending burns.",
    "next_burn_timestamp_seconds": "The start of the first pending burn; absent if there is none.",
    "unforeseen_delta_v_meters_per_second": "The rms delta-v of a day that the covariance has room for.",
    "thruster_scale": "The delta-v that a thruster achieves over that planned.",
    "thruster_scale_sigma": "The sigma of a thruster's scale.",
    "thruster_pointing_error_degrees": "The angle between a thruster's planned and achieved direction.",
    "thruster_pointing_sigma_degrees": "The sigma of a thruster's pointing error.",
    "thruster_burns": "How many burns a thruster's calibration rests on.",
    "longitude_drift_degrees_per_day": "The present drift of the mean longitude, without the pending burns.",
    "eccentricity": "The length of the eccentricity vector.",
    "inclination_degrees": "The length of the inclination vector.",
    "approach_distance_meters": "The predicted closest approach to a neighbour.",
    "approach_probability": "The chance that the closest approach is within the alarm's limit.",
    "approach_clearance_meters": "The distance that errors of 3 sigma leave, at the riskiest moment.",
    "approach_radial_normal_meters": "The least radial and normal separation from a collocated neighbour.",
    "approach_radial_normal_sigma_meters": "The sigma of that separation.",
    "neighbour_unscreened": "1 if a neighbour's orbit is old, or is not known for all the 14 days ahead.",
    "neighbour_screened_seconds": "How far ahead a neighbour is screened without a gap.",
    "approach_sigma_meters": "The sigma of the closest approach.",
    "approach_timestamp_seconds": "The time of the closest approach.",
    "maneuver_in_progress": "1 while the latest maneuver is under way.",
    "maneuver_start_timestamp_seconds": "The start of the latest maneuver.",
    "maneuver_delta_v_meters_per_second": "The latest maneuver's delta-v.",
    "alarm_active": "1 while an alarm is active, 0 once it has cleared.",
    "alarm_part_of_network": "1 while an alarm only says that the satellite is affected by one of the network's.",
    "alarm_acknowledged": "1 while an active alarm is acknowledged.",
    "alarm_shelved_until_timestamp_seconds": "When an active alarm's shelf runs out; absent if it is not shelved.",
    "clock_offset_seconds": "How far a station's clock is ahead of the one that it is counted from.",
    "clock_sigma_seconds": "The sigma of a clock's offset.",
    "ranging_offset_meters": "How much a station's equipment adds to a range.",
    "ranging_sigma_meters": "The sigma of a station's ranging offset.",
    "calibrator_in_use": "1 while a source's observations are calibrating the network.",
    "calibrator_last_used_timestamp_seconds": "The time of a source's newest observation in use; absent if none is.",
    "calibrator_orbit_end_timestamp_seconds": "The end of a calibrator's known orbit.",
    **{f"{name}_{unit}": meaning for name, meaning in _BY_UNIT.items() for unit in _UNIT_NAMES},
}


class _Prediction(msgspec.Struct):
    """What a scrape needs of an ephemeris. The rest is large, and is passed over."""

    burns: list[PendingBurn] = []
    unforeseen_delta_v_rtn_m_s: Vector | None = None
    """None from an earlier release, which listed no burns either."""


_decode_prediction = msgspec.json.Decoder(_Prediction).decode


def gauges(
    records: Sequence[Record], silences_s: Mapping[str, float], leap_seconds: LeapSeconds
) -> list[GaugeMetricFamily]:
    """The families that have samples."""
    products = [decode_published(record.body) for record in records if record.kind != "ephemeris"]
    values: dict[tuple[str, tuple[tuple[str, str], ...]], float] = {}
    for product in (*(each for each in products if not isinstance(each, Maneuver)), *_latest_maneuvers(products)):
        for name, labels, value in _samples(product, leap_seconds):
            series = name, (("satellite", product.satellite), *labels.items())
            values[series] = max(value, values.get(series, value))  # alarms about burns share a series
    for satellite, (name, labels, value) in _handling(products, leap_seconds):
        values[name, (("satellite", satellite), *labels.items())] = value
    boxes = {each.satellite: each for each in products if isinstance(each, StationKeeping)}
    for record in (each for each in records if each.kind == "ephemeris"):
        for name, labels, value in _pending(_decode_prediction(record.body), boxes.get(record.satellite), leap_seconds):
            values[name, (("satellite", record.satellite), *labels.items())] = value
    for satellite, silence_s in silences_s.items():
        values["input_silence_seconds", (("satellite", satellite),)] = silence_s
    families = {name: GaugeMetricFamily(f"kods_{name}", meaning) for name, meaning in MEANINGS.items()}
    for (name, pairs), value in values.items():
        families[name].add_sample(f"kods_{name}", dict(pairs), value)
    return [family for family in families.values() if family.samples]


def _latest_maneuvers(products: list[Product]) -> Iterable[Maneuver]:
    real = [each for each in products if isinstance(each, Maneuver) and each.status in ("in_progress", "ended")]
    return {each.satellite: each for each in sorted(real, key=lambda each: each.start)}.values()


def _samples(product: Product, leap_seconds: LeapSeconds) -> Iterator[Sample]:
    def unix(text: str) -> float:
        return leap_seconds.to_unix(leap_seconds.parse(text))

    match product:
        case State():
            yield "state_timestamp_seconds", {}, unix(product.time)
            yield "state_seq", {}, product.seq
            yield "data_age_seconds", {}, time.time() - unix(product.time)
            yield "longitude_degrees", {}, product.longitude_deg
            yield "latitude_degrees", {}, product.latitude_deg
            yield from _sigmas(product, "filter")
        case Solution():
            yield "solution_timestamp_seconds", {}, unix(product.time)
            yield from _sigmas(product, "batch")
            yield from _solution(product)
            if product.errors:
                yield from _errors(product.errors)
        case Biases():
            for bias in product.biases:
                yield from _in_unit(Link(bias.type, bias.stations), bias=bias.value, bias_sigma=bias.sigma)
        case StationKeeping():
            yield from _box(product)
            if product.exit_time:
                yield "box_exit_timestamp_seconds", {}, unix(product.exit_time)
            exit_at = unix(product.exit_time) if product.exit_time else math.inf
            yield "box_exit_in_seconds", {}, exit_at - unix(product.time)
            if product.exit_probability is not None:
                yield "box_exit_probability", {}, product.exit_probability
            if product.earliest_exit_time or product.exit_probability is not None:
                earliest_at = unix(product.earliest_exit_time) if product.earliest_exit_time else math.inf
                yield "box_earliest_exit_in_seconds", {}, earliest_at - unix(product.time)
        case Thrusters():
            for thruster in product.thrusters:
                yield from _thruster(thruster)
        case Calibration():
            yield from _calibration(product, unix)
        case Approaches():
            for approach in product.approaches:
                labels = {"neighbour": approach.neighbour}
                if approach.probability_within_limit is not None:
                    yield "approach_probability", labels, approach.probability_within_limit
                yield "approach_distance_meters", labels, approach.distance_m
                yield "approach_sigma_meters", labels, approach.distance_sigma_m
                yield "approach_timestamp_seconds", labels, unix(approach.time)
                yield "neighbour_unscreened", labels, False
                if approach.screened_until:
                    yield "neighbour_screened_seconds", labels, unix(approach.screened_until) - unix(product.time)
                if approach.riskiest:
                    yield "approach_clearance_meters", labels, approach.riskiest.clearance_m
                if apart := approach.separation:
                    yield "approach_radial_normal_meters", labels, apart.least_radial_normal_m
                    yield "approach_radial_normal_sigma_meters", labels, apart.least_radial_normal_sigma_m
            for each in product.unscreened:
                yield "neighbour_unscreened", {"neighbour": each.neighbour}, True
        case Maneuver():
            yield "maneuver_in_progress", {}, product.status == "in_progress"
            yield "maneuver_start_timestamp_seconds", {}, unix(product.start)
            for axis, value in zip(_AXES, product.delta_v_rtn_m_s, strict=True):
                yield "maneuver_delta_v_meters_per_second", {"axis": axis}, value
        case Alarm():
            yield "alarm_active", _alarm_labels(product), product.active
            if product.active and product.part_of:
                yield "alarm_part_of_network", _alarm_labels(product), 1


def _alarm_labels(alarm: Alarm) -> dict[str, str]:
    # A subject may be a burn's id, which is text from a message.
    subject = alarm.subject if alarm.satellite in (SERVICE, NETWORK) else None
    return {"name": alarm.name, "severity": alarm.severity, "about": alarm.station or alarm.link or subject or ""}


def _handling(products: Iterable[Product], leap_seconds: LeapSeconds) -> Iterator[tuple[str, Sample]]:
    """With its satellite. A series that several alarms share is handled only while all of them are."""
    sharing: defaultdict[tuple[str, ...], list[Alarm]] = defaultdict(list)
    for alarm in (each for each in products if isinstance(each, Alarm) and each.active):
        sharing[alarm.satellite, *_alarm_labels(alarm).values()].append(alarm)
    for (satellite, *_), alarms in sharing.items():
        labels = _alarm_labels(alarms[0])
        if all(each.acknowledged_at for each in alarms):
            yield satellite, ("alarm_acknowledged", labels, 1)
        ends_ns = [leap_seconds.parse(each.shelved_until) for each in alarms if each.shelved_until]
        if len(ends_ns) == len(alarms):
            yield satellite, ("alarm_shelved_until_timestamp_seconds", labels, leap_seconds.to_unix(min(ends_ns)))


def _calibration(product: Calibration, unix: Callable[[str], float]) -> Iterator[Sample]:
    for clock in product.clocks:
        labels = {"station": clock.station, "relative_to": product.relative_to or ""}
        yield "clock_offset_seconds", labels, clock.offset_s
        yield "clock_sigma_seconds", labels, clock.sigma_s
    for ranging in product.ranging:
        yield "ranging_offset_meters", {"station": ranging.station}, ranging.offset_m
        yield "ranging_sigma_meters", {"station": ranging.station}, ranging.sigma_m
    for source in product.sources:
        labels = {"source": source.name}
        yield "calibrator_in_use", labels, source.status == "in_use"
        if source.last_used:
            yield "calibrator_last_used_timestamp_seconds", labels, unix(source.last_used)
        if source.orbit_until:
            yield "calibrator_orbit_end_timestamp_seconds", labels, unix(source.orbit_until)
    for station in product.errors:
        yield from _terms("station", station.station, STATION_ERRORS.unit, station.terms)


def _pending(prediction: _Prediction, box: StationKeeping | None, leap_seconds: LeapSeconds) -> Iterator[Sample]:
    if prediction.unforeseen_delta_v_rtn_m_s is None:
        return
    for axis, value in zip(_AXES, prediction.unforeseen_delta_v_rtn_m_s, strict=True):
        yield "unforeseen_delta_v_meters_per_second", {"axis": axis}, value
    burns = (box or prediction).burns
    for source in ("planned", "expected"):
        sizes_m_s = [math.hypot(*each.delta_v_rtn_m_s) for each in burns if each.source == source]
        yield "pending_burns", {"source": source}, len(sizes_m_s)
        yield "pending_delta_v_meters_per_second", {"source": source}, sum(sizes_m_s)
    if burns:
        yield "next_burn_timestamp_seconds", {}, leap_seconds.to_unix(leap_seconds.parse(burns[0].start))


def _thruster(thruster: Thruster) -> Iterator[Sample]:
    labels = {"thruster": thruster.name}
    yield "thruster_scale", labels, thruster.scale
    yield "thruster_scale_sigma", labels, thruster.scale_sigma
    yield "thruster_pointing_error_degrees", labels, thruster.pointing_error_deg
    yield "thruster_pointing_sigma_degrees", labels, thruster.pointing_sigma_deg
    yield "thruster_burns", labels, thruster.burns


def _sigmas(product: State | Solution, estimator: str) -> Iterator[Sample]:
    for name, rows in (("position_sigma_meters", (0, 1, 2)), ("velocity_sigma_meters_per_second", (3, 4, 5))):
        yield name, {"estimator": estimator}, math.sqrt(max(sum(product.covariance[k][k] for k in rows), 0.0))


def _solution(solution: Solution) -> Iterator[Sample]:
    yield "solution_converged", {}, solution.converged
    yield "solution_iterations", {}, solution.iterations
    yield "unobservable_parameters", {}, len(solution.unobservable)
    for each in solution.observability:
        yield "observability_log10_f2", {"parameter": each.parameter}, each.log10_f2
    for fit in solution.residuals:
        link = Link(fit.type, fit.stations)
        for use, count in (("used", fit.used), ("rejected", fit.rejected), ("masked", fit.masked)):
            yield "window_observations", {"link": link.name, "use": use}, count
        if fit.used:
            yield "residual_normalised_rms", {"link": link.name}, fit.normalised_rms
            yield from _in_unit(link, residual_mean=fit.mean, residual_rms=fit.rms)


def _errors(errors: NetworkErrors) -> Iterator[Sample]:
    yield "errors_watched_seconds", {}, errors.watched_s
    for axis in _AXES:
        yield "detectable_delta_v_meters_per_second", {"axis": axis}, errors.detectable_delta_v_m_s.get(axis, math.inf)
    for each in errors.links:
        link = Link(each.type, each.stations)
        if each.stated_sigma:
            yield from _in_unit(link, link_stated_sigma=each.stated_sigma, link_total_sigma=each.total_sigma)
        yield from _terms("link", link.name, link.unit, each.terms)
    for station in errors.stations:
        yield from _terms("station", station.station, STATION_ERRORS.unit, station.terms)


def _terms(label: str, owner: str, unit: Unit, terms: Iterable[ErrorTerm]) -> Iterator[Sample]:
    for term in terms:
        labels = {label: owner, "kind": term.kind}
        yield f"{label}_error_{unit.in_words}", labels, term.sigma
        if term.memory_s is not None:
            yield f"{label}_error_memory_seconds", labels, term.memory_s


def _in_unit(link: Link, **values: float) -> Iterator[Sample]:
    for name, value in values.items():
        yield f"{name}_{link.unit.in_words}", {"link": link.name}, value


def _box(box: StationKeeping) -> Iterator[Sample]:
    yield "box_margin_degrees", {"axis": "longitude"}, box.longitude_margin_deg
    yield "box_margin_degrees", {"axis": "latitude"}, box.latitude_margin_deg
    yield "box_longitude_degrees", {}, box.box_longitude_deg
    yield "box_half_width_degrees", {}, box.box_half_width_deg
    yield "longitude_drift_degrees_per_day", {}, box.drift_deg_day
    yield "eccentricity", {}, math.hypot(*box.eccentricity_vector)
    yield "inclination_degrees", {}, math.hypot(*box.inclination_vector_deg)
