"""When a track refreshes its batch, and what it then does with its filter. Pure functions decide both.

Each refresh sets the phase: AMBIGUOUS if several hypotheses are plausible, else WATCHING if an event is open to
revision, else NOMINAL. `Track` also restarts by itself after an exception, or a gap that no orbit is carried across.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from tracker.astro.timescales import HOUR_S

_MOST_EXTRA_REFRESHES, _EXTRA_REFRESHES_PER_S = 80.0, 6 / HOUR_S
"""Extra refreshes come from an allowance, which is enough for two events in a row and is earned back slowly."""
_EXTRA_SPACING = 0.15
"""They come this share of an event's age apart."""
_MOST_FAILED_REFRESHES = 3
_DISAGREEMENT_SIGMAS = 5.0
_NONLINEAR_M = 1000.0
"""With a larger sigma the filter's one linearisation cannot be trusted."""

LOST = "most observations were rejected, as if of another satellite, and no burn or station fault accounts for them"


class Phase(Enum):
    NOMINAL = auto()
    """Refreshes keep to the schedule, unless the filter's innovations fail their test."""
    WATCHING = auto()
    """A recent event is open to revision, and gets extra refreshes."""
    AMBIGUOUS = auto()
    """As WATCHING, and more than one hypothesis is plausible. The products are flagged."""


class Trigger(Enum):
    SCHEDULE = auto()
    REQUEST = auto()
    EVENT = auto()


class Action(Enum):
    KEEP_FILTER = auto()
    RESET_FILTER = auto()
    """From the batch's estimate."""
    RESTART_TRACK = auto()


@dataclass(frozen=True, slots=True)
class Status:
    """All that the decisions remember."""

    scheduled_s: float
    """When the last scheduled refresh began."""
    refreshed_s: float
    phase: Phase = Phase.NOMINAL
    event_s: float | None = None
    """When the event that is being watched began."""
    requested: bool = False
    extra_refreshes: float = _MOST_EXTRA_REFRESHES
    failed_refreshes: int = 0
    thrust_noise_m2_s3: float = 0.0
    """The process noise that covers a burn which may still be going on."""
    mirror_m: float = 0.0
    """How far away a second orbit is that fits as well, if one does. The filter can follow only one."""
    curved: bool = False
    """The orbit is so poorly known that the filter's gate would pass a burn. The batch judges for itself."""


@dataclass(frozen=True, slots=True)
class FilterReport:
    """How the filter stood when a refresh began."""

    time_s: float
    position_sigma_m: float = 0.0
    innovations_failed: bool = False
    missed_epochs: bool = False
    """Some came too late for it. The batch has them."""
    search_wanted: bool = False
    """Its innovations have come near to failing their test."""
    has_news: bool = True
    """It has taken observations since the last refresh."""


@dataclass(frozen=True, slots=True)
class BatchReport:
    """What a refresh found, if its batch converged."""

    event_s: float | None = None
    """The start of an event that is open to revision."""
    ambiguous: bool = False
    knows_more: bool = False
    """It has an open event, has found or dropped one, or has set the first guess aside. The filter knows of none."""
    errors_changed: bool = False
    rejects_newest: bool = False
    thrust_noise_m2_s3: float = 0.0
    settling: bool = False
    """It has seen so few epochs that the filter cannot have known an outlier."""
    lost: bool = False
    mirror_m: float = 0.0
    curved: bool = False


@dataclass(frozen=True, slots=True)
class Decision:
    status: Status
    action: Action
    reason: str = ""
    """For RESTART_TRACK."""
    disagreement_sigmas: float = 0.0
    """How far apart the filter and the batch were, if that was too far and had no known cause."""
    keep_cusums: bool = False
    """For RESET_FILTER: the test for a trend in the innovations goes on."""
    keep_widening: bool = False
    """For RESET_FILTER: the published covariance stays widened."""


