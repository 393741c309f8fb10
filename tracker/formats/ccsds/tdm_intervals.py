"""Moving a TDM's time tags to the middle of their integration interval (503.0-B-2, 3.4.9 and table 3-3)."""

import re
from collections.abc import Collection
from typing import NamedTuple

from tracker.errors import InputError
from tracker.formats.ccsds.tdm_metadata import Metadata

MAX_INTEGRATION_S = 600.0
"""Over this long, a daily oscillation's mean differs from its middle value by under 1e-4 of its amplitude."""
_TO_MIDDLE = {"START": 0.5, "MIDDLE": 0.0, "END": -0.5}
_COUNTED = re.compile(r"DOPPLER_(INTEGRATED|COUNT)|RECEIVE_FREQ(_[1-5])?")


class TagShift(NamedTuple):
    shift_s: float = 0.0
    assumption: str = ""
    """What the user must be told of it."""


def to_middle(metadata: Metadata, keyword: str, keywords: Collection[str]) -> TagShift:
    """For one of the segment's `keywords`. Raises InputError with a reason to skip.

    The interval is a Doppler count's or a normal point's, and the standard leaves open which where both could be meant.
    """
    reference, interval_s = metadata.word("INTEGRATION_REF"), metadata.number("INTEGRATION_INTERVAL")
    if keyword == "DOPPLER_INTEGRATED" or (interval_s and _COUNTED.fullmatch(keyword)):
        return TagShift(_of_count_s(reference, interval_s))
    if not interval_s:
        return TagShift()
    if interval_s < 0 or reference not in ("", *_TO_MIDDLE):
        raise InputError("INTEGRATION_INTERVAL must be positive, and INTEGRATION_REF must be START, MIDDLE or END")
    interval, shift_s = f"the INTEGRATION_INTERVAL of {interval_s:g} s", _TO_MIDDLE.get(reference, 0.0) * interval_s
    if not reference:
        return TagShift(0.0, f"INTEGRATION_REF is missing, so the time tags are taken as the middle of {interval}")
    if any(map(_COUNTED.fullmatch, keywords)):
        assumption = (
            f"{interval} is taken as the Doppler's count time alone, so the time tags of {keyword} are not moved by "
            f"{shift_s:+g} s to its middle. If they are normal points, give them a segment of their own"
        )
        return TagShift(0.0, assumption if shift_s else "")
    if shift_s and keyword != "DOPPLER_INSTANTANEOUS" and "DOPPLER_INSTANTANEOUS" in keywords:
        return TagShift(
            shift_s,
            f"{interval} is taken to hold for {keyword} as for the Doppler, so its time tags are moved by "
            f"{shift_s:+g} s to the middle too. If it does not, give them a segment of their own",
        )
    if interval_s > MAX_INTEGRATION_S:
        return TagShift(shift_s, f"each value is taken as that at the middle of {interval}, and not as a mean over it")
    return TagShift(shift_s)


def _of_count_s(reference: str, interval_s: float) -> float:
    if reference not in _TO_MIDDLE or (reference != "MIDDLE" and interval_s <= 0):
        raise InputError("needs INTEGRATION_INTERVAL, and INTEGRATION_REF = START, MIDDLE or END")
    if interval_s > MAX_INTEGRATION_S:
        raise InputError(f"an INTEGRATION_INTERVAL over {MAX_INTEGRATION_S:g} s is too long to stand for an instant")
    return _TO_MIDDLE[reference] * interval_s
