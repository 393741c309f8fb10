"""The errors that a simulation makes and a plan allows for: those that are stated, and no others."""

from collections.abc import Sequence

from msgspec.structs import replace

from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.error_model.learnt import Learnt
from tracker.estimation.model import Model
from tracker.measurements.observation import Link


def stated_model(config: Config, satellite: str, sky: Sky, links: Sequence[Link], sigmas: Sequence[float]) -> Model:
    """The tracker's model with nothing left to learn. `sigmas` are what each link's observations state, in its unit."""
    fixed = replace(config, estimation=replace(config.estimation, learn_errors=False))
    heard = {link.name: sigma * link.unit.to_model for link, sigma in zip(links, sigmas, strict=True)}
    return Model(fixed, satellite, sky, links, Learnt(sigmas=heard))
