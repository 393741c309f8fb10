"""Writing an ephemeris as a CCSDS Orbit Ephemeris Message (502.0-B-2), in KVN."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from tracker.config.root import Config
from tracker.formats.ccsds.opm_writer import Heading, frame_keyword, object_lines, product_comments
from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.formats.pending_burns import burn_comments
from tracker.formats.record_text import record_comments
from tracker.messages import Ephemeris, Matrix, Segment
from tracker.messages.segments import label, whole_segments


def oem_text(ephemeris: Ephemeris, config: Config | None = None) -> str:
    """States and covariances, in kilometres and seconds. The header's comments list the burns.

    A new segment begins wherever the thrust changes, so that no reader interpolates across it (5.2.4.6).
    """
    heading, epochs = Heading.of(ephemeris.satellite, config), [label(time) for time in ephemeris.covariance_times]
    comments = [*product_comments(ephemeris), *record_comments(ephemeris), *burn_comments(ephemeris)]
    comments += ["A caution is a reason to doubt this orbit; ask the originator before relying on it"] * bool(
        ephemeris.flags
    )
    lines, metadata = header_lines("OEM", comments, heading.originator), object_lines(heading, ephemeris.frame)
    for segment in whole_segments(ephemeris):
        own = slice(bisect_left(epochs, label(segment.times[0])), bisect_right(epochs, label(segment.times[-1])))
        lines += _state_lines(segment, metadata)
        lines += _covariance_lines(ephemeris.covariance_times[own], ephemeris.covariances[own], ephemeris.frame)
    return "\n".join(lines) + "\n"


def _state_lines(segment: Segment, metadata: list[str]) -> Iterator[str]:
    times = [epoch_text(time) for time in segment.times]
    yield from ("", "META_START", *metadata, f"START_TIME = {times[0]}", f"STOP_TIME = {times[-1]}")
    yield from ("INTERPOLATION = HERMITE", f"INTERPOLATION_DEGREE = {min(5, 2 * len(times) - 1)}", "META_STOP", "")
    for time, position_m, velocity_m_s in zip(times, segment.positions_m, segment.velocities_m_s, strict=True):
        yield " ".join([time, *(f"{x / 1000:.7f}" for x in position_m), *(f"{v / 1000:.11f}" for v in velocity_m_s)])


def _covariance_lines(times: list[str], covariances: list[Matrix], frame: str) -> Iterator[str]:
    if not times:
        return
    yield from ("", "COVARIANCE_START")
    for time, covariance in zip(times, covariances, strict=True):
        yield from (f"EPOCH = {epoch_text(time)}", f"COV_REF_FRAME = {frame_keyword(frame)}")
        yield from (" ".join(f"{entry / 1e6:.15e}" for entry in row[: k + 1]) for k, row in enumerate(covariance))
    yield "COVARIANCE_STOP"
