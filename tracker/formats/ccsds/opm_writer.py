"""Writing one state as a CCSDS Orbit Parameter Message (502.0-B-2), in KVN."""

from tracker.formats.ccsds.syntax import epoch_text, header_lines
from tracker.formats.text import one_line
from tracker.messages import SatelliteProduct, Solution, State

AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def opm_text(product: Solution | State) -> str:
    """The state and its covariance, in kilometres and seconds."""
    epoch, frame = (product.epoch, product.frame) if isinstance(product, Solution) else (product.time, "GCRF")
    comments = product_comments(product)
    if isinstance(product, Solution) and not product.converged:
        comments.append("Caution: the fit did not converge")
    lines = [
        *header_lines("OPM", comments),
        "",
        *object_lines(product.satellite, frame),
        "",
        f"EPOCH = {epoch_text(epoch)}",
        *(f"{axis} = {x / 1000:.7f} [km]" for axis, x in zip(AXES[:3], product.position_m, strict=True)),
        *(f"{axis} = {v / 1000:.11f} [km/s]" for axis, v in zip(AXES[3:], product.velocity_m_s, strict=True)),
        "",
    ]
    for k, row in enumerate(product.covariance):
        lines += [f"C{AXES[k]}_{AXES[j]} = {row[j] / 1e6:.15e}" for j in range(k + 1)]
    return "\n".join(lines) + "\n"


def object_lines(satellite: str, frame: str) -> list[str]:
    """The metadata that an OPM and an OEM share. The standard wants ITRF with its realisation."""
    return [
        f"OBJECT_NAME = {one_line(satellite)}",
        "OBJECT_ID = UNKNOWN",
        "CENTER_NAME = EARTH",
        f"REF_FRAME = {'ITRF2020' if frame == 'ITRF' else one_line(frame)}",
        "TIME_SYSTEM = UTC",
    ]


def product_comments(product: SatelliteProduct) -> list[str]:
    """What the product says that the format has no keyword for."""
    return [f"From observations up to {product.time}", *(f"Caution: {one_line(flag, 200)}" for flag in product.flags)]
