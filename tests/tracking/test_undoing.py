"""Whatever is sent, misdated, retracted, reloaded or killed, the end is that of a clean replay of what remains."""

import random

import pytest
from msgspec.structs import replace

from tests.tracking.stored import StoredFleet, assert_same_end
from tests.tracking.world import DAY, HOUR, NS, burn, configure, epochs, observe, sky, track
from tracker.messages import Retract

CONFIG = configure(estimation={"window_hours": 6})
OFFSETS_S = 5 * HOUR, DAY, 3 * DAY, 365 * DAY, -3 * DAY, -365 * DAY, -1024 * 7 * DAY
LAST_EPOCHS = 12


class Operator:
    """Makes mistakes at random, and keeps its own account of the observations that ought to count."""

    def __init__(self, folder, seed):
        # Late observations within the window cause no rerun, so the errors would have been learnt without them.
        self.sends_late = seed % 2 == 0
        self.config = replace(CONFIG, estimation=replace(CONFIG.estimation, learn_errors=not self.sends_late))
        self.fleet, self.random = StoredFleet(folder, self.config), random.Random(seed)
        burns = [burn(self.random.uniform(7, 16), 60, (0, 0.05, 0))]
        self.coming = epochs(observe(CONFIG, 24, seed=seed, burns=burns).observations)
        self.remaining, self.sent, self.to_mend = set(), [], []

    def act(self):
        actions = self.send, self.misdate, self.spoil, self.delay, self.mend, self.retract, self.reload, self.kill
        [action] = self.random.choices(actions, [5, 1, 1, self.sends_late, 2, 1, 1, 2])
        action()

    def send(self, count=None):
        some = self._next(count or self.random.randint(1, 12))
        for request in some if self.random.random() < 0.5 else [flat(some)]:
            self._deliver(request, counts=True)

    def misdate(self):
        # A second more keeps them off the tags of the true observations.
        by_ns, some = round((self.random.choice(OFFSETS_S) + 1) * NS), self._next(self.random.randint(1, 8))
        wrong = [[each._replace(time_ns=each.time_ns + by_ns) for each in epoch] for epoch in some]
        for epoch in wrong:
            self._deliver(epoch)
        # An orbit that has only just begun, or rests on bad values, cannot date them.
        if len(self.sent) < 24 or any(commands for commands, _ in self.to_mend):
            self.to_mend.append(([retraction(flat(wrong), None)], []))
        if self.sends_late:
            self.to_mend.append(([], flat(some)))
        self.send(3)

    def spoil(self):
        station, factor = self.random.choice(["LIMA", "MIAMI", None]), self.random.choice([1 + 1e-6, 1.001, -1])
        some = flat(self._next(self.random.randint(1, 10)))
        bad = [each for each in some if each.link.type == "delay" and station in (None, *each.link.stations)]
        self._deliver([each._replace(value=each.value * factor) for each in bad])
        self._deliver([each for each in some if each not in bad], counts=True)
        again = [each for each in some if station in (None, *each.link.stations)]
        self.to_mend.append(([retraction(some, station)], again if self.random.random() < 0.7 else []))

    def delay(self):
        self.to_mend.append(([], flat(self._next(self.random.randint(1, 10)))))

    def mend(self):
        if self.to_mend:
            commands, observations = self.to_mend.pop(self.random.randrange(len(self.to_mend)))
            self._deliver([*commands, *observations], counts=True)

    def retract(self):
        first = self.random.randrange(len(self.sent))
        some = flat(self.sent[first : first + self.random.randint(1, 6)])
        self._deliver([retraction(some, self.random.choice(["SEATTLE", None]))], counts=True)

    def reload(self):
        delayed = replace(CONFIG.stations["LIMA"], receive_delay_s=self.random.choice([0.0, 5e-10, 1e-9]))
        self.fleet.reload(replace(self.config, stations=CONFIG.stations | {"LIMA": delayed}))
        self._wait()

    def kill(self):
        self.fleet.restart()
        self._wait()

    def _next(self, count):
        some, self.coming = self.coming[:count], self.coming[count:]
        self.sent += some
        return some

    def _deliver(self, items, counts=False):
        if not items:
            return
        assert self.fleet.deliver(items).rejected == []
        for item in items if counts else ():
            if isinstance(item, Retract):
                start_ns, stop_ns = map(sky().leap_seconds.parse, (item.start, item.stop))
                self.remaining -= {
                    each
                    for each in self.remaining
                    if start_ns <= each.time_ns <= stop_ns and item.station in (None, *each.link.stations)
                }
            else:
                self.remaining.add(item)
        self._wait()

    def _wait(self):
        """Often not for long enough, so that the next thing finds a refresh or a rerun under way."""
        self.fleet.work(self.random.choice([0, 1, 3, 10**9, 10**9]))


def flat(some):
    return [each for epoch in some for each in epoch]


def retraction(observations, station):
    first, last = (sky().leap_seconds.format(observations[k].time_ns) for k in (0, -1))
    return Retract("SAT", first, last, station=station)


def seeds(first, last, *marks):
    return [pytest.param(seed, marks=marks) for seed in range(first, last)]


@pytest.mark.parametrize("seed", [*seeds(0, 10, pytest.mark.case), *seeds(10, 60, pytest.mark.soak)])
def test_the_end_is_that_of_a_clean_replay(seed, tmp_path):
    operator = Operator(tmp_path, seed)
    operator.send(operator.random.choice([2, 24]))
    while len(operator.coming) > 2 * LAST_EPOCHS:
        operator.act()
    while operator.to_mend:
        operator.mend()
    operator.send(len(operator.coming))
    assert_same_end(operator.fleet, track(operator.fleet.config, sorted(operator.remaining)))
