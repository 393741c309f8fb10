"""The corrections to stations' positions and time tags, as text."""

import numpy as np
from msgspec import UnsetType

from tracker.arrays import Floats
from tracker.messages import StationCorrections, StationPosition, TimeTagOffset
from tracker.views.text.table import text_table

_AXES = "east", "north", "up"


def survey_sections(corrections: StationCorrections | UnsetType) -> list[list[str]]:
    if isinstance(corrections, UnsetType):
        return []
    return [*map(_position, corrections.positions), *map(_time_tag, corrections.time_tags)]


def _position(found: StationPosition) -> list[str]:
    shift_m, covariance = np.array(found.correction_enu_m), np.array(found.covariance_enu_m2)
    # The sigmas on the local axes mix a direction that is well seen with one that is not, so both sets are given.
    principal = [axis * np.sign(axis[np.abs(axis).argmax()]) for axis in np.linalg.eigh(covariance)[1].T]
    told = len(principal) - len(found.unobservable_enu)
    rows = [
        [name, f"{axis @ shift_m:+z.2f}" if shown else "cannot tell", f"{np.sqrt(axis @ covariance @ axis):.2f}"]
        for name, axis, shown in (
            *((name, axis, told > 0) for name, axis in zip(_AXES, np.eye(3), strict=True)),
            *((f"along {_direction(axis)}", axis, k < told) for k, axis in enumerate(principal) if told),
        )
    ]
    lines = text_table((f"Position of {found.station}", "correction (m)", "sigma (m)"), rows)
    if not told:
        return [*lines, f"The observations cannot tell where {found.station} is. Keep its configured place."]
    if found.unobservable_enu:
        lines.append(
            "What the observations cannot tell, the biases or the orbit absorb. It stays nearly as configured."
        )
    if not found.significant:
        least_m = 3 * np.sqrt(np.linalg.eigvalsh(covariance)[told - 1])
        hidden = ", or any that the observations cannot tell," * bool(found.unobservable_enu)
        return [
            *lines,
            f"The configured place is within three sigma of this. An error of under {least_m:,.0f} m{hidden} may not"
            " show, and can still spoil a calibration.",
        ]
    return [
        *lines,
        f"The configured place does not fit. Under [stations.{found.station}], put:",
        f"latitude_deg = {found.latitude_deg:.7f}",
        f"longitude_deg = {found.longitude_deg:.7f}",
        f"height_m = {found.height_m:.2f}",
    ]


def _direction(axis_enu: Floats) -> str:
    return " ".join(f"{share:+z.2f} {name}" for share, name in zip(axis_enu, _AXES, strict=True))


def _time_tag(found: TimeTagOffset) -> list[str]:
    heading = f"Time tags of the links of {found.station}:"
    if found.unobservable:
        return [
            f"{heading} the observations cannot tell (sigma {found.sigma_s:.3g} s).",
            "A late tag shows only as fast as the values change, and best against a link without this station.",
        ]
    return [
        f"{heading} {abs(found.late_s):.6g} s {'late' if found.late_s > 0 else 'early'}, sigma {found.sigma_s:.3g} s.",
        f"Add {-found.late_s:+.6g} s to them, and check that station's clock, time scale and leap seconds."
        if found.significant
        else "That is within three sigma of none. Keep them.",
    ]
