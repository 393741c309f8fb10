"""Following each link's phase delays from cycle to cycle, and beginning anew where the count is lost.

A link in lock takes each observation whose whole cycles its neighbours make sure. Otherwise its observations are held
as a run of their own, until that run's rate is sure. The run is then released, with a *slip* at its start: a step of
unknown size in the link's bias, which both estimators solve for. So a doubt costs information, and adds no error.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field
from operator import attrgetter

from tracker.astro.timescales import DAY_NS, HOUR_S, nanoseconds, seconds
from tracker.measurements.observation import Link, Observation
from tracker.measurements.observation_types import DELAY
from tracker.monitoring.alarms import Condition
from tracker.tracking.ambiguity import counting
from tracker.tracking.ambiguity.counting import LOG_ODDS, NEIGHBOURS, Situation

ALARMS = "phase_lock", "cycle_slip"
LOST = "the phase delays no longer fit the orbit, as after a burn, and nothing else can fix their cycles"
_MOST_MISSES, _SILENT_MISSES = 3, 12
"""After the first the lock is lost, and after the second that is worth an alarm."""
_HOPELESS, _LONGEST_HOLD_NS = -2.0, 2 * DAY_NS
_SLIP_SIGMAS = 10.0
"""The cycles are chosen to suit the orbit, so the slip's prior must be too wide for that to pass as a measurement."""
_RETEST_SHARE = 0.05
_SLIP_SHOWN_NS = nanoseconds(6 * HOUR_S)

Slips = dict[tuple[Link, int], float]
"""By link and time: the sigma of a step in the bias just before that observation, in the models' unit."""
time_of = attrgetter("time_ns")


def is_phase(observation: Observation) -> bool:
    return bool(observation.modulus) and observation.link.unit is DELAY.unit


@dataclass(slots=True)
class Lock:
    """One link. Its observations are in order of time, and keep their modulus though they are unwrapped."""

    counted: list[Observation] = field(default_factory=list)
    misses: int = 0
    """How many in a row have not followed on from `counted`."""
    coherence: float = LOG_ODDS
    """The log odds of a signal against phases at random, summed up to a cap as in Page's test."""
    held: list[Observation] = field(default_factory=list)
    held_coherence: float = 0.0
    tested_ns: int = 0
    refutes_orbit: bool = False
    slipped_ns: int | None = None
    """When it last came back into lock with a slip."""

    @property
    def is_lost(self) -> bool:
        return self.misses >= _MOST_MISSES or self.coherence <= 0 or not self.counted


