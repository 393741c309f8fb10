"""One satellite's alarms, and the flags that they put on its products."""

from collections.abc import Iterable, Mapping, Sequence

from tracker.astro.timescales import DAY_S, HOUR_S, LeapSeconds, seconds
from tracker.measurements.observation import Observation
from tracker.messages import Alarm
from tracker.monitoring.alarms import AlarmBoard, Change, Condition
from tracker.tracking.batch import refresh
from tracker.tracking.inbox.dating import Dating, Verdict
from tracker.tracking.inbox.epochs import delivery_of
from tracker.tracking.start import seeding

_INCIDENT_S = 6 * HOUR_S
"""An alarm about something that happened once stays up for this long."""
_LASTING_S = {"time_leap": DAY_S}
"""Or for longer, if it leaves something to be done."""
_PASSING_EPOCHS = 2
"""The covariance widens for a moment at each suspect epoch, which is no cause for alarm."""
_FLAGGED = (
    "stale_tables",
    "internal_error",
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

    def __init__(
        self,
        active: Iterable[Condition] = (),
        incidents: Mapping[str, float] | None = None,
        reported_delivery: int = -1,
    ) -> None:
        self.board = AlarmBoard(active)
        self.incidents = dict(incidents or {})
        """When each last happened."""
        self.changes: list[Change] = [(condition, True) for condition in self.board.active.values()]
        self.reported_delivery = reported_delivery
        self._late_s = 0.0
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

    def inherit(self, published: Iterable[Alarm], now_s: float, leaps: LeapSeconds) -> None:
        """Keep up alarms that another run raised, until a refresh decides them or their time is over."""
        for alarm in published:
            about = alarm.station, alarm.link, alarm.subject
            condition = Condition(alarm.name, alarm.severity, alarm.message, *about, event_id=1)
            self.board.active.setdefault(condition.key, condition)
            self.incidents.setdefault(alarm.name, min(seconds(leaps.parse(alarm.time)), now_s))

    def restarted(self, now_s: float, reason: str, *, lost: bool = False) -> None:
        """A track that follows one that was lost may be of another satellite, so it is flagged."""
        message = f"Tracking starts afresh, because {reason}. Distrust the last products, and check the observations."
        self.incident(now_s, Condition("track_restarted", "critical", message, flagged=lost))

    def crashed(self, now_s: float, error: str) -> None:
        message = (
            f"The tracker met a bug of its own ({error}), and tracking starts afresh. The observations are not at"
            " fault. Please report it, with the traceback from the log."
        )
        self.incident(now_s, Condition("internal_error", "critical", message))

    def went_back(self, now_s: float, time: str, last_time: str) -> None:
        message = (
            f"The products after {time}, up to {last_time}, are withdrawn: their observations were retracted or"
            " misdated. Discard them. The products' time goes back."
        )
        self.incident(now_s, Condition("products_withdrawn", "critical", message))

    def misplaced(
        self, now_s: float, observations: Sequence[Observation], dating: Dating, leaps: LeapSeconds, *, is_final: bool
    ) -> None:
        """They are in order of time. The alarm is sent again as more is known of them."""
        is_misdated, delivery = dating.verdict is Verdict.MISDATED, delivery_of(observations)
        if not is_misdated and delivery <= self.reported_delivery:
            return
        self.reported_delivery = max(self.reported_delivery, delivery)
        links = ", ".join(sorted({each.link.name for each in observations}))
        first, last = (leaps.format(each.time_ns) for each in (observations[0], observations[-1]))
        offset = f"{_span(abs(dating.late_s))} too {'late' if dating.late_s > 0 else 'early'}"
        found = f"fit the orbit only if those tags are {offset}" if is_misdated else "are far ahead of the rest"
        message = (
            f"Observations on {links}, tagged {first if first == last else f'{first} to {last}'}, {found}. They are set"
            " aside. Check the clock of their producer, and send them again with the right tags."
        )
        if is_misdated and abs(dating.late_s - self._late_s) > HOUR_S:  # another mistake, so it is news
            self.board.active.pop(("time_leap", None), None)
            self._late_s = dating.late_s
        self.incident(now_s, Condition("time_leap", "warning", message, event_id=1 + is_misdated + is_final))

    def too_late(self, now_s: float, observation: Observation, leaps: LeapSeconds) -> None:
        message = (
            f"An observation on {observation.link.name} is from {leaps.format(observation.time_ns)}, and was not used:"
            " it is older than what the store keeps, or nothing shows its tag to be right. Check that tag."
        )
        self.incident(now_s, Condition("late_data", "warning", message))

    def plan_too_old(self, now_s: float, burn_id: str) -> None:
        message = (
            f"Burn {burn_id} is planned for a time before the stored observations, and has no effect. Check its start."
        )
        self.incident(now_s, Condition("late_plan", "warning", message, subject=burn_id))

    def refreshed(self, now_s: float, outcome: refresh.Outcome, disagreement_sigmas: float) -> None:
        if (solved := outcome.solved) is None:
            self.set("batch_failed", [Condition("batch_failed", "critical", f"No ephemeris was made. {outcome.fault}")])
            return
        ended = [name for name, time_s in self.incidents.items() if now_s - time_s > _LASTING_S.get(name, _INCIDENT_S)]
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

    def check_uncertainty(self, time_s: float, sigma_m: float, limit_m: float, *, at_once: bool = False) -> None:
        active = ("uncertainty", None) in self.board.active
        if sigma_m <= limit_m * (0.7 if active else 1.0):
            self._high_epochs_s.clear()
        elif len(self._high_epochs_s) <= _PASSING_EPOCHS:
            self._high_epochs_s.add(time_s)
        if (high := len(self._high_epochs_s) > (0 if active or at_once else _PASSING_EPOCHS)) != active:
            message = (
                f"The position's sigma reached {sigma_m:.0f} m, over the limit of {limit_m:g} m. Check for silent"
                " links, a recent burn, and loose bias priors."
            )
            self.set("uncertainty", [Condition("uncertainty", "warning", message)] if high else [])


def _span(span_s: float) -> str:
    """Such as `365 d` or `8 h 5 min`. The fit is good to some seconds, which only a short span shows."""
    days, rest_s = divmod(round(span_s) if span_s < 600 else 60 * round(span_s / 60), 86400)
    parts = (days, "d"), (rest_s // 3600, "h"), (rest_s // 60 % 60, "min"), (rest_s % 60, "s")
    return " ".join(f"{count} {unit}" for count, unit in parts if count)
