"""The calibrators' known orbits, and what a new file changes in them."""

import math
from collections.abc import Mapping, Sequence

from tracker.astro.sky import Sky
from tracker.config.reference import Span
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.tracking.network.known_orbit import KnownOrbit, Piece


class References:
    def __init__(self, orbits: Mapping[str, KnownOrbit] | None = None) -> None:
        self.orbits = dict(orbits or {})
        self.faults: dict[str, str] = {}
        """Why a file cannot be used. The orbit that was read before it stands."""
        self.gained_from_s = math.inf
        """From when the last files cover times that had no orbit."""

    @classmethod
    def of(cls, saved: Mapping[str, Sequence[Span]], sky: Sky) -> "References":
        return cls({name: KnownOrbit([Piece.of(span, sky) for span in spans]) for name, spans in saved.items()})

    def spans(self, start_s: float, stop_s: float) -> dict[str, list[Span]]:
        return {
            name: [each.span for each in orbit.within(start_s, stop_s).pieces] for name, orbit in self.orbits.items()
        }

    def adopt(self, config: Config, sky: Sky, used_until_s: float, keep_from_s: float) -> float:
        """Take up the files. Returns from when an orbit that was used has proved wrong; inf if none has.

        As far as the old orbit was used and agrees with the new, it stays: the tracks' priors have its errors in them.
        """
        old, wrong_from_s = self.orbits, math.inf
        self.orbits, self.faults, self.gained_from_s = {}, {}, math.inf
        for name, calibrator in config.calibrators.items():
            sigma_m, before = calibrator.reference.position_sigma_m, old.get(name, KnownOrbit()).within(keep_from_s)
            new, used = self._read(name, config, sky), before.within(-math.inf, used_until_s)
            wrong_s = used.contradicted_from_s(new, sigma_m)
            wrong_from_s, kept = min(wrong_from_s, wrong_s), used.within(-math.inf, wrong_s)
            orbit = before.within(-math.inf, wrong_s) if wrong_s < math.inf else before
            for start_s, stop_s in kept.gaps():
                part = new.within(start_s, stop_s)
                orbit = orbit.overlaid(part, sigma_m)
                if part.pieces and not before.covers(first_s := part.pieces[0].start_s + 1.0):
                    self.gained_from_s = min(self.gained_from_s, first_s)
            self.orbits[name] = orbit
        return wrong_from_s

    def _read(self, name: str, config: Config, sky: Sky) -> KnownOrbit:
        file, sigma_m = config.references[name], config.calibrators[name].reference.position_sigma_m
        if file.fault:
            self.faults[name] = file.fault
        try:
            return KnownOrbit.of_file(file.spans, sky, sigma_m)
        except InputError as error:
            self.faults[name] = f"{config.calibrators[name].reference.file}: {error}"
            return KnownOrbit()