class Phases:
    """One track's links."""

    def __init__(self) -> None:
        self.locks: dict[Link, Lock] = {}
        self.slips: Slips = {}
        self.log: list[tuple[Observation, float]] | None = None
        """If it is a list, it gains all that is released, with the sigma of any slip."""

    def forget(self) -> None:
        self.locks, self.slips = {}, {}

    def have_lost_orbit(self, links: Collection[Link]) -> bool:
        """Whether a link that was in lock shows the orbit to be wrong, and none of another kind can put it right."""
        return any(lock.refutes_orbit and lock.counted for lock in self.locks.values()) and self.locks.keys() >= {
            *links
        }

    def follow(self, now: Situation, observation: Observation) -> list[Observation]:
        """What can now be used, made whole: nothing, this observation, or a run that ends with it."""
        lock = self.locks.setdefault(observation.link, Lock())
        if observation.time_ns <= max(map(time_of, lock.counted[-1:] + lock.held[-1:]), default=-1 << 62):
            released = self._fill_in(now, lock, observation)
        else:
            released = self._count_on(now, lock, observation) or self._hold(now, lock, observation)
            lock.counted += released
        if self.log is not None:
            self.log += [(each, self.slips.get((each.link, each.time_ns), 0.0)) for each in released]
        return [each._replace(modulus=0.0) for each in released]

    def trim(self, before_ns: int) -> None:
        """Forget what has left the window, but for enough to count on from."""
        for lock in self.locks.values():
            del lock.counted[: max(bisect_left(lock.counted, before_ns, key=time_of) - NEIGHBOURS, 0)]
        firsts = {link: lock.counted[0].time_ns for link, lock in self.locks.items() if lock.counted}
        self.slips = {key: sigma for key, sigma in self.slips.items() if key[1] >= firsts[key[0]]}

    def conditions(self, now_ns: int) -> list[Condition]:
        found = []
        for link, lock in self.locks.items():
            if lock.misses > _SILENT_MISSES:
                message = (
                    f"The cycles of {link.name} cannot be counted, so its observations are held back. A burn, a gap or"
                    " noise can cause this, and so can a poorly known orbit. If it lasts, observe more often, add"
                    " observations that have no modulus, or give a better first guess."
                )
                found.append(Condition("phase_lock", "warning", message, link=link.name, flagged=True))
            if lock.slipped_ns is not None and now_ns - lock.slipped_ns < _SLIP_SHOWN_NS:
                message = (
                    f"The count of cycles on {link.name} was lost, and its bias has been estimated anew. A burn at that"
                    " time would be slow to show. Check the spacecraft's log, and the receivers."
                )
                found.append(Condition("cycle_slip", "warning", message, link=link.name, flagged=True))
        return found

    def _arc(self, lock: Lock, time_ns: int) -> list[Observation]:
        """The nearest counted observations that no slip parts from a time."""
        slips_ns = [slip_ns for own, slip_ns in self.slips if own == lock.counted[0].link]
        start_ns = max((each for each in slips_ns if each <= time_ns), default=lock.counted[0].time_ns)
        stop_ns = min((each for each in slips_ns if each > time_ns), default=lock.counted[-1].time_ns + 1)
        first, place, last = (bisect_left(lock.counted, each, key=time_of) for each in (start_ns, time_ns, stop_ns))
        near = lock.counted[max(first, place - NEIGHBOURS) : min(last, place + NEIGHBOURS)]
        return sorted(sorted(near, key=lambda each: abs(each.time_ns - time_ns))[:NEIGHBOURS], key=time_of)

    def _fill_in(self, now: Situation, lock: Lock, observation: Observation) -> list[Observation]:
        """A late observation is counted from those around it, or else left out."""
        place = bisect_right(lock.counted, observation.time_ns, key=time_of)
        if not place or (place == len(lock.counted) and lock.is_lost):
            return []
        if whole := counting.continued(now, self._arc(lock, observation.time_ns), observation).whole:
            lock.counted.insert(place, whole)
        return [whole] if whole else []

    def _count_on(self, now: Situation, lock: Lock, observation: Observation) -> list[Observation]:
        whole = None
        if not lock.counted:
            cycles, doubt = counting.outright(now, observation, 0.0)
            whole = None if doubt else counting.shifted(observation, cycles)
        elif not lock.is_lost:
            whole, coherence = counting.continued(now, self._arc(lock, observation.time_ns), observation)
            # The search for a burn would soon explain a miscounted one, and so hide it.
            lock.coherence = min(lock.coherence + coherence, LOG_ODDS) if whole or now.coasting else 0.0
        if whole and lock.coherence > 0:
            lock.misses, lock.held = 0, []
            return [whole]
        lock.misses += 1
        return []

    def _hold(self, now: Situation, lock: Lock, observation: Observation) -> list[Observation]:
        if len(held := lock.held) < 2:
            held.append(counting.nearest_in_rate(now, held[0], observation) if held else observation)
            lock.held_coherence = 0.0
            return []
        whole, coherence = counting.continued(now, held[-NEIGHBOURS:], observation, is_held=True)
        if whole is None:
            whole, coherence = counting.continued(now, held[-NEIGHBOURS:], observation, is_held=True, free_rate=True)
        lock.held_coherence = min(lock.held_coherence + coherence, LOG_ODDS)
        if lock.held_coherence < _HOPELESS or observation.time_ns - held[0].time_ns > _LONGEST_HOLD_NS:
            lock.held = [observation]
            return []
        if whole is None:
            return []
        held.append(whole)
        is_due = whole.time_ns - lock.tested_ns >= _RETEST_SHARE * (whole.time_ns - held[0].time_ns)
        if lock.held_coherence < LOG_ODDS or not is_due:
            return []
        lock.tested_ns = whole.time_ns
        run, lock.refutes_orbit = counting.with_true_rate(now, held)
        return self._release(now, lock, run) if run else []

    def _release(self, now: Situation, lock: Lock, run: list[Observation]) -> list[Observation]:
        last = run[-1]
        unwatched_s = seconds(last.time_ns - lock.counted[-1].time_ns) if lock.counted else 0.0
        cycles, doubt = counting.outright(now, last, unwatched_s)
        # The window never slides to within half its length of its end.
        oldest_ns = last.time_ns - nanoseconds(now.model.config.estimation.window_hours * HOUR_S / 2)
        run = [counting.shifted(each, cycles) for each in run if each.time_ns > oldest_ns]
        if doubt:
            self.slips[last.link, run[0].time_ns] = _SLIP_SIGMAS * (doubt + 1) * last.modulus * last.link.unit.to_model
            lock.slipped_ns = last.time_ns if lock.counted else None
        lock.misses, lock.coherence, lock.held = 0, LOG_ODDS, []
        return run
