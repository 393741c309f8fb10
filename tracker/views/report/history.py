"""Products boiled down to the series and events that a report shows. Memory grows with the span, not the rate."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import LeapSeconds
from tracker.astro.written_times import option_time_ns
from tracker.errors import InputError
from tracker.measurements.observation_types import TYPES
from tracker.messages import (
    NETWORK,
    SERVICE,
    Alarm,
    Biases,
    Calibration,
    Ephemeris,
    Product,
    Solution,
    State,
    StationKeeping,
    topic_of,
)
from tracker.tracking.products.residuals import Residuals
from tracker.views.current import Current, link_name, silenced_by, withdraws, worst_first
from tracker.views.wording import in_words, position_sigma_m

_FINEST_S = 60.0


@dataclass(slots=True)
class Episode:
    """An alarm from its raising to its clearing. Either may be missing from the products."""

    alarm: Alarm
    start_unix_s: float | None
    end_unix_s: float | None = None


@dataclass(slots=True)
class History:
    """One satellite. Times are POSIX seconds, as charts need."""

    current: Current
    episodes: list[Episode] = field(default_factory=list)
    last_unix_s: float = -np.inf
    residuals: Residuals | None = None
    """Those of the newest batch that the store has."""
    _open: dict[str, Episode] = field(default_factory=dict)
    _series: defaultdict[str, dict[str, tuple[int, "array[float]"]]] = field(default_factory=lambda: defaultdict(dict))

    @property
    def first_unix_s(self) -> float:
        """Of the orbit. A store keeps the last product of each topic, however far it is past the retention."""
        return min((rows[0] for _, rows in self._series["sigma"].values()), default=self.last_unix_s)

    @property
    def ephemeris(self) -> Ephemeris | None:
        return self.current.ephemeris

    def add(self, group: str, name: str, unix_s: float, *values: float) -> None:
        """Within one minute, the last row stands."""
        width, rows = self._series[group].setdefault(name, (1 + len(values), array("d")))
        if rows and rows[-width] // _FINEST_S == unix_s // _FINEST_S:
            del rows[-width:]
        rows.extend((unix_s, *values))

    def series(self, group: str) -> dict[str, Floats]:
        """By name, the columns: the time and then the values."""
        return {name: np.array(rows).reshape(-1, width).T for name, (width, rows) in self._series[group].items()}

    def take(self, product: Product, unix_s: float) -> None:
        self.last_unix_s = max(self.last_unix_s, unix_s)
        match product:
            case State():
                sigma_m = position_sigma_m(product)
                self.add("track", "filter", unix_s, product.longitude_deg, product.latitude_deg, sigma_m)
                self.add("sigma", "filter", unix_s, sigma_m)
            case Solution():
                self._take_solution(product, unix_s)
            case Biases():
                for bias in product.biases:
                    scale = TYPES[bias.type].unit.to_shown
                    self.add(f"bias {bias.type}", link_name(bias), unix_s, scale * bias.value, scale * bias.sigma)
            case Calibration():
                for clock in (each for each in product.clocks if each.station != product.relative_to):
                    name = f"{clock.station} - {product.relative_to}" if product.relative_to else clock.station
                    self.add("clock", name, unix_s, 1e9 * clock.offset_s, 1e9 * clock.sigma_s)
            case StationKeeping():
                self.add("track", "box", unix_s, product.box_longitude_deg, product.box_half_width_deg)
            case Alarm():
                self.take_alarm(product, unix_s)
        self.current.take(product)

    def withdraw(self, unix_s: float) -> None:
        """Forget the orbit after this time. The alarms and maneuvers that rested on it are withdrawn one by one."""
        for group in self._series.values():
            for name, (width, rows) in list(group.items()):
                del rows[width * bisect_right(rows[::width], unix_s) :]
                if not rows:
                    del group[name]
        self.current = Current(self.current.name, alarms=self.current.alarms, maneuvers=self.current.maneuvers)
        self.last_unix_s = min(self.last_unix_s, unix_s)
        for episode in self.episodes:
            episode.start_unix_s = episode.start_unix_s and min(episode.start_unix_s, unix_s)

    def take_alarm(self, alarm: Alarm, unix_s: float) -> None:
        topic = topic_of(alarm)
        last, episode = self.current.alarms.get(topic), self._open.get(topic)
        if episode is None and (alarm.active or last is None or last.active):
            episode = self._open[topic] = Episode(alarm, unix_s if alarm.active else None)
            self.episodes.append(episode)
        if episode and not alarm.active:
            self._open.pop(topic).end_unix_s = unix_s
        elif episode and (alarm.severity, episode.alarm.severity) == ("warning", "critical"):
            episode.alarm = replace(alarm, severity="critical", message=episode.alarm.message)
        elif episode:
            episode.alarm = alarm

    def _take_solution(self, solution: Solution, unix_s: float) -> None:
        self.add("sigma", "batch", unix_s, position_sigma_m(solution))
        for each in solution.observability[:6]:
            self.add("observability", in_words(each.parameter), unix_s, each.log10_f2)
            if each.alarm_log10_f2 is not None:
                self.add("above alarm", in_words(each.parameter), unix_s, each.log10_f2 - each.alarm_log10_f2)
        for fit in solution.residuals:
            rms = (TYPES[fit.type].unit.to_shown * fit.rms, fit.normalised_rms) if fit.used else (np.nan, np.nan)
            self.add(f"residual {fit.type}", link_name(fit), unix_s, rms[0])
            self.add("normalised", link_name(fit), unix_s, rms[1])


class Histories:
    """Takes each satellite's products in order of time, and keeps those that were asked for."""

    def __init__(
        self,
        leap_seconds: LeapSeconds,
        only: Iterable[str] | None = None,
        since: str | None = None,
        until: str | None = None,
    ) -> None:
        self.leap_seconds, self._only = leap_seconds, frozenset(only or ())
        self.since_unix_s = self._option_unix_s("--since", since) if since else -np.inf
        self._until_unix_s = self._option_unix_s("--until", until) if until else np.inf
        self._known: dict[str, History] = {}
        self._newest_ns: dict[str, int] = {}
        self._alarms: dict[str, Alarm] = {}

    def wants(self, name: str) -> bool:
        return not self._only or name in self._only or name in (SERVICE, NETWORK)

    def expect(self, names: Iterable[str]) -> None:
        """These are listed even if they have no product."""
        for name in filter(self.wants, names):
            self.of(name)

    def of(self, name: str) -> History:
        return self._known.get(name) or self._known.setdefault(name, History(Current(name)))

    @property
    def satellites(self) -> list[History]:
        """The worst first."""
        histories = [history for name, history in self._known.items() if name not in (SERVICE, NETWORK)]
        for alarm in self.of(SERVICE).current.active_alarms:
            if silent := self._known.get(silenced_by(alarm) or ""):
                silent.current.silence = alarm
        return sorted(histories, key=lambda history: worst_first(history.current))

    def take(self, product: Product) -> None:
        """Raises InputError for one that is older than the last of its topic, since it would pass for the newest."""
        if not self.wants(product.satellite):
            return
        topic, time_ns = topic_of(product), self.leap_seconds.parse(product.time)
        if isinstance(product, Alarm):
            if withdraws(product, self._alarms.get(topic)):
                self._go_back(product.satellite, time_ns)
            self._alarms[topic] = product
        if time_ns < self._newest_ns.get(topic, time_ns):
            raise InputError("older than a product before it; give the files in order of time")
        self._newest_ns[topic], unix_s = time_ns, self.leap_seconds.to_unix(time_ns)
        if self.since_unix_s <= unix_s < self._until_unix_s:
            self.of(product.satellite).take(product, unix_s)
        elif unix_s < self.since_unix_s and isinstance(product, Alarm):  # it may still be active
            history = self.of(product.satellite)
            history.take_alarm(product, unix_s)
            history.current.take(product)
            history.episodes = [each for each in history.episodes if each.end_unix_s is None]

    def _go_back(self, satellite: str, time_ns: int) -> None:
        later = [topic for topic, ns in self._newest_ns.items() if ns > time_ns and topic.split("/")[1] == satellite]
        self._newest_ns |= dict.fromkeys(later, time_ns)
        if later and (unix_s := self.leap_seconds.to_unix(time_ns)) < self._until_unix_s:
            self.of(satellite).withdraw(unix_s)

    def check(self) -> None:
        """Raises InputError if there is nothing to show."""
        if missing := sorted(self._only - self._known.keys()):
            raise InputError(f"there is no product of {missing[0]!r}")
        if not any(np.isfinite(history.last_unix_s) for history in self.satellites):
            within = " in that span" if np.isfinite([self.since_unix_s, self._until_unix_s]).any() else ""
            raise InputError(
                f"there is no product of a tracked satellite{within}; a report is made from a store or from"
                " `kods replay`"
            )

    def unix_s(self, time: str) -> float:
        return self.leap_seconds.to_unix(self.leap_seconds.parse(time))

    def _option_unix_s(self, option: str, text: str) -> float:
        return self.leap_seconds.to_unix(option_time_ns(option, text, self.leap_seconds))
