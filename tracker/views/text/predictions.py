"""Where each dish must point, and what delay the correlator should expect, from a published ephemeris."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Floats
from tracker.astro.sky import Sky
from tracker.astro.timescales import NS, LeapSeconds
from tracker.config.root import Config
from tracker.config.tracking import Corrections
from tracker.errors import InputError
from tracker.formats.interpolation import interpolate_states
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import AZIMUTH, DELAY, ELEVATION, RANGE, RANGE_RATE
from tracker.messages import Ephemeris

_CSV_HEADER = (
    "time,satellite,station,azimuth_deg,elevation_deg,range_m,range_rate_m_s,reference,delay_s,delay_rate_s_s\n"
)
_SINGLE_TYPES = AZIMUTH.name, ELEVATION.name, RANGE.name, RANGE_RATE.name
_RATE_STEP_S = 1.0


@dataclass(frozen=True, slots=True)
class StationPrediction:
    """One station's values at each time. Those that the Earth hides are NaN."""

    satellite: str
    station: str
    reference: str
    times_ns: list[int]
    values: dict[Link, Floats]
    delay_rates_s_s: Floats

    @property
    def hidden(self) -> int:
        """At how many of the times the satellite is below the horizon."""
        return int(np.isnan(self.values[Link(ELEVATION.name, (self.station,))]).sum())

    def observations(self) -> Iterator[Observation]:
        """The visible values, with no sigma."""
        for link, values in self.values.items():
            for k in np.flatnonzero(~np.isnan(values)).tolist():
                yield Observation(self.satellite, link, self.times_ns[k], float(values[k]), 0.0)

    def csv_rows(self, leap_seconds: LeapSeconds) -> Iterator[str]:
        """A row for each time at which the station sees the satellite. The reference's own delay is zero."""
        delays_s = self.values.get(Link(DELAY.name, (self.reference, self.station)), np.zeros(len(self.times_ns)))
        singles = [self.values[Link(kind, (self.station,))] for kind in _SINGLE_TYPES]
        table = np.column_stack([*singles, delays_s, self.delay_rates_s_s])
        for k in np.flatnonzero(~np.isnan(table[:, 0])).tolist():
            azimuth, elevation, range_m, rate, delay, delay_rate = table[k].tolist()
            timing = "," if np.isnan(delay) else f"{delay:.14f},{delay_rate:.6e}"
            yield (
                f"{leap_seconds.format(self.times_ns[k])},{self.satellite},{self.station},{azimuth:.6f},{elevation:.6f},"
                f"{range_m:.3f},{rate:.6f},{self.reference},{timing}\n"
            )


def csv_text(predictions: Iterable[StationPrediction], leap_seconds: LeapSeconds) -> str:
    """One table, in the order of satellite, station and time."""
    return _CSV_HEADER + "".join(row for prediction in predictions for row in prediction.csv_rows(leap_seconds))


def predict(
    config: Config, sky: Sky, ephemeris: Ephemeris, times_ns: list[int], reference: str
) -> Iterator[StationPrediction]:
    """For each station, what it would measure without bias: light time, air, tides and known delays included."""
    if ephemeris.satellite not in config.satellites:
        raise InputError(f"the satellite {ephemeris.satellite[:70]!r} is not in the configuration")
    rows_ns = [sky.leap_seconds.parse(time) for time in ephemeris.times]
    if times_ns[0] < rows_ns[0] or times_ns[-1] > rows_ns[-1]:
        raise InputError(
            f"the ephemeris of {ephemeris.satellite} covers {ephemeris.times[0]} to {ephemeris.times[-1]} only"
        )
    rows = np.hstack([ephemeris.positions_m, ephemeris.velocities_m_s])
    row_times_s, times_s = np.array(rows_ns) / NS, np.array(times_ns) / NS
    shifts_s = (0.0, -_RATE_STEP_S, _RATE_STEP_S)
    states = {shift_s: interpolate_states(row_times_s, rows, times_s + shift_s) for shift_s in shifts_s}
    transponder_s = config.satellites[ephemeris.satellite].transponder_delay_s

    def values(link: Link, shift_s: float = 0.0) -> Floats:
        # A dish looks through the air even where the observations come with it removed.
        network = Network(config.stations, [link], Corrections(), transponder_s)
        predicted = network.predict(sky, times_s + shift_s, np.zeros(len(times_s), np.int64), states[shift_s])
        return predicted[:, VALUE] / network.to_model_unit

    def hidden(station: str) -> Floats:
        return np.where(values(Link(ELEVATION.name, (station,))) < 0, np.nan, 0.0)

    for station in config.stations:
        mask, rates = hidden(station), np.zeros(len(times_s))
        by_link = {link: values(link) + mask for link in (Link(kind, (station,)) for kind in _SINGLE_TYPES)}
        if station != reference:
            link = Link(DELAY.name, (reference, station))
            by_link[link] = values(link) + mask + hidden(reference)
            rates = (values(link, _RATE_STEP_S) - values(link, -_RATE_STEP_S)) / (2 * _RATE_STEP_S)
        yield StationPrediction(ephemeris.satellite, station, reference, times_ns, by_link, rates)
