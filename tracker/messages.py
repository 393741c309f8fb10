"""What travels over the sockets. This module loads msgspec alone, so that clients stay light.

Times are UTC in ISO 8601. Vectors are in GCRF unless their name says otherwise.
"""

from typing import Literal

from msgspec import UNSET, Struct, UnsetType

Vector = tuple[float, float, float]
Matrix = list[list[float]]
ObservationType = Literal[
    "delay",
    "range",
    "range_rate",
    "azimuth",
    "elevation",
    "delay_rate",
    "uplink_delay",
    "three_way_range",
    "three_way_range_rate",
    "turnaround_range",
    "right_ascension",
    "declination",
    "clock_difference",
    "clock_offset",
]
Severity = Literal["warning", "critical"]

SERVICE = "_service"
"""Stands in for the satellite in alarms about the daemon itself. No configured name starts with `_`."""
NETWORK = "_network"
"""Likewise in measurements of the stations' clocks, and in what is published of the network as a whole."""


class ObservationMessage(Struct, forbid_unknown_fields=True, omit_defaults=True):
    """One measurement, tagged at reception by the first station; an `uplink_delay` at transmission."""

    satellite: str
    type: ObservationType
    stations: list[str]
    time: str
    value: float
    sigma: float
    modulus: float | None = None
    """For a range or a delay that is known only modulo some length: that length, in the value's unit."""


class PlanBurn(Struct, tag_field="command", tag="plan_burn", forbid_unknown_fields=True, omit_defaults=True):
    """Announces a burn. One with the same id replaces it."""

    satellite: str
    id: str
    start: str
    duration_s: float
    delta_v_rtn_m_s: Vector
    thruster: str | None = None
    """Names the thruster, whose errors carry over from burn to burn."""


class CancelBurn(Struct, tag_field="command", tag="cancel_burn", forbid_unknown_fields=True):
    """Withdraws an announced burn."""

    satellite: str
    id: str


class Retract(Struct, tag_field="command", tag="retract", forbid_unknown_fields=True, omit_defaults=True):
    """Takes back the observations that were sent with tags from `start` to `stop`, both included."""

    satellite: str
    start: str
    stop: str
    station: str | None = None
    """Only those that this station took part in."""
    link: str | None = None
    """Only those of this link, such as `delay:LUX:MADRID`."""


BurnCommand = PlanBurn | CancelBurn
Command = PlanBurn | CancelBurn | Retract


class Rejection(Struct):
    """Why one item of a request was refused."""

    index: int
    reason: str


class Acknowledgement(Struct, omit_defaults=True):
    """The reply to a request, sent once the accepted items are on disk."""

    accepted: int
    duplicates: int
    rejected: list[Rejection]
    retracted: int | None = None
    """If the request held a retraction: how many stored observations it took back."""


class SatelliteProduct(Struct, tag_field="kind", kw_only=True):
    """The fields that all products about a satellite share."""

    satellite: str
    seq: int = 0
    """Counts within the topic, from 1."""
    time: str
    """The time of the newest observation taken in."""
    flags: tuple[str, ...] = ()
    """Reasons for caution, such as `stale_tables`; empty when all is well."""


class State(SatelliteProduct, tag="state", kw_only=True):
    """The filter's estimate at `time`."""

    position_m: Vector
    velocity_m_s: Vector
    covariance: Matrix
    position_itrf_m: Vector
    longitude_deg: float
    latitude_deg: float


class Observability(Struct):
    """How well the observations tell one parameter from those listed before it: 0 is perfectly."""

    parameter: str
    log10_f2: float


class LinkResiduals(Struct):
    """How one link's observations fit the batch, in the observation's unit."""

    type: ObservationType
    stations: tuple[str, ...]
    used: int
    rejected: int
    masked: int
    """Left out for being below the elevation mask."""
    mean: float
    rms: float
    normalised_rms: float
    """In units of the stated sigmas: near 1 when those are right."""


class ErrorTerm(Struct, omit_defaults=True):
    """One kind of error of a link or a station, as the estimators now allow for it."""

    kind: str
    """`white`, `correlated`, `daily` or `drift`."""
    sigma: float
    """Its rms; for a drift, how far it walks in a day. 0 if it was looked for and has not shown."""
    stated: bool
    """Its size is from the configuration, and is not learnt."""
    memory_s: float | None = None
    """For a correlated error: the time in which its correlation falls to 1/e."""


class LinkErrors(Struct):
    """One link's errors, in the observation's unit."""

    type: ObservationType
    stations: tuple[str, ...]
    stated_sigma: float
    """What its observations usually state."""
    total_sigma: float
    """The rms of its own errors and its stations' together, but for the bias, the drifts and the weather."""
    terms: list[ErrorTerm]
    """Its own."""


