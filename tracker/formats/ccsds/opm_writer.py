"""Writing one state as a CCSDS Orbit Parameter Message (502.0-B-2), in KVN."""

from typing import NamedTuple

from tracker.config.root import Config
from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.formats.text import ascii_text, one_line
from tracker.messages import SatelliteProduct, Solution, State

AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_LONGEST_NAME = 200


class Heading(NamedTuple):
    """How a message names its object and its sender."""

    object_name: str
    object_id: str | None = None
    originator: str | None = None

    @classmethod
    def of(cls, satellite: str, config: Config | None) -> "Heading":
        own = config.satellites.get(satellite) if config else None
        names = (own.object_name or satellite, own.object_id) if own else (satellite, None)
        return cls(*names, config.ephemeris.originator if config else None)


def opm_text(product: Solution | State, config: Config | None = None) -> str:
    """The state and its covariance, in kilometres and seconds."""
    epoch, frame = (product.epoch, product.frame) if isinstance(product, Solution) else (product.time, "GCRF")
    heading, comments = Heading.of(product.satellite, config), product_comments(product)
    if isinstance(product, Solution) and not product.converged:
        comments.append("Caution: the fit did not converge")
    lines = [
        *header_lines("OPM", comments, heading.originator),
        "",
        *object_lines(heading, frame),
        "",
        f"EPOCH = {epoch_text(epoch)}",
        *(f"{axis} = {x / 1000:.7f} [km]" for axis, x in zip(AXES[:3], product.position_m, strict=True)),
        *(f"{axis} = {v / 1000:.11f} [km/s]" for axis, v in zip(AXES[3:], product.velocity_m_s, strict=True)),
        "",
    ]
    for k, row in enumerate(product.covariance):
        lines += [f"C{AXES[k]}_{AXES[j]} = {row[j] / 1e6:.15e}" for j in range(k + 1)]
    return "\n".join(lines) + "\n"


def object_lines(heading: Heading, frame: str) -> list[str]:
    """The metadata that an OPM and an OEM share."""
    return [
        f"OBJECT_NAME = {ascii_text(one_line(heading.object_name, _LONGEST_NAME))}",
        f"OBJECT_ID = {heading.object_id or 'UNKNOWN'}",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {frame_keyword(frame)}",
        "TIME_SYSTEM = UTC",
    ]


def frame_keyword(frame: str) -> str:
    """The standard wants ITRF with its realisation."""
    return "ITRF2020" if frame == "ITRF" else one_line(frame)


def product_comments(product: SatelliteProduct) -> list[str]:
    """What the product says that the format has no keyword for."""
    return [f"From observations up to {product.time}", *(f"Caution: {one_line(flag, 200)}" for flag in product.flags)]
