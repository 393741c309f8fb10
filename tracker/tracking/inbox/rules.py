"""What is done with observations that are far ahead of the track, or too far behind it for the window.

The orbit decides where it can. Where it cannot, the longer stream is believed, and then the later one. A wrong choice
costs little: the observations stay in the store, and the track goes back when more arrive.
"""

from dataclasses import dataclass
from enum import Enum, auto

from tracker.astro.timescales import DAY_NS
from tracker.tracking.inbox.dating import Dating, Verdict

LONGEST_HOLD_NS = DAY_NS // 2
"""Tags that stay wrong for this long are followed, since it may be the earlier ones that were wrong."""


class Ruling(Enum):
    TAKE = auto()
    WAIT = auto()
    SET_ASIDE = auto()
    """Out of the track for good, which frees their tags for the true observations."""


@dataclass(frozen=True, slots=True)
class Block:
    """Epochs in a row, apart from the track."""

    span_ns: int
    outlasts_track: bool
    """It has most of the track's links, and covers more time."""
    passed: bool
    """Observations from another time have come since."""


def at_leap(block: Block, verdict: Verdict, *, stream_followed: bool, is_full: bool) -> Ruling:
    """`stream_followed`: enough has come from beyond the gap since the track's newest epoch did.

    `is_full`: the block has several epochs, and most of the track's links.
    """
    if block.outlasts_track:
        return Ruling.TAKE
    if verdict is Verdict.MISDATED:
        return Ruling.SET_ASIDE if block.passed else Ruling.TAKE if block.span_ns >= LONGEST_HOLD_NS else Ruling.WAIT
    return Ruling.TAKE if stream_followed or (verdict is Verdict.CREDIBLE and is_full) else Ruling.WAIT


def when_late(block: Block, dating: Dating, *, adjoins: bool) -> Ruling:
    """TAKE rewinds the track. `adjoins`: the block is within the track or next to it, and is outvoted if it is wrong.

    Across a gap nothing would outvote it, and a burn would be found to explain whatever it says.
    """
    if block.outlasts_track:
        return Ruling.TAKE
    if dating.verdict is Verdict.MISDATED:
        return Ruling.SET_ASIDE if block.passed else Ruling.WAIT
    return Ruling.TAKE if adjoins or (dating.verdict is Verdict.CREDIBLE and not dating.needs_burn) else Ruling.WAIT
