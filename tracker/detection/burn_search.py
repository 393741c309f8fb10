"""Finding the burn that best explains what a fit leaves."""

from collections.abc import Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.detection.evidence import BayesFactors, Evidence
from tracker.estimation.events import SHORTEST_BURN_S, SMALLEST_MANEUVER_M_S, Burn

_SIZES_M_S = np.array([0.003, 0.02, 0.15, 1.0, 10.0])
"""Burns span four decades, so each of these is tried as the prior sigma."""
_DURATIONS_S = np.array([SHORTEST_BURN_S, 300, 1200, HOUR_S, 2 * HOUR_S, 4 * HOUR_S, 8 * HOUR_S])
_LONGEST_S = 16 * HOUR_S
_LADDER_S = np.geomspace(60, _LONGEST_S, 22)
_ZOOM_GRID = np.array(np.meshgrid(*[np.linspace(-1, 1, 5)] * 2)).reshape(2, -1)
_ROUNDS, _MOST_ZOOMS, _LEVEL = 3, 20, 6.0
_LEAST_SLACK = 0.02


class BurnSearch:
    """Scores constant thrusts by their middle and duration."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        arc, linear = evidence.fit.arc, evidence.linear
        self._first_s, self._last_s = arc.start_s, arc.end_s
        self._row_times_s, self._by_first_state = linear.groups.time_s, linear.design[:, :6]
        # A kick at any time acts, from then on, like some change of the first state. Burns are integrals of that.
        times_s = np.linspace(arc.start_s, arc.end_s, int((arc.end_s - arc.start_s) / 1200) + 4)
        self._integral = CubicSpline(times_s, linear.trajectory.kicks(times_s)).antiderivative()
        self._to_rows = np.einsum("gs,gsa->ag", self._by_first_state, self._integral(self._row_times_s))

    def hints(self) -> Iterator[tuple[float, bool]]:
        """For a few impulses, the gain and whether it is slight: a cheap sign that a search is worthwhile."""
        middles_s = self._middles_s(16)
        _, _, weighed = self._weigh(middles_s, np.full(len(middles_s), SHORTEST_BURN_S))
        slight = np.linalg.norm(weighed.estimate, axis=1) < SMALLEST_MANEUVER_M_S
        return zip(weighed.gain.tolist(), slight.tolist(), strict=True)

    def best(self, near: Burn | None = None, *, everywhere: bool = True) -> tuple[Burn, float]:
        """The burn and its gain. The search zooms in from the timing of `near`, and from a grid over the arc."""
        grid_s = np.array(np.meshgrid(self._middles_s(32), _DURATIONS_S)).reshape(2, -1)
        own_s = [[(near.start_s + near.end_s) / 2], [near.end_s - near.start_s]] if near else np.zeros((2, 0))
        table = self._table(*np.hstack([own_s, grid_s] if everywhere else [own_s]))
        for _ in range(_ROUNDS):
            table, resolution_s = self._zoomed(table)
            # The middle is sharply fixed and the duration hardly, so that valley gets a look of its own.
            start_s, end_s, gain = table[table[:, 2].argmax(), :3]
            middles_s = np.concatenate([np.full(len(_LADDER_S), (start_s + end_s) / 2), start_s + _LADDER_S / 2])
            table = np.vstack([table, self._table(middles_s, np.tile(_LADDER_S, 2))])
            if table[:, 2].max() < gain + 1:
                break
        return self._burn(table, resolution_s)

    def _zoomed(self, table: Floats) -> tuple[Floats, float]:
        """With ever finer grids about the best row, until they are level; and the last one's spacing."""
        start_s, end_s = table[table[:, 2].argmax(), :2]
        reach_s = np.array([0.15 * (self._last_s - (start_s + end_s) / 2) + 60, 0.5 * (end_s - start_s) + 200])
        for _ in range(_MOST_ZOOMS):
            centre_s = np.array([(start_s + end_s) / 2, end_s - start_s])
            finer = self._table(*(centre_s[:, None] + reach_s[:, None] * _ZOOM_GRID))
            table = np.vstack([table, finer])
            start_s, end_s = table[table[:, 2].argmax(), :2]
            if np.ptp(finer[:, 2]) < _LEVEL:
                break
            # A best at the rim may have a better beyond it.
            moved_s = np.abs([(start_s + end_s) / 2, end_s - start_s] - centre_s)
            reach_s *= 0.8 if (moved_s > 0.9 * reach_s).any() else 0.35
        return table, float(reach_s.max() / 2)

    def _middles_s(self, count: int) -> Floats:
        """Dense near the end, where a new burn would be, and reaching back over the whole arc."""
        onsets_s = self._evidence.onsets_s
        span_s = self._last_s - self._first_s
        latest_s = (self._last_s - onsets_s[-2]) / 4 if len(onsets_s) > 1 else span_s / 4
        ages_s = np.concatenate(
            [np.geomspace(max(latest_s, 0.1), span_s, count), np.linspace(0, span_s, count // 2)[1:]]
        )
        return np.asarray(self._last_s - ages_s)

    def _table(self, middles_s: Floats, durations_s: Floats) -> Floats:
        """Rows of start, end, gain, prior sigma and delta-v."""
        starts_s, ends_s, weighed = self._weigh(middles_s, durations_s)
        # Where the data cannot tell durations apart, the shorter burn is the likelier.
        gain = weighed.gain - np.log1p((ends_s - starts_s) / 60)
        return np.column_stack([starts_s, ends_s, gain, weighed.sigma, weighed.estimate])

    def _weigh(self, middles_s: Floats, durations_s: Floats) -> tuple[Floats, Floats, BayesFactors]:
        halves_s = np.clip(durations_s, SHORTEST_BURN_S, _LONGEST_S) / 2
        starts_s = np.clip(middles_s - halves_s, self._first_s, self._last_s - SHORTEST_BURN_S)
        ends_s = np.clip(middles_s + halves_s, starts_s + SHORTEST_BURN_S, self._last_s)
        columns = (self._from(starts_s) - self._from(ends_s)) / (ends_s - starts_s)[:, None, None]
        return starts_s, ends_s, self._evidence.weigh(columns, _SIZES_M_S)

    def _from(self, times_s: Floats) -> Floats:
        """The partials by a unit acceleration that begins at each time and never ends."""
        before = self._integral(times_s).transpose(0, 2, 1).reshape(-1, 6) @ self._by_first_state.T
        acting = self._row_times_s > times_s[:, None, None]
        return np.asarray((self._to_rows - before.reshape(len(times_s), 3, -1)) * acting)

    def _burn(self, table: Floats, resolution_s: float) -> tuple[Burn, float]:
        start_s, end_s, gain, sigma_m_s, *delta_v_m_s = table[table[:, 2].argmax()].tolist()
        plausible = table[table[:, 2] >= gain - self._evidence.tolerance(gain), :2]
        # The span is for slack, so far-off alternatives (half an orbit away, say) are left to a later search.
        plausible = plausible[np.abs(plausible.mean(axis=1) - (start_s + end_s) / 2) < 4 * HOUR_S]
        low_s, high_s = plausible.min(axis=0) - resolution_s, plausible.max(axis=0) + resolution_s
        # The next rung of the ladder is the first that is known to be too long.
        rung_s = 0.17 * max(np.diff(plausible).max() - (end_s - start_s), 0.0)
        low_s[0], high_s[1] = low_s[0] - rung_s, high_s[1] + rung_s
        earliest_s, latest_s = max(low_s[0], self._first_s), high_s[1]
        looseness = np.clip((high_s - low_s).max() / (latest_s - earliest_s) / 2, _LEAST_SLACK, 0.5)
        # Rates leave the middle free between two epochs, and the best may lie at either end of that gap.
        off_middle_s = np.abs(plausible.mean(axis=1) - (start_s + end_s) / 2).max()
        looseness = max(looseness, off_middle_s / (latest_s - earliest_s))
        slack_m_s = looseness * np.linalg.norm(delta_v_m_s) + 1e-5
        start_sigma_s = max(start_s - low_s[0], high_s[0] - start_s) / 2
        parts = (delta_v_m_s[0], delta_v_m_s[1], delta_v_m_s[2]), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        timing_s = start_s, end_s, float(earliest_s), float(latest_s), float(start_sigma_s)
        return Burn(*timing_s, sigma_m_s, float(slack_m_s), parts), gain