def after_epoch(
    status: Status, now_s: float, interval_s: float, failing_from_s: float | None, has_news: bool
) -> Trigger | None:
    """Why a refresh is due, if one is. `failing_from_s` is since when the innovations have failed their test."""
    if now_s - status.scheduled_s >= interval_s:
        return Trigger.SCHEDULE
    if status.requested:
        return Trigger.REQUEST
    # A new failure during a long watch is looked into at once.
    since_s = max((time_s for time_s in (status.event_s, failing_from_s) if time_s is not None), default=None)
    if since_s is None or not has_news or _extra_refreshes(status, now_s) < 1:
        return None
    return Trigger.EVENT if now_s - status.refreshed_s > _EXTRA_SPACING * (now_s - since_s) else None


def searches(status: Status, filtered: FilterReport) -> bool:
    """Any event worth finding shows in the filter's innovations, so the search is spared while they are small."""
    return filtered.search_wanted or filtered.missed_epochs or status.phase is not Phase.NOMINAL


def learns(trigger: Trigger) -> bool:
    """What is learnt of the errors depends on when, and must not on when a restart or a command asked to refresh."""
    return trigger is not Trigger.REQUEST


def on_refresh(status: Status, trigger: Trigger, now_s: float) -> Status:
    """As a refresh begins."""
    return replace(
        status,
        scheduled_s=now_s if trigger is Trigger.SCHEDULE else status.scheduled_s,
        refreshed_s=now_s,
        requested=False,
        extra_refreshes=_extra_refreshes(status, now_s) - (trigger is Trigger.EVENT),
    )


def after_refresh(status: Status, filtered: FilterReport, batch: BatchReport | None, apart_sigmas: float) -> Decision:
    """`apart_sigmas` is the Mahalanobis distance between the two estimators' orbits."""
    if batch is None:
        status = replace(status, failed_refreshes=status.failed_refreshes + filtered.has_news)
        if status.failed_refreshes < _MOST_FAILED_REFRESHES:
            return Decision(status, Action.KEEP_FILTER)
        return Decision(status, Action.RESTART_TRACK, f"{_MOST_FAILED_REFRESHES} refreshes in a row failed")
    if batch.lost:
        return Decision(status, Action.RESTART_TRACK, LOST)
    explained = _filter_has_cause_to_differ(status, filtered, batch)
    disagreement_sigmas = apart_sigmas if apart_sigmas > _DISAGREEMENT_SIGMAS and not explained else 0.0
    status = replace(status, failed_refreshes=0, mirror_m=batch.mirror_m, curved=batch.curved)
    status = _watching(status, filtered.time_s, batch)
    if not (explained or disagreement_sigmas or batch.errors_changed or filtered.innovations_failed):
        return Decision(status, Action.KEEP_FILTER)
    return Decision(
        replace(status, thrust_noise_m2_s3=batch.thrust_noise_m2_s3),
        Action.RESET_FILTER,
        disagreement_sigmas=disagreement_sigmas,
        # A trend is forgotten once the batch has accounted for it.
        keep_cusums=batch.rejects_newest or not (batch.knows_more or filtered.innovations_failed),
        # The newest observations are still not explained.
        keep_widening=batch.rejects_newest or batch.ambiguous,
    )


def _filter_has_cause_to_differ(status: Status, filtered: FilterReport, batch: BatchReport) -> bool:
    return (
        batch.knows_more
        or status.phase is Phase.AMBIGUOUS
        or status.thrust_noise_m2_s3 > 0
        or max(status.mirror_m, batch.mirror_m) > 0
        or filtered.missed_epochs
        or filtered.position_sigma_m > _NONLINEAR_M
        or (filtered.innovations_failed and batch.settling)
    )


def _watching(status: Status, now_s: float, batch: BatchReport) -> Status:
    if batch.event_s is None and not batch.ambiguous:
        return replace(status, phase=Phase.NOMINAL, event_s=None)
    # Trouble that has no time of its own dates from when it was first seen.
    event_s = next(time_s for time_s in (batch.event_s, status.event_s, now_s) if time_s is not None)
    return replace(status, phase=Phase.AMBIGUOUS if batch.ambiguous else Phase.WATCHING, event_s=event_s)


def _extra_refreshes(status: Status, now_s: float) -> float:
    earned = (now_s - status.refreshed_s) * _EXTRA_REFRESHES_PER_S
    return min(status.extra_refreshes + earned, _MOST_EXTRA_REFRESHES)
