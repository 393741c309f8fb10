"""Observations that are plainly not of the satellite as it moves: frozen values, and values of the wrong sign.

Both estimators set these aside before any test of their residuals, so that neither can pass for a burn.
"""

import numpy as np

from tracker.arrays import Floats, Ints
from tracker.compiled import inline_kernel, long_kernel

SOUND, REPEATED, REVERSED = range(3)

# A row of `records`, one for each link.
RECORD_COLUMNS = 3
_VALUE, _MODELLED, _IS_REVERSED = range(RECORD_COLUMNS)
_DECISIVE = 10.0
"""One sign must fit this many times better than the other, which must miss by this many sigmas of bias and noise."""


@inline_kernel
def screen(records: Floats, link: int, value: float, modelled: float, sigma: float, margin: float) -> int:
    """The verdict on a link's next observation. `modelled` includes no estimated error. Updates the link's record."""
    if value != records[link, _VALUE]:
        records[link, _VALUE], records[link, _MODELLED] = value, modelled
    elif abs(modelled - records[link, _MODELLED]) > sigma:  # a coarse reading may repeat while nothing moves
        return REPEATED
    straight, negated = abs(value - modelled), abs(value + modelled)
    # Near a zero crossing neither sign is decisive, and the last verdict stands.
    if max(straight, negated) > _DECISIVE * max(min(straight, negated), _DECISIVE * sigma + margin):
        records[link, _IS_REVERSED] = negated < straight
    return REVERSED if records[link, _IS_REVERSED] else SOUND


@long_kernel
def screen_all(link: Ints, value: Floats, modelled: Floats, sigma: Floats, margins: Floats) -> Ints:
    """For observations in order of time."""
    records, verdicts = np.zeros((len(margins), RECORD_COLUMNS)), np.empty(len(link), np.int64)
    for k in range(len(link)):
        verdicts[k] = screen(records, link[k], value[k], modelled[k], sigma[k], margins[link[k]])
    return verdicts
