"""Numbers and times as every view writes them."""

import math

from tracker.formats.pending_burns import rtn
from tracker.measurements.observation_types import ALL_TYPES
from tracker.messages import (
    NETWORK,
    Alarm,
    CalibrationSource,
    Maneuver,
    ObservationType,
    PendingBurn,
    Solution,
    State,
    StationClock,
    StationKeeping,
)

NOTHING = "-"


def position_sigma_m(product: State | Solution) -> float:
    """In three dimensions."""
    return math.sqrt(max(sum(product.covariance[k][k] for k in range(3)), 0.0))


def wrapped_deg(angle_deg: float) -> float:
    """From -180 up to 180."""
    return (angle_deg + 180) % 360 - 180


def longitude(longitude_deg: float, digits: int = 4) -> str:
    east_deg = wrapped_deg(round(longitude_deg, digits))
    return f"{abs(east_deg):.{digits}f}°{'' if east_deg in (0, -180) else 'E' if east_deg > 0 else 'W'}"


def latitude(latitude_deg: float, digits: int = 4) -> str:
    north_deg = round(latitude_deg, digits)
    return f"{abs(north_deg):.{digits}f}°{'' if north_deg == 0 else 'N' if north_deg > 0 else 'S'}"


def length(length_m: float) -> str:
    return f"{length_m / 1000:,.1f} km" if length_m >= 999.5 else f"{length_m:.{0 if length_m >= 100 else 1}f} m"


def duration(span_s: float) -> str:
    for unit, unit_s in (("d", 86400), ("h", 3600), ("min", 60)):
        if abs(span_s) >= 2 * unit_s:
            return f"{span_s / unit_s:.1f}".removesuffix(".0") + f" {unit}"
    return f"{span_s:z.0f} s"


def minute(time: str) -> str:
    """A product's time, cut to the minute."""
    return time[: len("2000-01-01T00:00")].replace("T", " ")


def in_link_unit(kind: ObservationType, value: float) -> str:
    unit, scale = ALL_TYPES[kind].unit.shown, ALL_TYPES[kind].unit.to_shown
    return f"{value * scale:z,.2f} {unit}"


def clock_offset(clock: StationClock) -> str:
    return f"{clock.offset_s * 1e9:+z,.1f} ± {max(clock.sigma_s * 1e9, 0.1):,.1f} ns"


def source_name(source: CalibrationSource) -> str:
    return "direct measurements" if source.name == NETWORK else source.name


def source_line(source: CalibrationSource) -> str:
    return f"{source_name(source)} ({source.status.replace('in_', 'in ')})"


def alarm_title(alarm: Alarm) -> str:
    about = alarm.station or alarm.link or alarm.subject
    return f"{alarm.name} ({about})" if about else alarm.name


def box_margin(box: StationKeeping) -> str:
    margin_deg = min(box.longitude_margin_deg, box.latitude_margin_deg)
    return f"{margin_deg:.4f}°" if margin_deg >= 0 else f"{-margin_deg:.4f}° outside"


def is_outside(box: StationKeeping) -> bool:
    return min(box.longitude_margin_deg, box.latitude_margin_deg) < 0


def box_exit(box: StationKeeping) -> str:
    if is_outside(box):
        return "outside now"
    return f"{minute(box.exit_time)} {box.exit_side}" if box.exit_time else "none in 14 d"


def delta_v(maneuver: Maneuver | PendingBurn) -> list[str]:
    """Radial, along-track and normal, in m/s. No sigma reads as zero."""
    pairs = zip(maneuver.delta_v_rtn_m_s, maneuver.delta_v_sigma_rtn_m_s, strict=True)
    return [f"{value:+z.4f} ± {max(sigma, 1e-4):.4f}" for value, sigma in pairs]


def maneuver_line(maneuver: Maneuver) -> str:
    parts = rtn(maneuver.delta_v_rtn_m_s)
    sigma_m_s = max(*maneuver.delta_v_sigma_rtn_m_s, 1e-4)
    return f"{minute(maneuver.start)} {maneuver.status.replace('_', ' ')}: {parts} ±{sigma_m_s:.4f} m/s"
