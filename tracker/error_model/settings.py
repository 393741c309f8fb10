"""What the configuration says of one satellite's links, in the models' units."""

from typing import NamedTuple

from tracker.config.error_kinds import DRIFT, MEMORY_KEY
from tracker.config.errors import LinkSettings, StatedErrors
from tracker.config.root import Config
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import STATION_ERRORS


class BiasPrior(NamedTuple):
    mean: float
    sigma: float
    drift: float
    """How far the bias walks in a day, at the least."""


def tables(config: Config, satellite: str, link: Link) -> list[LinkSettings]:
    """Those that speak of the link. A later one overrides an earlier."""
    places = config.links, config.satellites[satellite].links
    return [place[key] for key in (link.type, link.name) for place in places if key in place]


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
    walks = sigma > 0 and DRIFT.name not in link_errors(config, satellite, link)
    return BiasPrior((mean or 0.0) * unit, sigma * unit, drift * unit * walks)


def link_errors(config: Config, satellite: str, link: Link) -> StatedErrors:
    merged = {key: value for table in tables(config, satellite, link) for key, value in table.errors.items()}
    return _in_model_unit(merged, link.unit.to_model)


def station_errors(config: Config, station: str) -> StatedErrors:
    return _in_model_unit(config.stations[station].errors, STATION_ERRORS.unit.to_model)


def _in_model_unit(errors: StatedErrors, unit: float) -> StatedErrors:
    return {key: value if key == MEMORY_KEY else value * unit for key, value in errors.items()}
