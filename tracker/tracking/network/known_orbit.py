"""A calibrator's orbit over time, as one file after another gives it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.frames import to_gcrf, to_itrf
from tracker.astro.interpolation import interpolate_states
from tracker.astro.sky import Sky
from tracker.astro.timescales import HOUR_S
from tracker.config.reference import Span

_AGREEING_SIGMAS, _LEAST_SIGMA_M = 6.0, 0.3
"""Two orbits that each keep to their sigma on three axes are this close, 999 times in 1,000."""
_BLEND_S = 6 * HOUR_S
_SPARE_ROWS = 3


@dataclass(frozen=True, slots=True)
class Piece:
    """A `Span` in ITRF, as arrays."""

    start_s: float
    stop_s: float
    times_s: Floats
    states_itrf: Floats

    @classmethod
    def of(cls, span: Span, sky: Sky) -> "Piece":
        """Raises InputError if the tables do not reach its times."""
        times_s, states = np.array(span.times_s), np.array(span.states)
        if span.frame not in ("ITRF", "GCRF"):
            states = np.array([to_gcrf(sky, span.frame, t) @ state for t, state in zip(times_s, states, strict=True)])
        return cls(
            span.start_s, span.stop_s, times_s, states if span.frame == "ITRF" else to_itrf(sky, times_s, states)
        )

    @property
    def span(self) -> Span:
        return Span("ITRF", self.start_s, self.stop_s, self.times_s.tolist(), self.states_itrf.tolist())

    def at(self, times_s: Floats) -> Floats:
        return interpolate_states(self.times_s, self.states_itrf, times_s)

    def within(self, start_s: float, stop_s: float) -> "list[Piece]":
        """What it has of that time, if anything."""
        start_s, stop_s = max(start_s, self.start_s), min(stop_s, self.stop_s)
        first, stop = np.searchsorted(self.times_s, [start_s, stop_s]).tolist()
        rows = slice(max(first - _SPARE_ROWS, 0), stop + _SPARE_ROWS)
        return [Piece(start_s, stop_s, self.times_s[rows], self.states_itrf[rows])] if start_s < stop_s else []

    def joined_to(self, before: "Piece", sigma_m: float) -> "Piece":
        """Moved at its start to where the one before ends, and less and less after. A jump would look like a step."""
        at_s = np.array([self.start_s])
        jump_m = (before.at(at_s) - self.at(at_s))[0, :3]
        if self.start_s - before.stop_s > np.diff(before.times_s).max() or not _agree(jump_m, sigma_m):
            return self
        left = np.exp((self.start_s - self.times_s) / _BLEND_S)[:, None] * jump_m
        return replace(self, states_itrf=self.states_itrf + np.hstack([left, -left / _BLEND_S]))


@dataclass(frozen=True, slots=True)
class KnownOrbit:
    """Pieces in order of time, which do not overlap."""

    pieces: Sequence[Piece] = ()

    @classmethod
    def of_file(cls, spans: Iterable[Span], sky: Sky, sigma_m: float) -> "KnownOrbit":
        """Where two overlap, the later one in the file holds."""
        orbit = cls()
        for span in spans:
            orbit = orbit.overlaid(cls([Piece.of(span, sky)]), sigma_m)
        return orbit

    @property
    def stop_s(self) -> float:
        return self.pieces[-1].stop_s if self.pieces else -math.inf

    def states_itrf(self, times_s: Floats) -> Floats:
        """NaN at times that it does not cover."""
        states = np.full((len(times_s), 6), np.nan)
        for piece in self.pieces:
            if (inside := (times_s >= piece.start_s) & (times_s <= piece.stop_s)).any():
                states[inside] = piece.at(times_s[inside])
        return states

    def covers(self, time_s: float) -> bool:
        return any(piece.start_s <= time_s <= piece.stop_s for piece in self.pieces)

    def gaps(self) -> list[tuple[float, float]]:
        """The spans of time that it does not cover, the two endless ones included."""
        stops_s, starts_s = (piece.stop_s for piece in self.pieces), (piece.start_s for piece in self.pieces)
        return [gap for gap in zip([-math.inf, *stops_s], [*starts_s, math.inf], strict=True) if gap[0] < gap[1]]

    def nearest_itrf_m(self, time_s: float) -> Floats | None:
        """The position at the nearest time that it covers."""
        if not self.pieces:
            return None
        times_s = np.array([min(max(time_s, piece.start_s), piece.stop_s) for piece in self.pieces])
        return np.asarray(self.states_itrf(times_s[[np.abs(times_s - time_s).argmin()]])[0, :3])

    def within(self, start_s: float, stop_s: float = math.inf) -> "KnownOrbit":
        return KnownOrbit([part for piece in self.pieces for part in piece.within(start_s, stop_s)])

    def overlaid(self, other: "KnownOrbit", sigma_m: float) -> "KnownOrbit":
        """With the other in its place, from the other's start to its end."""
        if not other.pieces:
            return self
        first, *rest = other.pieces
        before, after = self.within(-math.inf, first.start_s).pieces, self.within(other.stop_s).pieces
        return KnownOrbit([*before, first.joined_to(before[-1], sigma_m) if before else first, *rest, *after])

    def contradicted_from_s(self, other: "KnownOrbit", sigma_m: float) -> float:
        """When it first differs from the other by more than their errors: inf if never, -inf if it never agreed."""
        times_s = np.concatenate([[], *(piece.times_s for piece in other.pieces)])
        apart_m = (other.states_itrf(times_s) - self.states_itrf(times_s))[:, :3]
        both = ~np.isnan(apart_m[:, 0])
        if (agree := _agree(apart_m[both], sigma_m)).all():
            return math.inf
        # The last time at which they agreed is the last that is known to be before the burn.
        return float(times_s[both][agree.argmin() - 1]) if agree[0] else -math.inf


def states_gcrf(sky: Sky, times_s: Floats, states_itrf: Floats) -> Floats:
    """For ascending times."""
    columns = to_itrf(sky, np.repeat(times_s, 6), np.tile(np.eye(6), (len(times_s), 1))).reshape(-1, 6, 6)
    return np.linalg.solve(columns.transpose(0, 2, 1), states_itrf[:, :, None])[:, :, 0].astype(float)


def _agree(apart_m: Floats, sigma_m: float) -> Flags:
    return np.asarray(np.linalg.norm(apart_m, axis=-1) < _AGREEING_SIGMAS * max(sigma_m, _LEAST_SIGMA_M))
