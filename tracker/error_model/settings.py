"""What the configuration says of one satellite's links, in the models' units."""

from typing import NamedTuple

from tracker.config.error_kinds import DRIFT, MEMORY_KEY
from tracker.config.errors import LinkSettings, StatedErrors
from tracker.config.root import Config
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import STATION_ERRORS

_FREE_M = 1e4


class BiasPrior(NamedTuple):
    mean: float
    sigma: float
    """Of the link's own share."""
    drift: float
    """How far the bias walks in a day, at the least."""


def tables(config: Config, satellite: str, link: Link) -> list[LinkSettings]:
    """Those that speak of the link. A later one overrides an earlier."""
    places = [config.links]
    if own := config.calibrators.get(link.calibrator) if link.calibrates else config.satellites[satellite]:
        places.append(own.links)
    return [place[key] for key in (link.type, Link(*link[:2]).name) for place in places if key in place]


def stated_bias(config: Config, satellite: str, link: Link) -> tuple[float | None, float | None]:
    """The bias and its sigma, in the observation's unit, as far as `[links]` gives them."""
    mean = sigma = None
    for table in tables(config, satellite, link):
        mean = mean if table.bias is None else float(table.bias)
        sigma = sigma if table.bias_sigma is None else float(table.bias_sigma)
    return mean, sigma


def bias_prior(config: Config, satellite: str, link: Link) -> BiasPrior:
    (mean, stated), (sigma, drift) = stated_bias(config, satellite, link), link.definition.bias_prior(config.biases)
    sigma, unit = sigma if stated is None else stated, link.unit.to_model
    if stated is None and link.calibrates and not shares_a_constant(config, link):
        sigma = max(sigma, _FREE_M * (link.definition.per_metre or 1.0) / unit)  # only its changes can calibrate
    walks = sigma > 0 and DRIFT.name not in link_errors(config, satellite, link)
    return BiasPrior((mean or 0.0) * unit, sigma * unit, drift * unit * walks)


def shares_a_constant(config: Config, link: Link) -> bool:
    """Whether a part of its bias is its stations', and so the same for every satellite."""
    priors = config.biases
    return bool((priors.clock_sigma_s and link.clock_signs) or (priors.ranging_sigma_m and link.ranging_shares))


def link_errors(config: Config, satellite: str, link: Link) -> StatedErrors:
    merged = {key: value for table in tables(config, satellite, link) for key, value in table.errors.items()}
    return _in_model_unit(merged, link.unit.to_model)


def station_errors(config: Config, station: str) -> StatedErrors:
    return _in_model_unit(config.stations[station].errors, STATION_ERRORS.unit.to_model)


def _in_model_unit(errors: StatedErrors, unit: float) -> StatedErrors:
    return {key: value if key == MEMORY_KEY else value * unit for key, value in errors.items()}
