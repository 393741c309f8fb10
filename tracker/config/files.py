"""Settings for what observation files leave unsaid."""

from typing import Literal

from msgspec import field

from tracker.config.base import Name, Positive, Table


class Files(Table, frozen=True):
    """Conventions and sigmas for TDM and CSV files."""

    tdm_round_trip: Literal["full", "half"] | None = None
    """What a TDM's RANGE holds. The standard leaves that to agreement, so there is no default."""
    tdm_doppler_round_trip: Literal["full", "half"] | None = None
    """The same for DOPPLER_INSTANTANEOUS and DOPPLER_INTEGRATED."""
    tdm_range_unit_s: Positive | None = None
    """The length of one range unit, for RANGE_UNITS = RU."""
    delay_sigma_s: Positive = 1e-9
    range_sigma_m: Positive = 5.0
    range_rate_sigma_m_s: Positive = 0.005
    angle_sigma_deg: Positive = 0.02
    link_sigmas: dict[str, Positive] = field(default_factory=dict)
    """By link name, such as `delay:LUX:MADRID`, in the observation's unit."""
    aliases: dict[str, Name] = field(default_factory=dict)
    """From a name in a TDM or CSV file to the configured station or satellite."""
    delay_rate_sigma_s_s: Positive = 2e-11
    star_angle_sigma_deg: Positive = 5e-4
    """For right ascension and declination, which a telescope measures far better than a dish does its angles."""
    clock_sigma_s: Positive = 3e-9
    tdm_clock_offset: Literal["station_minus_scale", "scale_minus_station"] | None = None
    """What a CLOCK_BIAS between a station and a time scale holds. If unset, participant 2 minus participant 1."""
