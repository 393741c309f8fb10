"""Estimating where stations are, and how late their time tags, together with the orbit.

A mistake in either makes daily waves, which a fit learns as errors or takes for events. So the configuration and the
tags are corrected and the whole fit is made again, until the corrections stand still.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from tracker.arrays import Floats
from tracker.astro.timescales import NS
from tracker.config.root import Config
from tracker.detection.diagnosis import Diagnosis
from tracker.detection.evidence import unexplained_rejections
from tracker.detection.fault_search import is_from_the_start
from tracker.estimation.arc import Arc
from tracker.estimation.batch import Fit
from tracker.estimation.events import Event, Fault
from tracker.estimation.freed import Freed
from tracker.estimation.linearisation import Linearisation, Step
from tracker.estimation.station_partials import by_shift, moved
from tracker.measurements.observation import Observation
from tracker.messages import StationCorrections, StationPosition, TimeTagOffset

POSITION_SIGMA_M = 1000.0
"""On each axis. It suits coordinates that were rounded to a hundredth of a degree."""
TAG_SIGMA_S = 30.0
"""Tags in GPS time or in TAI are 18 or 37 s late."""
_MOST_ROUNDS, _STILL_SIGMAS = 8, 0.5
_UNTOLD = 0.5
"""The observations cannot tell what keeps more than this share of its prior's sigma."""
_THREE_SIGMA = {1: 9.0, 3: 14.2}
"""Chi-squared at that level, by degrees of freedom."""


@dataclass(frozen=True, slots=True)
class Wanted:
    """The stations whose positions and time tags are free. In a vector, each position's three come before the tags."""

    positions: tuple[str, ...] = ()
    time_tags: tuple[str, ...] = ()
    position_sigma_m: float = POSITION_SIGMA_M

    @property
    def stations(self) -> set[str]:
        return {*self.positions, *self.time_tags}

    @property
    def sigmas(self) -> Floats:
        return np.repeat([self.position_sigma_m, TAG_SIGMA_S], [3 * len(self.positions), len(self.time_tags)])

    def among(self, observations: Sequence[Observation]) -> "Wanted":
        """Without the stations that took part in none of these."""
        heard = {name for link in {each.link for each in observations} for name in link.stations}
        positions, tags = (tuple(sorted(heard.intersection(names))) for names in (self.positions, self.time_tags))
        return Wanted(positions, tags, self.position_sigma_m)


@dataclass(frozen=True, slots=True)
class Survey:
    """The last fit, and the small step that `freed` adds to it."""

    diagnosis: Diagnosis
    freed: Freed
    corrections: StationCorrections
    settled: bool
    cautions: list[str]


def survey(
    wanted: Wanted,
    config: Config,
    observations: Sequence[Observation],
    solve: Callable[[Config, Sequence[Observation]], Diagnosis],
) -> Survey:
    """`solve` makes one whole fit."""
    diagnosis, sigmas = solve(config, observations), wanted.sigmas
    values = _freed(wanted, *_without_stand_ins(wanted, diagnosis.fit), 0 * sigmas).correction
    for _ in range(_MOST_ROUNDS):
        diagnosis = solve(_moved(wanted, config, values), _retagged(wanted, observations, values))
        freed = _freed(wanted, diagnosis.fit.linear, diagnosis.fit.step, values)
        values = values + freed.correction
        if settled := freed.correction_sigmas < _STILL_SIGMAS:
            break
    corrections = _corrections(wanted, config, values, freed.covariance)
    cautions = [
        f"{each.station} is {distance_m:,.0f} m from its configured place, far more than was allowed for, so the sigmas"
        " are too small. Correct its coordinates and fit again, or raise --station-sigma."
        for each in corrections.positions
        if (distance_m := np.linalg.norm(each.correction_enu_m)) > 3 * wanted.position_sigma_m
    ]
    if not settled:
        cautions.append(f"Do not use this orbit. The stations' corrections still changed after {_MOST_ROUNDS} rounds.")
    return Survey(diagnosis, freed, corrections, settled, cautions)


def _without_stand_ins(wanted: Wanted, fit: Fit) -> tuple[Linearisation, Step]:
    """The first fit's linear problem, less the faults that it found in place of what is now free."""

    def stands_in(event: Event) -> bool:
        if not (isinstance(event, Fault) and is_from_the_start(fit.arc, event)):
            return False
        return event.widens_priors or event.station in wanted.stations

    old, events = fit.arc, [event for event in fit.events if not stands_in(event)]
    arc = Arc(old.model, old.prior, old.samples, events, old.end_s)
    linear = Linearisation(arc, fit.linear.groups, arc.guess(fit.parameters))
    return linear, linear.solve(linear.usable & (fit.step.used | unexplained_rejections(fit)))


def _freed(wanted: Wanted, linear: Linearisation, step: Step, values: Floats) -> Freed:
    model = linear.arc.model
    by_tags = model.errors.by_tags(linear.by_errors)
    partials = [
        *(by_shift(linear, name, direction) for name in wanted.positions for direction in np.eye(3)),
        *(by_tags[:, model.network.stations.index(name)] for name in wanted.time_tags),
    ]
    return Freed(linear, step, np.array(partials), values, wanted.sigmas)


def _moved(wanted: Wanted, config: Config, values: Floats) -> Config:
    places = {name: moved(config.stations[name], values[3 * k : 3 * k + 3]) for k, name in enumerate(wanted.positions)}
    return replace(config, stations=config.stations | places)


def _retagged(wanted: Wanted, observations: Sequence[Observation], values: Floats) -> list[Observation]:
    """A station's lateness is that of every link that it takes part in, as in the alarm about it."""
    late_s = dict(zip(wanted.time_tags, values[3 * len(wanted.positions) :].tolist(), strict=True))
    links = {each.link for each in observations}
    late_ns = {link: round(NS * sum(late_s.get(name, 0.0) for name in set(link.stations))) for link in links}
    retagged = (each._replace(time_ns=each.time_ns - late_ns[each.link]) for each in observations)
    return sorted(retagged, key=lambda each: each.time_ns)


def _corrections(wanted: Wanted, config: Config, values: Floats, covariance: Floats) -> StationCorrections:
    def is_significant(own: slice) -> bool:
        return bool(values[own] @ np.linalg.solve(covariance[own, own], values[own]) > _THREE_SIGMA[len(values[own])])

    stations, positions, tags = _moved(wanted, config, values).stations, [], []
    for k, name in enumerate(wanted.positions):
        own, place = slice(3 * k, 3 * k + 3), stations[name]
        variances, axes = np.linalg.eigh(covariance[own, own])
        untold = axes.T[variances > (_UNTOLD * wanted.position_sigma_m) ** 2]
        positions.append(
            StationPosition(
                station=name,
                correction_enu_m=tuple(values[own].tolist()),
                covariance_enu_m2=covariance[own, own].tolist(),
                latitude_deg=place.latitude_deg,
                longitude_deg=place.longitude_deg,
                height_m=place.height_m,
                unobservable_enu=[tuple(axis) for axis in untold.tolist()],
                significant=is_significant(own),
            )
        )
    for k, name in enumerate(wanted.time_tags, 3 * len(wanted.positions)):
        sigma_s = float(np.sqrt(covariance[k, k]))
        verdicts = sigma_s > _UNTOLD * TAG_SIGMA_S, is_significant(slice(k, k + 1))
        tags.append(TimeTagOffset(name, float(values[k]), sigma_s, *verdicts))
    return StationCorrections(positions, tags)
