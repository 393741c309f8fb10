"""The links through which one satellite is observed, ready for the measurement kernel."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.config.tracking import Corrections
from tracker.measurements import model
from tracker.measurements.observation import TO_MODEL_UNIT, Link
from tracker.measurements.sites import site_row


class Network:
    """Links and their stations, each numbered in order of first appearance. More links make a new network."""

    def __init__(
        self,
        stations: Mapping[str, Station],
        links: Sequence[Link],
        corrections: Corrections,
        transponder_delay_s: float = 0.0,
    ) -> None:
        self.links = tuple(links)
        self.index = {link: k for k, link in enumerate(links)}
        self.stations = tuple(dict.fromkeys(name for link in links for name in link.stations))
        self.sites = np.array([site_row(stations[name]) for name in self.stations]).reshape(-1, model.SITE_COLUMNS)
        site = self.stations.index
        rows = [(model.TYPES.index(kind), site(names[0]), site(names[-1])) for kind, names in links]
        self.link_table: Ints = np.array(rows, np.int64).reshape(-1, 3)
        self.to_model_unit: Floats = np.array([TO_MODEL_UNIT[link.type] for link in links])
        self.switches = corrections.troposphere, corrections.solid_tides, float(transponder_delay_s)

    def predict(self, sky: Sky, times_s: Floats, link_of: Ints, states_gcrf: Floats) -> Floats:
        """For each observation, a row whose columns `model` names. Rows with equal times must have equal states."""
        table = sky.table(times_s.min(), times_s.max()) if len(times_s) else sky.table(0.0, 0.0)
        return model.predict(table, self.sites, self.link_table, self.switches, times_s, link_of, states_gcrf)
