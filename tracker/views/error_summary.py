"""A network's errors and detectable burns in words and cells, for `kods fit`, the report and the screen."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tracker.astro.timescales import HOUR_S
from tracker.config.error_kinds import KINDS
from tracker.measurements.observation import Link
from tracker.measurements.observation_types import STATION_ERRORS, TYPES
from tracker.messages import ErrorTerm, NetworkErrors

AXES = {"radial": "radial", "along_track": "along-track", "normal": "normal"}
"""From the products' name to the written one."""
_ALLOWANCES_S = 6 * HOUR_S


class ErrorTable(NamedTuple):
    caption: str
    heading: list[str]
    rows: list[list[str]]
    notes: list[str]


def error_table(errors: NetworkErrors) -> ErrorTable:
    """A row for each link and station, and a column for each kind that any of them has."""
    terms = [term for owners in (errors.links, errors.stations) for owner in owners for term in owner.terms]
    # A later release's products may hold kinds that this one does not know.
    found = dict.fromkeys(term.kind for term in terms)
    kinds = [kind for kind in dict.fromkeys([*KINDS, *found]) if kind in found]
    columns = {kind: any(term.kind == kind and term.memory_s for term in terms) for kind in kinds}
    heading = ["Link or station", "stated sigma", "total"]
    for kind, has_memory in columns.items():
        heading += [kind, *["memory (h)"] * has_memory]
    rows = []
    for link in errors.links:
        unit, scale = TYPES[link.type].unit.shown, TYPES[link.type].unit.to_shown
        sigmas = [
            _figure(scale * sigma) if link.stated_sigma else "-" for sigma in (link.stated_sigma, link.total_sigma)
        ]
        rows.append([f"{Link(link.type, link.stations).name} ({unit})", *sigmas, *_cells(link.terms, columns, scale)])
    unit, scale = STATION_ERRORS.unit.shown, STATION_ERRORS.unit.to_shown
    rows += [[f"{each.station} ({unit})", "-", "-", *_cells(each.terms, columns, scale)] for each in errors.stations]
    return ErrorTable(_caption(errors.watched_s, terms), heading, rows, _notes(terms))


def detectable_burns(errors: NetworkErrors) -> str:
    """Such as `radial 12, along-track 3.1, normal none (mm/s)`."""
    found = errors.detectable_delta_v_m_s
    sizes = (f"{name} {_figure(1e3 * found[axis], 2) if axis in found else 'none'}" for axis, name in AXES.items())
    return f"{', '.join(sizes)} (mm/s)"


def _cells(terms: Sequence[ErrorTerm], columns: dict[str, bool], scale: float) -> Iterator[str]:
    by_kind = {term.kind: term for term in terms}
    for kind, has_memory in columns.items():
        term = by_kind.get(kind)
        yield "*" * term.stated + _figure(scale * term.sigma) if term else "-"
        if has_memory:
            yield _figure(term.memory_s / HOUR_S, 2) if term and term.memory_s else "-"


def _caption(watched_s: float, terms: Sequence[ErrorTerm]) -> str:
    if all(term.stated for term in terms):
        return "Errors (rms), as stated"
    early = ", so still mostly allowances" * (watched_s < _ALLOWANCES_S)
    return f"Errors (rms), learnt from {watched_s / HOUR_S:,.1f} h of observations{early}"


def _notes(terms: Sequence[ErrorTerm]) -> list[str]:
    return [
        "A link's total holds its stations' errors too, but no drift. A drift is the walk in one day.",
        *["0: looked for, and not found."] * any(not term.sigma for term in terms),
        *["*: stated in the configuration."] * any(term.stated for term in terms),
    ]


def _figure(value: float, digits: int = 3) -> str:
    """Rounded to so many significant digits, with no exponent for a large value."""
    return f"{float(f'{value:.{digits}g}'):,.10g}"