class StationErrors(Struct):
    """The errors that a station puts into all of its delays, in seconds."""

    station: str
    terms: list[ErrorTerm]


class NetworkErrors(Struct):
    """What has been learnt of the observations' errors, and the burns that can be seen through them."""

    watched_s: float
    """How long a span they were learnt from. In the first hours they are mostly allowances."""
    links: list[LinkErrors]
    stations: list[StationErrors]
    detectable_delta_v_m_s: dict[str, float]
    """For `radial`, `along_track` and `normal`: the impulse that would be announced within an hour, half the time.
    An axis on which none would be is left out."""


class StationPosition(Struct, kw_only=True):
    """Where a fit puts a station. Vectors are east, north and up."""

    station: str
    correction_enu_m: Vector
    """From the configured place."""
    covariance_enu_m2: Matrix
    latitude_deg: float
    longitude_deg: float
    height_m: float
    unobservable_enu: list[Vector]
    """The directions that the observations cannot tell, and that the configured place holds."""
    significant: bool
    """The configured place is more than three sigma away."""


class TimeTagOffset(Struct):
    """How late the time tags are of the links that a station takes part in."""

    station: str
    late_s: float
    sigma_s: float
    unobservable: bool
    significant: bool
    """It is more than three sigma from zero."""


class StationCorrections(Struct):
    """What `kods fit` was asked to estimate of the stations."""

    positions: list[StationPosition]
    time_tags: list[TimeTagOffset]


class Solution(SatelliteProduct, tag="solution", kw_only=True):
    """The batch's estimate at `epoch`."""

    epoch: str
    frame: str
    position_m: Vector
    velocity_m_s: Vector
    covariance: Matrix
    observability: list[Observability]
    unobservable: list[str]
    """Parameters that the observations cannot determine, and that their priors hold."""
    residuals: list[LinkResiduals]
    accelerations_m_s2: dict[str, float]
    window_start: str
    iterations: int
    converged: bool
    errors: NetworkErrors | None = None
    station_corrections: StationCorrections | UnsetType = UNSET
    """Only from `kods fit`, and only on request."""


class PendingBurn(Struct):
    """A burn that had not ended at the product's `time`, and that its prediction includes."""

    id: str
    """The plan's id, or a label for an expected burn."""
    source: Literal["planned", "expected"]
    """Announced by the operator, or foreseen from the satellite's habits."""
    start: str
    start_sigma_s: float
    duration_s: float
    delta_v_rtn_m_s: Vector
    """As the prediction flies it: for a named thruster, with what is known of its scale and direction."""
    delta_v_sigma_rtn_m_s: Vector
    planned_delta_v_rtn_m_s: Vector | None = None
    thruster: str | None = None


class Ephemeris(SatelliteProduct, tag="ephemeris", kw_only=True):
    """The batch's orbit from before `time` to days after it, with the planned and expected burns."""

    times: list[str]
    positions_m: Matrix
    velocities_m_s: Matrix
    positions_itrf_m: Matrix
    covariance_times: list[str]
    covariances: list[Matrix]
    """The 6x6 covariance at each of `covariance_times`."""
    burns: list[PendingBurn] = []
    """Those that begin before the last of `times`, in order."""
    unforeseen_delta_v_rtn_m_s: Vector = (0.0, 0.0, 0.0)
    """The covariances have room for this much unannounced, irregular delta-v in a day (rms)."""


class Bias(Struct):
    """One link's bias in the observation's unit: measured = modelled + bias."""

    type: ObservationType
    stations: tuple[str, ...]
    value: float
    sigma: float


class Biases(SatelliteProduct, tag="biases", kw_only=True):
    """The biases that the batch estimates."""

    biases: list[Bias]


class Alarm(SatelliteProduct, tag="alarm", kw_only=True):
    """A condition that needs attention has begun or ended."""

    name: str
    active: bool
    severity: Severity
    message: str
    station: str | None = None
    link: str | None = None
    subject: str | None = None
    """What else the alarm is about: a neighbour, a planned burn or a plugin."""
    expected_time: str | None = None
    """For a warning ahead of time: when the limit will be crossed."""
    helpful_link: str | None = None
    """For `observability_forecast`: the silent link whose return would help most."""
    part_of: str | None = None
    """The topic of the network's alarm, if this one only says that the satellite is affected by it."""


class BurnPerformance(Struct):
    """A burn against its plan."""

    magnitude_error_percent: float
    """Positive if it did more than was planned."""
    magnitude_sigma_percent: float
    pointing_error_deg: float
    pointing_sigma_deg: float


