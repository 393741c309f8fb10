"""A fleet that keeps, as it runs forward, what the smoother and its checks need of one satellite."""

from collections import defaultdict

import numpy as np

from tracker.arrays import Floats
from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S, seconds
from tracker.config.root import Config
from tracker.definitive import checks
from tracker.definitive.chain import Chain
from tracker.estimation.batch import Fit
from tracker.messages import Alarm, Overlap, Product, State
from tracker.monitoring.quality import last_agreed_s
from tracker.tracking.batch.refresh import Refresh
from tracker.tracking.estimators import Estimators
from tracker.tracking.fleet import Fleet
from tracker.tracking.products.tabulation import Span
from tracker.tracking.rewind.history import PastReader
from tracker.tracking.track import Track

_COVERED = frozenset(("uncertainty", "observability", "stale_tables"))
"""With any other flag, a state's covariance is not to be relied on."""


class Recorder(Fleet):
    """`span_s` is the time that is wanted. Either end may be infinite."""

    def __init__(self, config: Config, sky: Sky, past: PastReader | None, satellite: str, span_s: Span) -> None:
        super().__init__(config, sky, past)
        self.satellite, self._span_s, self._leap_seconds = satellite, span_s, sky.leap_seconds
        self.window_s = config.estimation.window_hours * HOUR_S
        self.chains: list[Chain] = []
        self.overlaps: list[Overlap] = []
        self.alarms: list[Alarm] = []
        self.filtered: dict[float, Floats] = {}
        """By time, the real-time positions whose covariance was sound, as `checks.filter_check` takes them."""
        self.flagged_s = defaultdict[str, list[Span]](list)
        """By flag, the runs of states that had it."""
        self.flags: tuple[str, ...] = ()
        """The newest state's."""
        self._estimators: Estimators | None = None
        self._earlier: Fit | None = None
        """The window that the next overlap is with."""

    @property
    def track(self) -> Track:
        return self.timelines[self.satellite].working_track

    @property
    def is_tracking(self) -> bool:
        """Whether the track has not restarted since the last chain's last window."""
        return bool(self.chains) and self._estimators is self.track.estimators

    def run(self) -> None:
        """Track to the last observation, or until the window is a whole window past the span."""
        for product in self.close():
            if isinstance(product, State) and product.satellite == self.satellite:
                self._note(product)
            elif isinstance(product, Alarm) and product.satellite == self.satellite:
                self.alarms.append(product)
            if self.chains and self.chains[-1].solved.diagnosis.fit.arc.start_s > self._span_s[1] + self.window_s:
                return

    def finish(self, refresh: Refresh) -> list[Product]:
        track, outlook = self.track, self.track.outlook
        products = super().finish(refresh)
        if track.outlook and track.outlook is not outlook and (solved := refresh.result().solved):
            if self.is_tracking and self.chains[-1].admits(solved):
                self.chains[-1].take(solved, refresh.products)
            else:
                self.chains.append(Chain(solved, refresh.products))
                self._estimators, self._earlier = track.estimators, None
            self._compare(solved.diagnosis.fit)
        return products

    def _note(self, state: State) -> None:
        time_s = seconds(self._leap_seconds.parse(state.time))
        for flag in state.flags:
            runs = self.flagged_s[flag]
            runs.append((runs.pop()[0] if flag in self.flags else time_s, time_s))
        self.flags = state.flags
        self.filtered.pop(time_s, None)
        if self._span_s[0] <= time_s <= self._span_s[1] and _COVERED.issuperset(state.flags):
            self.filtered[time_s] = np.r_[time_s, state.position_m, np.array(state.covariance)[:3, :3].ravel()]

    def _compare(self, fit: Fit) -> None:
        """A full window is compared with the first that begins in its second half."""
        earlier, start_s = self._earlier, fit.arc.start_s
        if earlier is None or start_s <= earlier.arc.start_s:
            self._earlier = fit
        elif start_s >= (earlier.arc.start_s + earlier.arc.end_s) / 2:
            # Beyond the observations that it accepted, as across a gap that holds a burn, a window only predicts.
            stop_s = last_agreed_s(earlier)
            if max(start_s, self._span_s[0]) < min(stop_s, self._span_s[1]):
                self.overlaps.append(checks.overlap(earlier, fit, stop_s, self._leap_seconds))
            self._earlier = fit
