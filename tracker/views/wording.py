"""Numbers and times as every view writes them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

from tracker.formats.pending_burns import rtn
from tracker.measurements.observation_types import ALL_TYPES
from tracker.messages import (
    NETWORK,
    SERVICE,
    Alarm,
    CalibrationSource,
    Maneuver,
    Observability,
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


def second(time: str) -> str:
    return time[: len("2000-01-01T00:00:00")].replace("T", " ")


def in_link_unit(kind: ObservationType, value: float) -> str:
    unit, scale = ALL_TYPES[kind].unit.shown, ALL_TYPES[kind].unit.to_shown
    return f"{value * scale:z,.2f} {unit}"


def clock_offset(clock: StationClock) -> str:
    return f"{clock.offset_s * 1e9:+z,.1f} ± {max(clock.sigma_s * 1e9, 0.1):,.1f} ns"


def source_name(source: CalibrationSource) -> str:
    return "direct measurements" if source.name == NETWORK else source.name


def source_status(source: CalibrationSource) -> str:
    return source.status.replace("in_", "in ")


def source_line(source: CalibrationSource) -> str:
    return f"{source_name(source)} ({source_status(source)})"


def owner(alarm: Alarm) -> str:
    return {SERVICE: "The daemon", NETWORK: "The network"}.get(alarm.satellite, alarm.satellite)


def alarm_title(alarm: Alarm) -> str:
    about = alarm.station or alarm.link or alarm.subject
    return f"{alarm.name} ({about})" if about else alarm.name


def handling(alarm: Alarm) -> str:
    """What an operator has done about it, if anything."""
    done = [f"acknowledged {minute(alarm.acknowledged_at)}"] if alarm.acknowledged_at else []
    done += [f"shelved until {minute(alarm.shelved_until)}"] if alarm.shelved_until else []
    return ", ".join(done) + (f": {alarm.note}" if done and alarm.note else "")


def in_words(name: str) -> str:
    return name.replace("along_track", "along-track").replace("_", " ")


def nearest_alarm(solution: Solution) -> Observability | None:
    """Of the orbit's six indices: the one with the least room above its alarm level, and the weakest among equals."""

    def room(each: Observability) -> tuple[float, float]:
        return 0.0 if each.alarm_log10_f2 is None else round(each.log10_f2 - each.alarm_log10_f2, 2), each.log10_f2

    return min(solution.observability[:6], key=room, default=None)


def log10_f2(value: float | None) -> str:
    return NOTHING if value is None else f"{value:z.1f}"


def alarm_level(index: Observability) -> str:
    """There is none in a track's first hours, nor in the product of an earlier release."""
    return "no alarm level" if index.alarm_log10_f2 is None else f"alarm below {log10_f2(index.alarm_log10_f2)}"


def is_below_level(index: Observability) -> bool:
    return index.alarm_log10_f2 is not None and index.log10_f2 < index.alarm_log10_f2


def box_margin(box: StationKeeping) -> str:
    """The least over the next day. The product of an earlier release has only the present one, and says so."""
    margin_deg, when = box.least_margin_deg, ""
    if margin_deg is None:
        margin_deg, when = min(box.longitude_margin_deg, box.latitude_margin_deg), " now"
    return f"{margin_deg:.4f}°{when}" if margin_deg >= 0 else f"{-margin_deg:.4f}° outside{when}"


def give_or_take(length_m: float, sigma_m: float) -> str:
    return f"{length(length_m)} ± {length(sigma_m)}"


def clock(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M}"


def some_of(names: Sequence[str], most: int = 3) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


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
