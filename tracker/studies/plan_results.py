"""What `kods plan` finds. Errors are one sigma, and None stands for what the observations cannot fix."""

from msgspec import Struct

from tracker.messages import Observability, ObservationType


class LinkPlan(Struct, frozen=True):
    """Sigmas are in the unit of the link's type. Elevations are geometric, at the station that sees lowest."""

    type: ObservationType
    stations: tuple[str, ...]
    sigma: float
    used: int
    masked: int
    lowest_elevation_deg: float
    highest_elevation_deg: float
    bias_prior_sigma: float
    bias_sigma: float | None
    bias_sigma_without_priors: float | None
    bias_error_m: list[float] | None
    """The fit minus the truth, when the link reads high by `bias_prior_sigma`."""


class Candidate(Struct, frozen=True):
    """The whole network's error with one more station, and how many of its observations clear the mask."""

    station: str
    links: list[str]
    used: int
    masked: int
    span_rms_m: float | None


class AllowedError(Struct, frozen=True):
    """One stated error of a station or a link. Its sigma is an rms; for a drift, how far it walks in a day."""

    owner: str
    kind: str
    sigma: float
    unit: str
    memory_s: float | None


class NetworkPlan(Struct, frozen=True):
    satellite: str
    start: str
    end: str
    epoch: str
    frame: str
    biases: str
    observability: list[Observability]
    unobservable: list[str]
    noise_error_m: list[float] | None
    """From the white noise and `errors` together."""
    total_error_m: list[float] | None
    span_rms_m: float | None
    """The length of the total error, as a root mean square over the span."""
    links: list[LinkPlan]
    candidates: list[Candidate]
    warnings: list[str]
    errors: list[AllowedError]
