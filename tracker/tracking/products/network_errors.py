"""The model's errors as they are published."""

from collections import defaultdict

from tracker.error_model.shared import ORBIT
from tracker.error_model.terms import Term
from tracker.estimation.model import Model
from tracker.messages import ErrorTerm, LinkErrors, NetworkErrors, StationErrors


def network_errors(model: Model, detectable_m_s: dict[str, float]) -> NetworkErrors:
    carried = {term.name: term for term in model.terms}
    by_owner: defaultdict[str, list[ErrorTerm]] = defaultdict(list)
    for term in (term for term in model.all_terms if term.family != ORBIT):
        by_owner[term.owner].append(_published(carried.get(term.name, term), term.name in carried))
    rows = zip(
        model.links,
        model.network.to_model_unit.tolist(),
        model.stated_sigmas.tolist(),
        model.total_sigmas.tolist(),
        strict=True,
    )
    links = [
        LinkErrors(link.type, link.stations, stated / unit, total / unit, by_owner[link.name])
        for link, unit, stated, total in sorted(rows)
        if not link.calibrates
    ]
    stations = [StationErrors(name, by_owner[name]) for name in sorted(model.network.stations) if name in by_owner]
    return NetworkErrors(model.learnt.span_s, links, stations, detectable_m_s)


def _published(term: Term, carried: bool) -> ErrorTerm:
    size = max(term.size, term.noise) if term.is_link_noise else term.size * carried
    memory_s = term.memory_s if carried and term.kind.memory_s is None else None
    return ErrorTerm(term.kind.name, size / term.unit.to_model, not term.learn_size, memory_s)
