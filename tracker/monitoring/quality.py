"""Whether the observations behave as they claim to."""

from collections.abc import Collection, Mapping

import numpy as np

from tracker.astro.timescales import HOUR_S
from tracker.estimation.batch import Fit
from tracker.monitoring.alarms import Condition, Key

_RECENT_S, _RECENT_COUNT = HOUR_S, 20
_REJECTED_SHARE = 0.25
_NOISE_FACTOR = 3.0
_LOST_SHARE, _LOST_EPOCHS, _LOST_S = 0.6, 6, HOUR_S / 2


def check_links(fit: Fit, scatter: Mapping[str, float], active: Collection[Key]) -> list[Condition]:
    """The `rejection_rate` and `wrong_sigmas` conditions. Each clears at well under the level that raises it."""
    samples, conditions = fit.arc.samples, []
    first_recent = np.searchsorted(samples.time_s, fit.arc.end_s - _RECENT_S)
    for k, link in enumerate(fit.arc.model.links):
        rows = np.flatnonzero(samples.link == k)
        rows = rows[-max(_RECENT_COUNT, len(rows) - int(np.searchsorted(rows, first_recent))) :]
        unused = np.count_nonzero(~fit.step.used[rows])
        if unused >= 3 and unused > len(rows) * _REJECTED_SHARE / (2 if ("rejection_rate", link.name) in active else 1):
            masked = np.count_nonzero(~fit.linear.visible[rows]) > unused / 2
            advice = (
                "The satellite is below the elevation mask; check the station's place and the first guess."
                if masked
                else "Check for interference, the stations' coordinates, and its unit, sign and time tags."
            )
            message = f"{unused} of the last {len(rows)} observations on {link.name} were not used. {advice}"
            conditions.append(Condition("rejection_rate", "warning", message, link=link.name))
        factor = scatter.get(link.name, 1.0)
        if factor > _NOISE_FACTOR / (1.5 if ("wrong_sigmas", link.name) in active else 1):
            message = (
                f"{link.name} scatters {factor:.0f} times as much as its sigmas say, and is weighted by its scatter."
                " Check its sigmas and their unit, then the stations' coordinates."
            )
            conditions.append(Condition("wrong_sigmas", "warning", message, link=link.name))
    return conditions


def fault_of(fit: Fit, *, has_history: bool) -> str | None:
    """Why the fit must not be used, if so. With history, its prior holds earlier observations."""
    visible = fit.linear.visible.sum()
    if not fit.converged:
        cause = "The batch did not converge"
    elif not (visible or has_history):
        cause = "The satellite is below every station's elevation mask"
    elif fit.rejected.sum() > _LOST_SHARE * visible:
        cause = "The batch rejects most observations"
    else:
        return None
    return f"{cause}. Check the first guess, the stations' coordinates, and the delays' sign and unit."


def is_lost(fit: Fit) -> bool:
    """Whether most observations have been rejected for some time, with nothing to explain it."""
    times_s = fit.arc.samples.time_s
    rows = slice(int(np.searchsorted(times_s, fit.arc.end_s - _LOST_S)), None)
    if not fit.rejected[rows].any():
        return False
    epochs_s = np.unique(times_s)
    if len(epochs_s) < _LOST_EPOCHS:
        return False
    recent = times_s >= min(epochs_s[-_LOST_EPOCHS], fit.arc.end_s - _LOST_S)
    return bool(fit.rejected[recent].sum() > _LOST_SHARE * fit.linear.visible[recent].sum())
