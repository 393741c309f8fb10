"""One orbit over the whole past and future, put together from smoothed pieces and a prediction."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tracker.arrays import Floats
from tracker.estimation.outlook import Outlook
from tracker.estimation.smoother import Piece
from tracker.tracking.products.tabulation import Span, within


class Flight(Protocol):
    """An orbit with its covariance, in GCRF, at ascending times."""

    @property
    def thrusts(self) -> Floats: ...

    def states(self, times_s: Floats) -> Floats: ...

    def covariances(self, times_s: Floats) -> Floats: ...


@dataclass(frozen=True, slots=True)
class Prediction:
    """The `Flight` that the daemon publishes."""

    outlook: Outlook

    @property
    def thrusts(self) -> Floats:
        return self.outlook.expected.thrusts

    def states(self, times_s: Floats) -> Floats:
        return self.outlook.flown(self.thrusts, times_s[-1]).states(times_s)

    def covariances(self, times_s: Floats) -> Floats:
        spread = self.outlook.spread(times_s[-1] + 1.0)  # never an empty span, though only the present be asked for
        return np.asarray(np.add(*spread.covariances(times_s)))


class Part(NamedTuple):
    start_s: float
    stop_s: float
    flight: Flight


class Alternative(NamedTuple):
    """Another orbit that a window could not rule out: a mirror image, or another account of its last event."""

    start_s: float
    stop_s: float
    chosen: Piece
    other: Piece


@dataclass(frozen=True, slots=True)
class Orbit:
    """The parts are in order. Where one does not begin at the end of the last, the orbit has a break."""

    parts: Sequence[Part]
    alternatives: Sequence[Alternative]

    def spans_s(self, start_s: float, stop_s: float) -> list[Span]:
        """The unbroken spans between two times."""
        spans: list[Span] = []
        for part in self.parts:
            spans.append((spans.pop()[0] if spans and spans[-1][1] == part.start_s else part.start_s, part.stop_s))
        clipped = ((max(first_s, start_s), min(last_s, stop_s)) for first_s, last_s in spans)
        return [(first_s, last_s) for first_s, last_s in clipped if first_s < last_s]

    @property
    def thrusts(self) -> Floats:
        return np.vstack([within(part.flight.thrusts, part.start_s, part.stop_s) for part in self.parts])

    def holds(self, times_s: Floats) -> Floats:
        """Those of the times that it has a state for."""
        starts_s, stops_s = np.array([part[:2] for part in self.parts]).T
        place = np.searchsorted(starts_s, times_s, "right") - 1
        return np.asarray(times_s[(place >= 0) & (times_s <= stops_s[place])])

    def states(self, times_s: Floats) -> Floats:
        return self._by_part(times_s, lambda flight, own_s: flight.states(own_s))

    def covariances(self, times_s: Floats) -> Floats:
        """Widened to cover each alternative, as the published ones are."""
        covariances = self._by_part(times_s, lambda flight, own_s: flight.covariances(own_s))
        for start_s, stop_s, chosen, other in self.alternatives:
            if (rows := (start_s <= times_s) & (times_s <= stop_s)).any():
                apart = other.states(times_s[rows]) - chosen.states(times_s[rows])
                covariances[rows] += apart[:, :, None] * apart[:, None, :]
        return covariances

    def _by_part(self, times_s: Floats, evaluate: Callable[[Flight, Floats], Floats]) -> Floats:
        shares = np.split(times_s, np.searchsorted(times_s, [part.start_s for part in self.parts[1:]]))
        pairs = zip(self.parts, shares, strict=True)
        return np.concatenate([evaluate(part.flight, own_s) for part, own_s in pairs if len(own_s)])


def parts_of(pieces: Sequence[Piece], start_s: float, stop_s: float) -> Iterable[Part]:
    """Each piece holds until the next begins."""
    edges_s = np.clip([start_s, *(piece.start_s for piece in pieces[1:]), stop_s], start_s, stop_s).tolist()
    return (Part(*each) for each in zip(edges_s, edges_s[1:], pieces, strict=False) if each[0] < each[1])