class Maneuver(SatelliteProduct, tag="maneuver", kw_only=True):
    """A burn, as now estimated. A later message with the same id replaces this one."""

    id: str
    status: Literal["in_progress", "ended", "missed", "withdrawn"]
    start: str
    start_sigma_s: float
    duration_s: float
    longest_duration_s: float
    """Observations far apart may not tell an impulse from a burn of this length."""
    delta_v_rtn_m_s: Vector
    delta_v_sigma_rtn_m_s: Vector
    plan_id: str | None = None
    planned_delta_v_rtn_m_s: Vector | None = None
    thruster: str | None = None
    performance: BurnPerformance | None = None
    """For a planned burn that has ended."""


class Thruster(Struct):
    """What its burns have shown of one thruster. Later plans that name it are corrected by this."""

    name: str
    scale: float
    """The delta-v achieved over that planned."""
    scale_sigma: float
    pointing_error_deg: float
    """The angle between the planned and the achieved direction."""
    pointing_sigma_deg: float
    direction_rtn: Vector
    """The unit vector that it achieves, for the direction of its newest plan."""
    repeatability: float
    """How much the scale differs from burn to burn (rms)."""
    burns: int
    """How many the estimate rests on."""


class Thrusters(SatelliteProduct, tag="thrusters", kw_only=True):
    """The calibration of each named thruster."""

    thrusters: list[Thruster]


class StationKeeping(SatelliteProduct, tag="stationkeeping", kw_only=True):
    """Where the satellite is in its box, and when it will leave. Margins are negative outside."""

    box_longitude_deg: float
    box_half_width_deg: float
    longitude_deg: float
    latitude_deg: float
    longitude_margin_deg: float
    latitude_margin_deg: float
    longitude_sigma_deg: float
    drift_deg_day: float
    """The present one: pending burns are left out."""
    eccentricity_vector: tuple[float, float]
    inclination_vector_deg: tuple[float, float]
    exit_time: str | None
    exit_side: Literal["east", "west", "north", "south"] | None
    exit_probability: float | None = None
    """Of leaving within 14 days. Null for a satellite that is steered by burns which cannot be foreseen."""
    earliest_exit_time: str | None = None
    """When it could first be outside, at three sigma. Null if not within 14 days."""
    latest_exit_time: str | None = None
    """When it will have left, at three sigma. Null if that is not sure within 14 days."""
    burns: list[PendingBurn] = []
    """Those of the next 14 days, which the exit allows for."""


class Approach(Struct):
    """The closest that one neighbour is predicted to come."""

    neighbour: str
    time: str
    distance_m: float
    distance_sigma_m: float
    separation_rtn_m: Vector
    probability_within_limit: float | None = None
    """That the distance is then under `alarms.approach_m`, given its sigma."""


class Approaches(SatelliteProduct, tag="approaches", kw_only=True):
    """The closest approach to each satellite that shares the slot."""

    approaches: list[Approach]


class StationClock(Struct):
    """How far a station's clock, with its cables, is ahead."""

    station: str
    offset_s: float
    sigma_s: float


class StationRanging(Struct):
    """How much a station's equipment adds to a range."""

    station: str
    offset_m: float
    sigma_m: float


class CalibrationSource(Struct):
    """A calibrator; or, under the name `NETWORK`, the direct measurements of the clocks."""

    name: str
    status: str
    """`in_use`, `waiting` for observations, `in_question`, or the name of the alarm that says why it is not used."""
    last_used: str | None
    """The time of its newest observation that is in use, if the window has one."""
    orbit_until: str | None
    residuals: list[LinkResiduals]


class Calibration(SatelliteProduct, tag="calibration", kw_only=True):
    """The network's estimate of its stations at `time`. Its `satellite` is `NETWORK`."""

    relative_to: str | None
    """The station whose clock the others are counted from. Null if that is the time scale of a `clock_offset`."""
    clocks: list[StationClock]
    ranging: list[StationRanging]
    sources: list[CalibrationSource]
    errors: list[StationErrors]


class Heartbeat(Struct, tag_field="kind", tag="heartbeat", kw_only=True):
    """Sent each second by a live daemon. Its `time` is the wall clock's."""

    seq: int = 0
    time: str
    satellites: list[str]
    backlog: int
    """Observations that are stored but not yet tracked."""


Product = (
    State | Solution | Ephemeris | Biases | Alarm | Maneuver | StationKeeping | Approaches | Thrusters | Calibration
)


def kind_of(message: Product | Heartbeat) -> str:
    """The message's `kind` field."""
    return str(message.__struct_config__.tag)


def topic_of(message: Product | Heartbeat) -> str:
    """The topic that the message is published under."""
    if isinstance(message, Heartbeat):
        return "heartbeat/"
    if isinstance(message, Alarm):
        about = message.station or message.link or message.subject
        return f"alarm/{message.satellite}/{message.name}/" + (f"{about}/" if about else "")
    return f"{kind_of(message)}/{message.satellite}/"
