"""The network's estimate as it is published."""

import math
from collections.abc import Mapping

import numpy as np

from tracker.astro.constants import SPEED_OF_LIGHT_M_S
from tracker.config.error_kinds import CORRELATED
from tracker.error_model.terms import STATION
from tracker.estimation.model import Model
from tracker.measurements.observation_types import CLOCK_OFFSET
from tracker.messages import NETWORK, Calibration, CalibrationSource, StationClock, StationRanging
from tracker.tracking.network.view import View
from tracker.tracking.products.building import link_residuals
from tracker.tracking.products.network_errors import network_errors


def calibration(view: View, time: str, lapsed: Mapping[str | None, str]) -> Calibration:
    """`lapsed` has the name of the alarm for each source that is not calibrating."""
    batch, model = view.batch, view.batch.model
    estimate = batch.estimate_at(view.now_s)
    clocks, ranging = model.clock_partials(estimate.time_s), model.ranging_partials()
    # Delays show only how the clocks differ.
    links = [link for link in model.links if link.clock_signs]
    datum = max(sorted(clocks), key=lambda name: sum(name in link.stations for link in links), default=None)
    if any(link.type == CLOCK_OFFSET.name for link in links):
        datum = None
    relative = {name: (row - clocks[datum] if datum else row) / SPEED_OF_LIGHT_M_S for name, row in clocks.items()}
    doubts_s2, published = _doubts_s2(model), []
    for name, row in relative.items():
        offset_s, sigma_s = estimate.along(row)
        doubt_s2 = 0.0 if name == datum else doubts_s2.get(name, 0.0) + doubts_s2.get(datum, 0.0)
        published.append(StationClock(name, offset_s, math.sqrt(sigma_s**2 + doubt_s2)))
    return Calibration(
        satellite=NETWORK,
        time=time,
        flags=tuple(sorted(set(lapsed.values()))),
        relative_to=datum,
        clocks=published,
        ranging=[StationRanging(name, *estimate.along(row)) for name, row in ranging.items()],
        sources=[_source(view, source, lapsed.get(source)) for source in view.sources],
        errors=network_errors(model, {}).stations,
    )


def _doubts_s2(model: Model) -> dict[str | None, float]:
    """By station: the variance of quick wander that may be on one calibrator's path, as multipath is."""
    doubts_s2: dict[str | None, float] = {}
    for term in model.terms:
        sources = {link.calibrator for link, sign in zip(model.links, term.signs, strict=True) if sign}
        if term.family == STATION and term.kind is CORRELATED and len(sources) == 1 and sources != {""}:
            doubts_s2[term.owner] = (term.size / SPEED_OF_LIGHT_M_S) ** 2
    return doubts_s2


def _source(view: View, source: str, lapse: str | None) -> CalibrationSource:
    batch, links, orbit = view.batch, view.links_of(source), view.references.orbits.get(source)
    used, own = batch.vetted(), np.array([link in links for link in batch.model.links], np.bool_)
    times_s = used.time_s[own[used.link]]
    in_question = batch.in_question is not None and batch.in_question.links[own].any()
    return CalibrationSource(
        name=source,
        status=lapse or ("in_question" if in_question else "in_use" if len(times_s) else "waiting"),
        last_used=view.when(times_s[-1]) if len(times_s) else None,
        orbit_until=view.when(orbit.stop_s) if orbit and orbit.pieces else None,
        residuals=[each for link, each in link_residuals(batch.fit) if link in links] if batch.fit else [],
    )
