"""What one satellite's batch has to say of the sources that calibrate it."""

from collections.abc import Collection, Iterator, Sequence

from tracker.error_model.shared import ORBIT
from tracker.estimation.model import Model
from tracker.messages import NETWORK
from tracker.monitoring.alarms import Condition, Key

ALARMS = "calibration_lapsed", "calibrator_misfit"
_MISFIT_SIGMAS, _LEAST_MISFIT_M = 5.0, 5.0


def check(model: Model, lapses: Sequence[Condition], active: Collection[Key]) -> list[Condition]:
    """`lapses` are the network's alarms about its sources."""
    sources = {link.calibrator or NETWORK for link in model.links if link.calibrates}
    lapsed = [
        Condition(
            "calibration_lapsed",
            "warning",
            each.message,
            subject=each.subject,
            part_of=f"alarm/{NETWORK}/{each.name}/{each.subject}/",
        )
        for each in lapses
        if each.flagged and each.subject in sources
    ]
    return [*lapsed, *_misfits(model, sources - {NETWORK, *(each.subject for each in lapsed)}, active)]


def or_the_calibration(model: Model) -> str:
    """What an alarm that blames the set-up must add."""
    return any(link.calibrates for link in model.links) * (
        " Or the calibration is wrong: check each calibrator's file, its time system and position_sigma_m, and the sign"
        " of any measurements of the clocks."
    )


def _misfits(model: Model, calibrators: Collection[str], active: Collection[Key]) -> Iterator[Condition]:
    """A slow departure looks to the network like its clocks. This satellite has the same clocks, and can tell."""
    for name in sorted(calibrators):
        stated_m = model.config.calibrators[name].reference.position_sigma_m
        learnt_m = max(term.size for term in model.all_terms if term.owner.startswith(f"{ORBIT} {name} "))
        if learnt_m > max(_MISFIT_SIGMAS * stated_m, _LEAST_MISFIT_M) / (
            2 if ("calibrator_misfit", name) in active else 1
        ):
            message = (
                f"{name} seems to be at least {learnt_m:.0f} m from its known orbit, where position_sigma_m says"
                f" {stated_m:g} m. It is weighted to match. Check whether it has maneuvered, and its file's frame and"
                " time system."
            )
            yield Condition("calibrator_misfit", "warning", message, subject=name)
