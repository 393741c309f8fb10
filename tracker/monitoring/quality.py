"""Whether the observations behave as they claim to."""

from collections.abc import Collection, Iterator

import numpy as np

from tracker.arrays import Flags, Floats
from tracker.astro.timescales import HOUR_S
from tracker.estimation.batch import Fit
from tracker.estimation.model import GATE_SIGMAS
from tracker.estimation.screening import REPEATED, REVERSED
from tracker.monitoring.alarms import Condition, Key

_RECENT_S, _RECENT_COUNT = HOUR_S, 20
_REJECTED_SHARE = 0.25
_IN_A_ROW = 3
_LOST_SHARE, _LOST_EPOCHS, _LOST_S = 0.6, 6, HOUR_S / 2
_LONGEST_COAST_S = 12 * HOUR_S
_NEW_S = 12 * HOUR_S
_LOCKED_OUT_S = 6 * HOUR_S


def check_links(fit: Fit, active: Collection[Key]) -> list[Condition]:
    """The `frozen_values`, `wrong_sign` and `rejection_rate` conditions; or `foreign_data`, if one cause fits all."""
    rejecting = list(_rejection_rates(fit, active))
    if (since_s := jumped_at_s(fit)) is not None or (rejecting and ("foreign_data", None) in active):
        when = "" if since_s is None else f" at {fit.arc.model.sky.leap_seconds.format_s(since_s)}"
        message = (
            f"Most links jumped at once{when}, and no burn or station fault fits. The observations may be of another"
            " satellite: check where the antennas point. The orbit coasts meanwhile, with a wider covariance."
        )
        rejecting = [Condition("foreign_data", "critical", message)]
    return [*_screened(fit, active), *rejecting]


def _rejection_rates(fit: Fit, active: Collection[Key]) -> Iterator[Condition]:
    """Each clears at half the level that raises it."""
    samples, linear = fit.arc.samples, fit.linear
    first_recent = np.searchsorted(samples.time_s, fit.arc.end_s - _RECENT_S)
    for k, link in enumerate(fit.arc.model.links):
        rows = np.flatnonzero(samples.link == k)
        rows = rows[-max(_RECENT_COUNT, len(rows) - int(np.searchsorted(rows, first_recent))) :]
        masked = np.count_nonzero(linear.masked[rows])
        # Until its errors have been seen, a new link's rejections may only mean that its sigmas are optimistic.
        is_new = not fit.arc.model.has_seen(link) and (samples.time_s[rows] > fit.arc.end_s - _NEW_S).all()
        unused = masked + np.count_nonzero(fit.rejected[rows]) * (not is_new)
        if unused >= 3 and unused > len(rows) * _REJECTED_SHARE / (2 if ("rejection_rate", link.name) in active else 1):
            advice = (
                "The satellite is below the elevation mask; check the station's place and the first guess."
                if masked > unused / 2
                else "Check for interference, the stations' coordinates, and its unit, sign and time tags."
            )
            message = f"{unused} of the last {len(rows)} observations on {link.name} were not used. {advice}"
            yield Condition("rejection_rate", "warning", message, link=link.name)


def _screened(fit: Fit, active: Collection[Key]) -> Iterator[Condition]:
    """One condition of each name, however many links share the fault."""
    samples, linear, links = fit.arc.samples, fit.linear, fit.arc.model.links
    if not linear.screened.any():
        return
    latest = {link.name: np.flatnonzero(samples.link == k)[-_IN_A_ROW:] for k, link in enumerate(links)}
    frozen, negated = (
        sorted(name for name, rows in latest.items() if np.count_nonzero(linear.screened[rows] == verdict) == _IN_A_ROW)
        for verdict in (REPEATED, REVERSED)
    )
    # A coarse reading repeats too, but never falls far behind.
    behind = np.abs(fit.residual) > GATE_SIGMAS * linear.scatter
    if frozen and (("frozen_values", None) in active or any(behind[latest[name]].all() for name in frozen)):
        message = (
            f"The values of {', '.join(frozen)} repeat exactly while the satellite moves, and are not used. Check for a"
            " receiver or a feed that has stalled."
        )
        yield Condition("frozen_values", "warning", message)
    if negated:
        message = (
            f"The values of {', '.join(negated)} fit only with the opposite sign, and are not used. A delay is arrival"
            " at the second station minus arrival at the first, and a rate is positive when the satellite recedes."
        )
        yield Condition("wrong_sign", "warning", message)


