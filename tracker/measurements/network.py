"""The links through which one satellite is observed, ready for the measurement kernel."""

from collections.abc import Mapping, Sequence

import numpy as np

from tracker.arrays import Flags, Floats, Ints
from tracker.astro.frames import wrap_to_pi
from tracker.astro.sky import Sky
from tracker.config.network import Station
from tracker.config.tracking import Corrections
from tracker.measurements import model
from tracker.measurements.observation import Link
from tracker.measurements.signal_paths import SITE_COLUMNS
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
        self.sites = np.array([site_row(stations[name]) for name in self.stations]).reshape(-1, SITE_COLUMNS)
        widest = max((len(link.stations) for link in links), default=0)
        self.link_table: Ints = np.full((len(links), model.SITES + widest), model.NO_SITE, np.int64)
        for row, link in zip(self.link_table, links, strict=True):
            row[model.KERNEL] = model.NO_KERNEL if link.calibrates else model.KERNELS.index(link.definition.kernel)
            row[model.WRAPS] = link.definition.wraps
            row[model.SITES :][: len(link.stations)] = [self.stations.index(name) for name in link.stations]
        self.wraps: Flags = self.link_table[:, model.WRAPS] != 0
        self.to_model_unit: Floats = np.array([link.unit.to_model for link in links])
        self.switches = corrections.troposphere, corrections.solid_tides, float(transponder_delay_s)

    def predict(self, sky: Sky, times_s: Floats, link_of: Ints, states_gcrf: Floats) -> Floats:
        """For each observation, a row whose columns `model` names. Rows with equal times must have equal states."""
        table = sky.table(times_s.min(), times_s.max()) if len(times_s) else sky.table(0.0, 0.0)
        return model.predict(table, self.sites, self.link_table, self.switches, times_s, link_of, states_gcrf)

    def blank_rows(self, count: int) -> Floats:
        """Rows like those of `predict`, all zero."""
        return np.zeros((count, model.BY_WET + self.link_table.shape[1] - model.SITES + 6))

    def roles_of(self, station: str) -> Flags:
        """By link, and by place among the link's stations: whether the station has that place."""
        return np.asarray(self.link_table[:, model.SITES :] == self.stations.index(station))

    def wrapped(self, link_of: Ints, residual: Floats) -> Floats:
        """Residuals, whose last axis is by observation, with whole turns taken off those of angles that wrap."""
        return np.where(self.wraps[link_of], wrap_to_pi(residual), residual) if self.wraps.any() else residual

    def unwrapped(self, link: int, values: Floats) -> Floats:
        """A link's modelled values in order of time, without the jumps of a whole turn."""
        return np.unwrap(values) if self.wraps[link] else values
