"""Where each dish must point, and what delay the correlator should expect, from an ephemeris."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.constants import EARTH_GM_M3_S2
from tracker.astro.sky import Sky
from tracker.astro.timescales import NS, LeapSeconds
from tracker.config.root import Config
from tracker.config.tracking import Corrections
from tracker.measurements.model import VALUE
from tracker.measurements.network import Network
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import AZIMUTH, DELAY, ELEVATION, RANGE, RANGE_RATE
from tracker.views.forecast import Forecast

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
    times_ns: Sequence[int]
    values: dict[Link, Floats]
    delay_rates_s_s: Floats

    @property
    def hidden(self) -> int:
        """At how many of the times the satellite is below the horizon."""
        return int(np.isnan(self.values[Link(ELEVATION.name, (self.station,))]).sum())

    def observations(self) -> Iterator[Observation]:
        """The visible values, with no sigma."""
        return visible(self.satellite, self.times_ns, self.values)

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


def visible(satellite: str, times_ns: Sequence[int], values: Mapping[Link, Floats]) -> Iterator[Observation]:
    """The values that are not NaN, with no sigma."""
    for link, series in values.items():
        for k in np.flatnonzero(~np.isnan(series)).tolist():
            yield Observation(satellite, link, times_ns[k], float(series[k]), 0.0)


def links_csv_text(observations: Iterable[Observation], leap_seconds: LeapSeconds) -> str:
    """A table in the form of observations, with no sigma."""
    return "satellite,type,station_1,station_2,time,value\n" + "".join(
        f"{satellite},{link.type},{','.join((*link.stations, '')[:2])},{leap_seconds.format(time_ns)},{value!r}\n"
        for satellite, link, time_ns, value, *_ in observations
    )


class Predictor:
    """What any link would measure without bias: light time, air, tides and known delays included."""

    def __init__(self, config: Config, sky: Sky, forecast: Forecast) -> None:
        self._config, self._sky, self._satellite, self._times_ns = config, sky, forecast.satellite, forecast.times_ns
        self._times_s, self._states = np.array(forecast.times_ns) / NS, forecast.states()
        self._hidden: dict[str, Flags] = {}

    def values(self, link: Link) -> Floats:
        """At each time; NaN while the satellite is below the horizon of one of the stations."""
        for station in set(link.stations) - self._hidden.keys():
            self._hidden[station] = self._modelled(Link(ELEVATION.name, (station,))) < 0
        hidden = np.any([self._hidden[station] for station in link.stations], axis=0)
        return np.where(hidden, np.nan, self._modelled(link))

    def by_station(self, stations: Iterable[str], reference: str) -> Iterator[StationPrediction]:
        for station in stations:
            links, rates = [Link(kind, (station,)) for kind in _SINGLE_TYPES], np.zeros(len(self._times_s))
            if station != reference:
                links.append(Link(DELAY.name, (reference, station)))
                # Differences follow the tides too, which a delay rate's own kernel takes as still.
                later, earlier = (self._modelled(links[-1], shift_s) for shift_s in (_RATE_STEP_S, -_RATE_STEP_S))
                rates = (later - earlier) / (2 * _RATE_STEP_S)
            by_link = {link: self.values(link) for link in links}
            yield StationPrediction(self._satellite, station, reference, self._times_ns, by_link, rates)

    def _modelled(self, link: Link, shift_s: float = 0.0) -> Floats:
        times_s, states = self._times_s + shift_s, _coasted(self._states, shift_s)
        # A dish looks through the air even where the observations come with it removed.
        transponder_s = self._config.satellites[self._satellite].transponder_delay_s
        network = Network(self._config.stations, [link], Corrections(), transponder_s)
        predicted = network.predict(self._sky, times_s, np.zeros(len(times_s), np.int64), states)
        return predicted[:, VALUE] / network.to_model_unit


def _coasted(states: Floats, by_s: float) -> Floats:
    """Moved on for a moment, as on a circle. So a rate needs no state beyond a burn, or beyond the ephemeris."""
    positions_m, velocities_m_s = states[:, :3], states[:, 3:]
    rate = np.sqrt(EARTH_GM_M3_S2 / np.linalg.norm(positions_m, axis=1, keepdims=True) ** 3)
    cos, sin = np.cos(rate * by_s), np.sin(rate * by_s)
    return np.hstack([cos * positions_m + sin / rate * velocities_m_s, cos * velocities_m_s - sin * rate * positions_m])
