"""One satellite's alarms, and the flags that they put on its products."""

from collections.abc import Iterable, Mapping

from tracker.astro.timescales import HOUR_S
from tracker.measurements.observation import Observation
from tracker.monitoring.alarms import AlarmBoard, Change, Condition
from tracker.tracking import refresh, seeding

_INCIDENT_S = 6 * HOUR_S
"""An alarm about something that happened once stays up for this long."""
_PASSING_EPOCHS = 2
"""The covariance widens for a moment at each suspect epoch, which is no cause for alarm."""
_FLAGGED = (
    "stale_tables",
    "foreign_data",
    "observability",
    "ambiguous_event",
    "batch_failed",
    "model_misfit",
    "rejection_rate",
    "uncertainty",
)


class TrackAlarms:
    """Collects changes of alarms in `changes`, until the track publishes them."""

    def __init__(self, active: Iterable[Condition] = (), incidents: Mapping[str, float] | None = None) -> None:
        self.board = AlarmBoard(active)
        self.incidents = dict(incidents or {})
        """When each last happened."""
        self.changes: list[Change] = [(condition, True) for condition in self.board.active.values()]
        self._high_epochs_s: set[float] = set()

    @property
    def flags(self) -> tuple[str, ...]:
        if not self.board.active:
            return ()
        return tuple(
            sorted({each.name for each in self.board.active.values() if each.flagged or each.name in _FLAGGED})
        )

    def set(self, name: str, conditions: Iterable[Condition]) -> None:
        self.changes += self.board.update({name}, conditions)

    def clear(self) -> None:
        self.changes += self.board.update({name for name, _ in self.board.active}, ())

    def incident(self, now_s: float, condition: Condition) -> None:
        self.incidents[condition.name] = now_s
        self.changes += self.board.update((), [condition])

    def restarted(self, now_s: float, reason: str, *, lost: bool = False) -> None:
        """A track that follows one that was lost may be of another satellite, so it is flagged."""
        message = f"Tracking starts afresh, because {reason}. Distrust the last products, and check the observations."
        self.incident(now_s, Condition("track_restarted", "critical", message, flagged=lost))

    def leapt(self, now_s: float, observation: Observation, time: str) -> None:
        message = (
            f"An observation on {observation.link.name} is tagged {time}, far ahead of the rest, and is set aside until"
            " then. Check the clock of its producer."
        )
        self.incident(now_s, Condition("time_leap", "warning", message))

    def too_late(self, now_s: float, observation: Observation, time: str) -> None:
        message = (
            f"An observation on {observation.link.name} is from {time}, before the window, and was not used."
            " Check its time tag; `kods fit` can use old data."
        )
        self.incident(now_s, Condition("late_data", "warning", message))

    def plan_too_old(self, now_s: float, burn_id: str) -> None:
        message = f"Burn {burn_id} is planned for a time before the window, and has no effect. Check its start."
        self.incident(now_s, Condition("late_plan", "warning", message, subject=burn_id))

    def refreshed(self, now_s: float, outcome: refresh.Outcome, disagreement_sigmas: float) -> None:
        if (solved := outcome.solved) is None:
            self.set("batch_failed", [Condition("batch_failed", "critical", f"No ephemeris was made. {outcome.fault}")])
            return
        ended = [name for name, time_s in self.incidents.items() if now_s - time_s > _INCIDENT_S]
        self.incidents = {name: time_s for name, time_s in self.incidents.items() if name not in ended}
        self.changes += self.board.update({*refresh.ALARMS, "batch_failed", *ended}, solved.conditions)
        if solved.refuted_guess:
            self.incident(now_s, Condition("first_guess", "warning", seeding.REFUTED))
        if disagreement_sigmas:
            message = (
                f"The filter and the batch were {disagreement_sigmas:.0f} sigma apart, and the filter was restarted"
                " from the batch. Check the residuals for a slow fault or a weak thrust."
            )
            self.incident(now_s, Condition("disagreement", "warning", message))

    def check_tables(self, staleness: str | None) -> None:
        if bool(staleness) != (("stale_tables", None) in self.board.active):
            message = (
                f"Inertial positions may be metres off, since {staleness}. Supply fresh IERS files under [tables]."
            )
            self.set("stale_tables", [Condition("stale_tables", "warning", message)] if staleness else [])

    def check_uncertainty(self, time_s: float, sigma_m: float, limit_m: float) -> None:
        active = ("uncertainty", None) in self.board.active
        if sigma_m <= limit_m * (0.7 if active else 1.0):
            self._high_epochs_s.clear()
        elif len(self._high_epochs_s) <= _PASSING_EPOCHS:
            self._high_epochs_s.add(time_s)
        if (high := len(self._high_epochs_s) > (0 if active else _PASSING_EPOCHS)) != active:
            message = (
                f"The position's sigma reached {sigma_m:.0f} m, over the limit of {limit_m:g} m. Check for silent"
                " links, a recent burn, and loose bias priors."
            )
            self.set("uncertainty", [Condition("uncertainty", "warning", message)] if high else [])
