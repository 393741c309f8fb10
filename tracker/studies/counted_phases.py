"""The whole cycles of a data set's phase delays, as a track counts them. That takes its filter, epoch by epoch."""

from collections.abc import Sequence

from tracker.astro.sky import Sky
from tracker.config.root import Config
from tracker.errors import InputError
from tracker.estimation.events import Plan
from tracker.measurements.observation import Observation
from tracker.tracking.ambiguity.phases import Slips, is_phase
from tracker.tracking.rewind.history import LATEST_NS
from tracker.tracking.track import Track

_TOLERATED_SHARE = 0.05
"""Outliers are left out too, and a few are no news."""


def counted_phases(
    config: Config, sky: Sky, observations: Sequence[Observation], plans: Sequence[Plan]
) -> tuple[Sequence[Observation], Slips, list[str]]:
    """One satellite's observations with the phase delays whole or left out; their slips; and what to tell the user."""
    if not (phases := [each for each in observations if is_phase(each)]):
        return observations, {}, []
    log = _tracked(Track(config, phases[0].satellite, sky, plans), observations)
    whole = {each[:3]: each._replace(modulus=0.0) for each, _ in log}
    usable = [whole.get(each[:3], each) for each in observations if each[:3] in whole or not is_phase(each)]
    slips = {(each.link, each.time_ns): sigma for each, sigma in log if sigma}
    cautions = []
    for link in sorted({each.link for each in phases}):
        total, used = sum(each.link == link for each in phases), sorted(key[2] for key in whole if key[1] == link)
        if total - len(used) > _TOLERATED_SHARE * total:
            cautions.append(
                f"The cycles of {total - len(used)} of the {total} observations on {link.name} cannot be counted, so"
                " they are not used. Observe more often, add observations that have no modulus, or give a better"
                " first guess."
            )
        if times := [sky.leap_seconds.format(time_ns) for time_ns in used[1:] if (link, time_ns) in slips]:
            cautions.append(
                f"The count of cycles on {link.name} was lost {len(times)} time(s), and its bias estimated anew, last"
                f" at {times[-1]}."
            )
    if not usable:
        raise InputError(f"{phases[0].satellite}: {cautions[0]}")
    return usable, slips, cautions


def _tracked(track: Track, observations: Sequence[Observation]) -> list[tuple[Observation, float]]:
    log = track.phases.log = []
    track.add(observations)
    track.inbox.close()
    while not track.bugs:
        if track.inbox.needs_review:
            track.review(lambda: LATEST_NS)
        elif track.can_advance:
            track.advance()
        elif track.can_refresh:
            job = track.start_refresh()
            job.run()
            track.finish(job)
        else:
            return log
    raise track.bugs[0]
