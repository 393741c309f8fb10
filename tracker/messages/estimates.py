"""What the filter and the batch have estimated."""

from msgspec import UNSET, Struct, UnsetType

from tracker.messages.base import Matrix, ObservationType, SatelliteProduct, Vector


class State(SatelliteProduct, tag="state", kw_only=True):
    """The filter's estimate at `time`."""

    position_m: Vector
    velocity_m_s: Vector
    covariance: Matrix
    position_itrf_m: Vector
    longitude_deg: float
    latitude_deg: float


class Observability(Struct, omit_defaults=True):
    """How well the observations tell one parameter from those listed before it: 0 is perfectly."""

    parameter: str
    log10_f2: float
    alarm_log10_f2: float | None = None
    """The `observability` alarm is active while one of the orbit's six is below this. Absent where none is judged."""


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


class Bias(Struct):
    """One link's bias in the observation's unit: measured = modelled + bias."""

    type: ObservationType
    stations: tuple[str, ...]
    value: float
    sigma: float


class Biases(SatelliteProduct, tag="biases", kw_only=True):
    """The biases that the batch estimates."""

    biases: list[Bias]