def fault_of(fit: Fit, *, has_history: bool) -> str | None:
    """Why the fit must not be used, if so. With history, its prior holds earlier observations."""
    linear = fit.linear
    if not fit.converged:
        cause = "The batch did not converge"
    elif linear.masked.all() and not has_history:
        cause = "The satellite is below every station's elevation mask"
    elif not (linear.usable.any() or has_history):
        cause = "The values repeat, or have the wrong sign"
    elif fit.rejected.sum() > _LOST_SHARE * linear.usable.sum() and jumped_at_s(fit) is None:
        cause = "The batch rejects most observations"
    else:
        return None
    return f"{cause}. Check the first guess, the stations' coordinates, and the delays' sign and unit."


def is_lost(fit: Fit) -> bool:
    """Whether most observations have been rejected for some time, with nothing to explain it.

    No burn moves a satellite in an instant. So after a jump the orbit is likelier to be right than the observations
    are, and it is given up only after many hours. The window must still hold the jump then, or a burn would fit.
    """
    epochs_s, first = _rejected_epochs(fit)
    coast_s = min(_LONGEST_COAST_S, fit.arc.model.config.estimation.window_hours * HOUR_S / 2)
    patience_s = _LOST_S if jumped_at_s(fit) is None else coast_s
    return len(epochs_s) - first >= _LOST_EPOCHS and bool(fit.arc.end_s - epochs_s[first] >= patience_s)


def last_agreed_s(fit: Fit) -> float:
    """The last time that the observations bear the orbit out. Since then, most have been rejected."""
    epochs_s, first = _rejected_epochs(fit)
    return float(epochs_s[first - 1]) if first else fit.arc.start_s


def jumped_at_s(fit: Fit) -> float | None:
    """When the links all left a settled orbit, if they did so at once rather than by degrees, and are still away."""
    samples, (epochs_s, first) = fit.arc.samples, _rejected_epochs(fit)
    if len(epochs_s) - first < _IN_A_ROW or not fit.arc.model.has_seen_errors:
        return None
    sigmas = np.abs(fit.residual) / fit.linear.scatter * fit.rejected
    sizes = np.array([sigmas[samples.time_s == time_s].max() for time_s in epochs_s[first : first + _LOST_EPOCHS]])
    by_degrees = (np.diff(sizes) > 0).all() and sizes[_IN_A_ROW - 1] > 1.4 * sizes[0]
    sudden = sizes[0] > 10 * GATE_SIGMAS and not by_degrees
    return float(epochs_s[first]) if sudden and (first > 0 or epochs_s[0] > fit.arc.start_s) else None


def _rejected_epochs(fit: Fit) -> tuple[Floats, int]:
    """The epochs' times, and the first of the latest stretch of them in which most observations are rejected."""
    epochs_s, epoch = np.unique(fit.arc.samples.time_s, return_inverse=True)
    excess = np.bincount(epoch, fit.rejected - _LOST_SHARE * fit.linear.usable, len(epochs_s))
    return epochs_s, len(epochs_s) - int(np.append(0.0, np.cumsum(excess[::-1])).argmax())


def locked_out(fit: Fit) -> Flags:
    """The links that have been rejected for so long that their errors, and not an event, must be the reason."""
    samples, links = fit.arc.samples, len(fit.arc.model.links)
    if not fit.rejected.any() or jumped_at_s(fit) is not None:
        return np.zeros(links, np.bool_)
    recent = samples.time_s >= fit.arc.end_s - min(_LOCKED_OUT_S, (fit.arc.end_s - fit.arc.start_s) / 2)
    rejected, usable = (np.bincount(samples.link, flags & recent, links) for flags in (fit.rejected, fit.linear.usable))
    return np.asarray((rejected >= _IN_A_ROW) & (rejected > _LOST_SHARE * usable))
