"""Settings of the estimators and their alarms."""

from typing import Annotated

from msgspec import Meta

from tracker.config.base import NonNegative, PathSetting, Positive, Table


class Estimation(Table, frozen=True):
    """The batch's window, and which observations enter it."""

    window_hours: Annotated[float, Meta(ge=1, le=336)] = 48.0
    refresh_minutes: Annotated[float, Meta(ge=0.01, le=1440)] = 60.0
    min_elevation_deg: Annotated[float, Meta(ge=-90, lt=90)] = 5.0
    learn_errors: bool = True


class BiasPriors(Table, frozen=True):
    """The prior sigma of each link's bias (0: not estimated), and how far it wanders in a day."""

    delay_sigma_s: Annotated[float, Meta(ge=0, le=1e-3)] = 1e-8
    range_sigma_m: Annotated[float, Meta(ge=0, le=1e6)] = 10.0
    range_rate_sigma_m_s: Annotated[float, Meta(ge=0, le=100)] = 0.001
    angle_sigma_deg: Annotated[float, Meta(ge=0, le=5)] = 0.02
    delay_drift_s_per_sqrt_day: Annotated[float, Meta(ge=0, le=1e-3)] = 3e-11
    range_drift_m_per_sqrt_day: Annotated[float, Meta(ge=0, le=1e6)] = 0.02
    range_rate_drift_m_s_per_sqrt_day: Annotated[float, Meta(ge=0, le=100)] = 1e-6
    angle_drift_deg_per_sqrt_day: Annotated[float, Meta(ge=0, le=5)] = 1e-5
    delay_rate_sigma_s_s: Annotated[float, Meta(ge=0, le=1e-6)] = 3e-12
    delay_rate_drift_s_s_per_sqrt_day: Annotated[float, Meta(ge=0, le=1e-6)] = 3e-15
    clock_sigma_s: Annotated[float, Meta(ge=0, le=1e-3)] = 0.0
    """Of each station's clock, which is the same for every satellite. A link's bias is then its own share."""
    ranging_sigma_m: Annotated[float, Meta(ge=0, le=1e6)] = 0.0
    """Likewise of each station's ranging equipment."""


class Corrections(Table, frozen=True):
    """Effects to model. Turn one off if the observations already have it removed."""

    troposphere: bool = True
    solid_tides: bool = True
    ionex: PathSetting | None = None
    """A map of the ionosphere's electron content, or a folder of them."""


class AlarmLimits(Table, frozen=True):
    """The limits that depend on how a satellite is operated."""

    position_sigma_m: Positive = 1000.0
    box_warning_hours: Annotated[float, Meta(ge=0, le=336)] = 72.0
    approach_m: NonNegative = 2000.0


class Tables(Table, frozen=True):
    """IERS files to use in place of the installed ones."""

    earth_orientation: PathSetting | None = None
    leap_seconds: PathSetting | None = None
