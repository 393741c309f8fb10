"""Telling users when the observations are worse than their sigmas say."""

from collections.abc import Collection, Sequence

import numpy as np
from msgspec import Struct

from tracker.arrays import Floats
from tracker.astro.timescales import HOUR_S
from tracker.estimation.model import Model
from tracker.monitoring.alarms import Condition, Key
from tracker.monitoring.calibrators import or_the_calibration

_OPTIMISTIC, _WRONG_NOISE, _WRONG_TOTAL = 3.0, 50.0, 300.0
"""Ratios to the stated sigma. Formal errors are often several times too small; the larger ones mean a mistake."""
_NOTICE_S = 6 * HOUR_S
"""A notice stays up for this long. So long, too, the slower errors are unknown, and it would need repeating."""


class Notice(Struct, frozen=True):
    """The last word on sigmas that are merely optimistic. It is not repeated unless they get much worse."""

    time_s: float = -1e18
    ratio: float = 1.0
    message: str = ""


def check_sigmas(
    model: Model, now_s: float, notice: Notice, active: Collection[Key], others: Sequence[Condition]
) -> tuple[list[Condition], Notice]:
    """`model_misfit` if most links are far out, else `wrong_sigmas` for each that is, else perhaps a notice.

    Nothing is said of sigmas while one of the `others` already blames the set-up.
    """
    stated = np.where((model.stated_sigmas > 0) & ~model.given, model.stated_sigmas, np.inf)
    noise = np.sqrt(1 + model.errors.added_variance / stated**2)
    total = model.total_sigmas / stated
    # Scatter from one epoch to the next is no sign of a wrong orbit, however large.
    far_out = total > np.maximum(_WRONG_TOTAL, 10 * noise) / (2 if ("model_misfit", None) in active else 1)
    if 2 * np.count_nonzero(far_out) > len(model.own_links):
        message = (
            f"No orbit fits the observations unless their errors are up to {total.max():.0f} times their sigmas, and"
            " the covariance has been widened to match. Check the stations' coordinates, the signs, and the time tags."
        )
        return [Condition("model_misfit", "critical", message + or_the_calibration(model))], notice
    if any(each.name == "model_misfit" or each.flagged for each in others):
        return [], notice
    conditions = []
    for link, white, whole in zip(model.links, noise.tolist(), total.tolist(), strict=True):
        if max(white / _WRONG_NOISE, whole / _WRONG_TOTAL) > (0.5 if ("wrong_sigmas", link.name) in active else 1.0):
            ratio = white if white > _WRONG_NOISE / 2 else whole
            message = (
                f"{link.name} scatters {ratio:.0f} times as much as its sigmas say, and is weighted by its scatter."
                " Check its sigmas and their unit, then the stations' coordinates."
            )
            conditions.append(Condition("wrong_sigmas", "warning", message, link=link.name, flagged=True))
    ratios, surely = (sizes / stated for sizes in _learnt_sizes(model))
    if not conditions and model.learnt.span_s >= _NOTICE_S and surely.max(initial=0.0) > _OPTIMISTIC * notice.ratio:
        worst = ratios.max()
        names = [link.name for link, ratio in zip(model.links, ratios, strict=True) if ratio > _OPTIMISTIC]
        which = ", ".join(sorted(names)) if len(names) <= 3 else f"{len(names)} links"
        message = (
            f"The errors of {which} are up to {worst:.0f} times what the stated sigmas say. They have been learnt, and"
            " the covariances allow for them. Nothing need be done; the solution's `errors` has their sizes."
        )
        notice = Notice(now_s, float(worst), message)
    if not conditions and now_s - notice.time_s < _NOTICE_S:
        conditions.append(Condition("wrong_sigmas", "warning", notice.message))
    return conditions, notice


def _learnt_sizes(model: Model) -> tuple[Floats, Floats]:
    """By link: the rms of the errors that the observations have shown, and the same less its margin of doubt.

    An allowance that they have not yet fixed to a factor of e is left out. So is what users have stated.
    """
    learnt, squares = model.learnt, np.zeros((2, len(model.links)))
    for term in model.all_terms:
        is_shown = term.group not in learnt.absent and learnt.weights.get(term.name, 0.0) >= 1
        if term.learn_size and term.memory_s < np.inf and is_shown:
            squares += np.outer([1.0, 1 / learnt.margins.get(term.name, 1.0)], term.signs * term.size) ** 2
    return np.sqrt(squares[0]), np.sqrt(squares[1])
